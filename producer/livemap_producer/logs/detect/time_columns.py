"""Which of a table's columns hold times, and which of those is the event's."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from livemap.core.quoting import quote
from livemap.times.dates import is_date, spell
from livemap.times.parser import COMPACT_DATE, EXCEL_DAYS
from livemap_producer.logs.detect.clocks import FRACTION, is_clock, number_form
from livemap_producer.logs.detect.names import END, MOMENT, START, TIME, known, plain, several
from livemap_producer.logs.detect.sample import Sample
from livemap_producer.logs.notes import logger
from livemap_producer.logs.records import LogError, listing

_EPOCH = re.compile(r"1\d{9}(\d{3}){0,3}(\.\d+)?")
# What is left of a name without these shows a pair: UDATE and UTIME, Created on and Created at.
_DATE_WORD = re.compile("datum|date|fecha|data|day|jour|dat|(dt|tag|on|am|le)$")
_CLOCK_WORD = re.compile(
    "timeofday|uhrzeit|time|zeit|clock|hour(?!s)|stunde$|heure|hora|tijd|^ora|(zet|tim|tm)$"
)
_SURELY_DATE = re.compile("(date|datum|dat|dt)$|^(date|datum|fecha)")
_AT = re.compile("(at|um)$")
_ANY_DATES_CLOCK = ("utime uzeit erzet aezet cputm hora heure tijd ora",)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_HALF = ("ampm meridiem",)
_MINUTE, _SECOND = ("minute min",), ("second sec sekunde",)


class Time(NamedTuple):
    """The positions of one time's columns."""

    date: tuple[int, ...] = ()
    """Several are joined by spaces, as a year, a month and a day are."""
    clock: tuple[int, ...] = ()

    @property
    def columns(self) -> tuple[int, ...]:
        return self.date + self.clock


