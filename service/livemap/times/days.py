"""Days in a time zone. Times are microseconds since 1970, and days are counted from then too."""

from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Final
from zoneinfo import ZoneInfo

from mypy_extensions import i64, mypyc_attr

from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.times.zones import parse_zone

SECOND: Final = 1_000_000
MINUTE: Final = 60 * SECOND
HOUR: Final = 60 * MINUTE
DAY: Final = 24 * HOUR
WEEK: Final = 7 * DAY
FIRST_MONDAY: Final = 4 * DAY

_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
_KNOWN_DAYS: Final = 8192


@mypyc_attr(acyclic=True)
class _Offsets:
    """A zone's offset on one day of UTC: `before` up to the time `change`, and then `after`."""

    def __init__(self, start: i64, change: i64, before: i64, after: i64) -> None:
        self.start: Final = start
        self.change: Final = change
        self.before: Final = before
        self.after: Final = after


class Zone:
    """A local time is what its clocks show, counted like a time in UTC. Any thread may use it."""

    def __init__(self, name: str) -> None:
        self.name: Final = name
        self.tzinfo: Final = parse_zone(name)
        self.is_fixed: Final = not isinstance(self.tzinfo, ZoneInfo)
        self._first: Final = self._offsets_from(0)
        # A day's place is its number, less a multiple of their count.
        self._known: Final = [self._first] * (1 if self.is_fixed else _KNOWN_DAYS)

    def offset(self, time: i64) -> i64:
        day = self._first if self.is_fixed else self._offsets_at(time)
        return day.before if time < day.change else day.after

    def local(self, time: i64) -> i64:
        return time + self.offset(time)

    def utc(self, local: i64) -> i64:
        """A local time that is skipped or repeated is read with the offset from before."""
        before, after = self.offset(local - DAY), self.offset(local + DAY)
        if before == after or self.offset(local - before) == before:
            return local - before
        return local - (after if self.offset(local - after) == after else before)

    def midnight(self, day: i64) -> i64:
        return self.utc(day * DAY)

    def day_of(self, time: i64) -> i64:
        day = self.local(time) // DAY
        # Clocks that go back just after midnight do not bring the day before back.
        return day if self.is_fixed or time < self.midnight(day + 1) else day + 1

    def is_midnight(self, time: i64) -> bool:
        return time == self.midnight(self.day_of(time))

    def days_later(self, time: i64, days: i64) -> i64:
        """The same time of day."""
        return self.utc(self.local(time) + days * DAY) if days else time

    def change_after(self, time: i64, until: i64) -> i64:
        """When the clocks next change, or else `until`."""
        offset = self.offset(time)
        while time < until:
            day = self._offsets_at(time)
            if day.after != offset:
                return day.change
            time = day.start + DAY
        return until

    def shown(self, time: int) -> datetime:
        """With its offset. A time in the first or last day that there is stays in UTC."""
        moment = _EPOCH + timedelta(0, 0, min(max(time, MIN_TIME), MAX_TIME))
        return moment.astimezone(self.tzinfo) if MIN_TIME + DAY < time < MAX_TIME - DAY else moment

    def _offsets_at(self, time: i64) -> _Offsets:
        number = time // DAY
        place = number & (len(self._known) - 1)
        day = self._known[place]
        if day.start != number * DAY:
            day = self._offsets_from(number * DAY)
            self._known[place] = day
        return day

    def _offsets_from(self, start: i64) -> _Offsets:
        early, late = start, start + DAY
        before, after = self._look_up(early), self._look_up(late)
        while before != after and late - early > SECOND:
            middle = early + (late - early) // SECOND // 2 * SECOND
            early, late = (middle, late) if self._look_up(middle) == before else (early, middle)
        return _Offsets(start, late, before, after)

    def _look_up(self, time: int) -> i64:
        moment = self.shown(min(max(time, MIN_TIME + 2 * DAY), MAX_TIME - 2 * DAY))
        return round((moment.utcoffset() or timedelta()).total_seconds()) * SECOND


@lru_cache(maxsize=16)
def zone_named(name: str) -> Zone:
    """Raises ValueError."""
    return Zone(name)


def date_of(day: int) -> date:
    """The nearest that there is."""
    return (_EPOCH + timedelta(min(max(day, MIN_TIME // DAY), MAX_TIME // DAY))).date()


def day_number(when: date) -> int:
    return when.toordinal() - _EPOCH.toordinal()


def weekday_of(day: i64) -> i64:
    """Monday is 0."""
    return (day + 3) % 7
