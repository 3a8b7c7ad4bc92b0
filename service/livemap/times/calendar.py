"""Counting in working time. Times are microseconds."""

from functools import lru_cache
from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from livemap.core.limits import NEVER
from livemap.core.state import CalendarSettings
from livemap.times.days import DAY, MINUTE, weekday_of, zone_named
from livemap.times.holidays import Holidays
from livemap.times.working_hours import WEEKDAYS, parse_working_hours

_MARGIN_DAYS: Final = 400
_REACH: Final = 100 * 366 * DAY
"""How far ahead anything is counted."""


class _Table:
    """The stretches of working time between two times, in order. It never changes once built."""

    def __init__(self, since: i64, until: i64) -> None:
        self.since: Final = since
        self.until: Final = until
        self.opens = vec[i64]()
        self.closes = vec[i64]()
        self.worked = vec[i64]()
        """The working time up to each one's close."""
        self.ranks = vec[i64]()
        """The place of each one's day in `days`."""
        self.days = vec[i64]()

    def add(self, opens: i64, closes: i64, rank: i64) -> None:
        before = self.worked[len(self.worked) - 1] if len(self.worked) > 0 else i64(0)
        self.opens, self.closes = append(self.opens, opens), append(self.closes, closes)
        self.worked = append(self.worked, before + closes - opens)
        self.ranks = append(self.ranks, rank)

    def worked_by(self, time: i64) -> i64:
        place = _first_above(self.closes, time)
        before = self.worked[place - 1] if place > 0 else i64(0)
        return before + max(time - self.opens[place], i64(0)) if place < len(self.opens) else before


class Calendar:
    """A moment is working time if the zone's clocks show working hours of a day that is no holiday.

    Any thread may use it. Raises ValueError if a setting cannot be read.
    """

    def __init__(self, settings: CalendarSettings) -> None:
        self.zone: Final = zone_named(settings.timezone)
        self.has_hours: Final = settings.working_hours is not None
        hours = settings.working_hours
        self.shifts: Final = parse_working_hours(WEEKDAYS if hours is None else hours)
        self.holidays: Final = Holidays(settings.holidays)
        self._table = _Table(0, -1)

    def between(self, since: i64, until: i64) -> i64:
        """The working time from one time to a later one."""
        until = min(max(until, since), since + _REACH)
        table = self._covering(since, until)
        return table.worked_by(until) - table.worked_by(since)

    def after(self, time: i64, work: i64) -> i64:
        """The first time by which this much working time has passed, or NEVER."""
        ahead: i64 = 0
        while work > 0 and ahead < _REACH:
            table = self._covering(time, time + ahead)
            goal = table.worked_by(time) + work
            if (place := _first_above(table.worked, goal - 1)) < len(table.worked):
                return table.closes[place] - (table.worked[place] - goal)
            ahead = 2 * (table.until - time) + DAY
        return i64(NEVER) if work > 0 else time

    def days_after(self, time: i64, days: i64) -> i64:
        """The same time of day, this many working days on, or NEVER.

        A time outside working time counts from the next opening.
        """
        ahead: i64 = 0
        while ahead < _REACH:
            table = self._covering(time, time + ahead)
            place = _first_above(table.closes, time)
            if place < len(table.ranks) and (rank := table.ranks[place]) + days < len(table.days):
                start = max(time, table.opens[place])
                return self.zone.days_later(start, table.days[rank + days] - table.days[rank])
            ahead = 2 * (table.until - time) + DAY
        return NEVER

    def _covering(self, since: i64, until: i64) -> _Table:
        table = self._table
        if since < table.since or until > table.until:
            if table.since < table.until and max(until, table.until) - _REACH < min(
                since, table.since
            ):
                since, until = min(since, table.since), max(until, table.until)
            table = self._table = self._build(since // DAY, until // DAY)
        return table

    def _build(self, first: int, last: int) -> _Table:
        margin = max(_MARGIN_DAYS, min((last - first) // 2, 10 * _MARGIN_DAYS))
        first, last = first - margin, last + margin
        # A day's shifts can lie up to three days of UTC away.
        table, off = _Table((first + 3) * DAY, (last - 3) * DAY), self.holidays.between(first, last)
        stretches: list[tuple[int, int, int]] = []
        for day in range(first, last + 1):
            if day not in off and (shifts := self.shifts[weekday_of(day)]):
                for start, end in shifts:
                    for opens, closes in self._in_utc(day * DAY + start * MINUTE, end - start):
                        stretches.append((opens, closes, len(table.days)))
                table.days = append(table.days, day)
        for opens, closes, rank in sorted(stretches):
            if opens < closes:
                table.add(opens, closes, rank)
        return table

    def _in_utc(self, start: int, minutes: int) -> list[tuple[int, int]]:
        """When the clocks show a shift's times: before they change, and after."""
        zone, end = self.zone, start + minutes * MINUTE
        before, after = int(zone.offset(start - DAY)), int(zone.offset(end + DAY))
        if before == after:
            return [(start - before, end - before)]
        change = int(zone.change_after(start - DAY, end + DAY))
        return [
            (start - before, min(end - before, change)),
            (max(start - after, change), end - after),
        ]


def _first_above(rising: vec[i64], value: i64) -> i64:
    low: i64 = 0
    high: i64 = len(rising)
    while low < high:
        middle = (low + high) >> 1
        if rising[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low


@lru_cache(maxsize=16)
def calendar_of(settings: CalendarSettings) -> Calendar:
    """Raises ValueError."""
    return Calendar(settings)