class TimeColumns:
    """The columns of dates and of times of day, among those that are not `taken`."""

    def __init__(self, sample: Sample, taken: Sequence[int], time_format: str | None) -> None:
        self._sample = sample
        self._header = sample.header
        self._format = time_format
        self._free = [at for at in range(len(sample.header)) if at not in taken]
        self._spelled = [at for at in self._free if sample.mostly(at, self._is_date)]
        self._clocks = [at for at in self._free if sample.mostly(at, _is_plainly_a_clock)]
        """Those that can be nothing else. A number is a time of day only beside its date."""
        day_numbers = [at for at in self._free if sample.mostly(at, _is_number_of_a_day)]
        numbers = [
            at
            for at in self._free
            if at not in self._spelled
            if _DATE_WORD.search(plain(self._header[at])) or known([self._header[at]], TIME)
            if at in day_numbers or self._begins_format(at)
        ]
        self._days = numbers + [at for at in self._spelled if sample.mostly(at, self._is_day)]
        self._may_be_days = {*self._days, *day_numbers}
        paired = {at: clock for at in self._days if (clock := self._clock_of(at))}
        self._clock_by_date = paired
        partners = {at for clock in paired.values() for at in clock}
        numbers = [at for at in numbers if at in paired or self._is_only_kind_of_date(at)]
        self._dates = [at for at in sorted(self._spelled + numbers) if at not in partners]
        self._not_dates = partners.union(self._clocks)
        self._epochs = [at for at in self._free if sample.mostly(at, _EPOCH.fullmatch)]

    def all(self) -> list[Time]:
        """Each column of dates, with its time of day."""
        return [self._time(at) for at in self._dates]

    def starts(self, completion: Time) -> list[Time]:
        """Each column of times that has a usual name for a start, with its time of day."""
        times = {*self._dates, *self._epochs}
        if any(self._sample.mostly(at, _NUMBER.fullmatch) for at in completion.date):
            times |= {at for at in self._free if self._sample.mostly(at, _NUMBER.fullmatch)}
        names = [name if at in times else "" for at, name in enumerate(self._header)]
        return [self._time(at) for at in known(names, START)]

    def named(self, columns: tuple[int, ...]) -> Time:
        """The time in columns that the user has named."""
        if len(columns) == 1:
            if partner := self._clock_by_date.get(columns[0]):
                self._warn_of_clock(columns[0], partner[0])
            return Time(columns)
        if columns[1] in self._may_be_days and columns[0] not in self._may_be_days:
            columns = columns[1], columns[0], *columns[2:]
        date, clock = columns[:2]
        # The parts of a date are short, and what follows a whole time is its zone or a PM.
        is_part = self._sample.mostly(date, lambda text: len(text) < 5 or text.isalpha())
        is_suffix = self._sample.times(clock) and not self._can_be_clock(clock)
        is_zone = self._sample.mostly(clock, lambda text: not text[0].isdigit())
        if is_part or (is_suffix and (is_zone or date not in self._may_be_days)):
            return Time(columns)
        return Time((date,), columns[1:])

    def of_events(self, case: Sequence[int], start: Sequence[int] = ()) -> Time:
        """The events' time, by well-known names and then by what the columns hold.

        It is none of the columns of `start`. Raises LogError if it is ambiguous.
        """
        epochs = [at for at in self._epochs if at not in start]
        found = self._candidates(epochs, start)
        if found and len({*self._dates, *epochs, *found}) > 1:
            found = self._changing(found, epochs, case, start)
        if len(found) > 1:
            names = [self._label(self._time(at)) for at in range(len(self._header))]
            raise several(names, "timestamp", found, ", where A+B joins a date and its time of day")
        if not found:
            if self._clocks or epochs:
                raise LogError(
                    f"{listing(self._header[at] for at in self._clocks + epochs)} may hold the "
                    "time. Name the column with --timestamp, or keep the file's order with "
                    "--ignore-times"
                )
            if self._format:
                raise LogError("no column fits --time-format. Name the column with --timestamp")
            return Time()

        [date] = found
        time = self._time(date)
        if not known([self._header[date]], TIME):
            logger.warning(
                "Events are ordered by %s, the only column of dates that can be theirs. If it is "
                "not when they happened, give --ignore-times",
                quote(self._label(time)),
            )
        if not time.clock:
            self._check_for_lost_clock(date)
        return time

    def _candidates(self, epochs: list[int], without: Sequence[int]) -> list[int]:
        def believable(at: int) -> bool:
            if at in self._not_dates or at in without:
                return False
            if at in self._dates or at in epochs:
                return True
            # A column called "completed" may hold flags.
            vague = plain(self._header[at]) in ("start", "end", "complete", "completed")
            return not vague and bool(self._sample.values[at] or not self._dates)

        names = [name if believable(at) else "" for at, name in enumerate(self._header)]
        dates = [at for at in self._dates if at not in without]
        # Beside a timestamp, an end date may be a contract's. Beside a start, any date may be
        # the end.
        return (
            known(names, END[:1])
            or known(names, END) + known(names, MOMENT)
            or sorted({*known(names, START), *dates})
        )

    def _changing(
        self, found: list[int], epochs: list[int], case: Sequence[int], start: Sequence[int]
    ) -> list[int]:
        """The best candidates once those are passed over that are a whole case's time."""
        fixed: list[int] = []
        others = found
        while same := [
            at for at in others if self._sample.varies(self._time(at).columns, case) is False
        ]:
            fixed += same
            rest = self._candidates(epochs, [*fixed, *start])
            others = [at for at in rest if at in self._dates + epochs]
        if not fixed or not others:
            return found
        names = [self._header[at] for at in fixed]
        if known(names, MOMENT[:2]) and not known([self._header[at] for at in others], TIME):
            return sorted(fixed + others)  # The names say one thing, and the values another.
        logger.warning(
            "%s never changes within a case, so it was not taken as the events' time. "
            "--timestamp chooses the column",
            listing(names),
        )
        return others

    def _is_only_kind_of_date(self, at: int) -> bool:
        """Whether numbers that have no time of day beside them count as dates."""
        return not self._spelled and _SURELY_DATE.search(plain(self._header[at])) is not None

    def _clock_of(self, date: int) -> tuple[int, ...]:
        """The columns that the names show to be a date's time of day."""
        header = self._header
        clocks = [
            at
            for at in self._free
            if at != date and (at in self._clocks or self._is_named_clock(at, date))
        ]
        stem = self._date_stem(date)
        others = {self._date_stem(at) for at in self._days} - {stem}
        own = [at for at in clocks if self._clock_stem(at) == stem]
        # A timestamp on 1 January 1970 is not the time of day of just any date beside it.
        dated = () if known([header[date]], TIME) else self._spelled
        free = [at for at in clocks if self._clock_stem(at) not in others and at not in dated]
        names = [name if at in free else "" for at, name in enumerate(header)]
        kind = START if known([header[date]], START) else END + MOMENT + _ANY_DATES_CLOCK
        found = own if own and stem else known(names, kind) or own
        if len(found) != 1:
            return ()
        only_hours = number_form(self._sample.times(found[0])) == 2 and found[0] not in self._clocks
        for part in (_MINUTE, _SECOND, _HALF) if only_hours else (_HALF,):
            found += known(header, part)[:1]
        return tuple(found)

    def _is_named_clock(self, at: int, date: int) -> bool:
        name = plain(self._header[at])
        same_stem = self._clock_stem(at) == self._date_stem(date)
        if not (_CLOCK_WORD.search(name) or same_stem) or not self._can_be_clock(at):
            return False
        times = self._sample.times(at)
        # A "time" of 5 or 120 is as likely to be a number of minutes.
        short = all(text.isdigit() and len(text) < 4 for text in times)
        return not short or re.search("hour|stunde|heure|hora", name) is not None

    def _can_be_clock(self, at: int) -> bool:
        form = number_form(times := self._sample.times(at))
        fitting = sum(is_clock(text, form) for text in times)
        return bool(times) and fitting >= (0.5 if form in (6, FRACTION) else 0.9) * len(times)

    def _check_for_lost_clock(self, date: int) -> None:
        header, sample = self._header, self._sample
        if date in self._days and self._clocks:
            raise LogError(
                f"{quote(header[date])} holds dates, and "
                f"{listing(header[at] for at in self._clocks)} may hold their time of day. Give "
                f"--timestamp {quote(header[date])}, or --timestamp "
                f"{quote(header[date] + '+' + header[self._clocks[0]])} to join the two"
            )
        # A midnight in another zone, or noon, stands for a whole day too.
        clocks = {spell(text).clock for text in sample.times(date) if is_date(text)}
        whole_hours = 0 < len(clocks) <= 2 and not any(it.seconds % 1800 for it in clocks)
        if date not in self._days and not whole_hours:
            return
        for at in self._free:
            times = sample.times(at)
            # A column may be empty in its first rows only.
            awaited = not times and self._clock_stem(at) == self._date_stem(date)
            if at == date or at in self._dates or not (awaited or self._can_be_clock(at)):
                continue
            padded = {len(text) for text in times} == {6} and min(times) < "1" and max(times) > "01"
            if awaited or padded or _CLOCK_WORD.search(plain(header[at])):
                self._warn_of_clock(date, at)
                return

    def _warn_of_clock(self, date: int, clock: int) -> None:
        logger.warning(
            "%s may hold the time of day, and was not read. --timestamp %s joins it to the date",
            quote(self._header[clock]),
            quote(self._label(Time((date,), (clock,)))),
        )

    def _time(self, date: int) -> Time:
        return Time((date,), self._clock_by_date.get(date, ()))

    def _label(self, time: Time) -> str:
        return "+".join(self._header[at] for at in time.columns)

    def _date_stem(self, at: int) -> str:
        return _DATE_WORD.sub("", plain(self._header[at]))

    def _clock_stem(self, at: int) -> str | None:
        stem, words = _CLOCK_WORD.subn("", name := plain(self._header[at]))
        if not words:
            stem, words = _AT.subn("", name)
        return _DATE_WORD.sub("", stem) if words else None

    def _is_date(self, text: str) -> bool:
        return is_date(text) or _parsed(text, self._format) is not None

    def _is_day(self, text: str) -> bool:
        """Whether a date has no time of day but midnight."""
        if moment := _parsed(text, self._format):
            return not (moment.hour or moment.minute or moment.second)
        return is_date(text) and spell(text).clock == timedelta()

    def _begins_format(self, at: int) -> bool:
        """Whether the column has the date of a format that goes on with a time of day."""
        date = re.split(" %[HIp]", self._format or "")[0]
        return self._sample.mostly(at, lambda text: _parsed(text, date))


def _parsed(text: str, pattern: str | None) -> datetime | None:
    try:
        return datetime.strptime(text, pattern) if pattern else None
    except ValueError:
        return None


def _is_plainly_a_clock(text: str) -> bool:
    return ":" in text and not is_date(text) and is_clock(text)


def _is_number_of_a_day(text: str) -> bool:
    """Whether a number can be a date: 20240315, Excel's 45366, or a midnight counted from 1970."""
    if not text.isdecimal():
        return False
    if _EPOCH.fullmatch(text):
        return not int(text[:10]) % 86_400 and not text[10:].strip("0")
    if len(text) == len("20240315"):
        return COMPACT_DATE.fullmatch(text) is not None
    return len(text) == 5 and EXCEL_DAYS[0] <= int(text) <= EXCEL_DAYS[1]
