"""A column of times as instants. What one value leaves open, the whole column decides."""

import logging
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import cached_property
from itertools import combinations

from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap_producer.logs.dates import spell
from livemap_producer.logs.options import DateOrder, EpochUnit, LogOptions, parse_zone
from livemap_producer.logs.records import BadRow, LogError, Records, quote

logger = logging.getLogger(__name__)

_EPOCH = datetime(1970, 1, 1)
_EPOCH_UTC = _EPOCH.replace(tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
# Stricter than fromisoformat, which finds a date in some epoch numbers and overlooks a "PM".
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d[T ][0-2]\d:\d\d:[0-5]\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?"
).fullmatch
_NUMBER = re.compile(r"[+-]?\d{1,20}(?:[.,]\d+)?(?:[eE]\+?\d\d?)?").fullmatch
_COMPACT = re.compile(
    r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)(?:([0-2]\d[0-5]\d)(?:([0-5]\d)(\d{3})?)?)?"
).fullmatch
_NANOSECONDS: dict[EpochUnit, int] = {
    "s": 10**9,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
    "excel-days": 86_400 * 10**9,
}
_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")
_EXCEL_1970 = 25_569
# Digits in the numbers that stand for the years 1973 to 2286. No two units overlap there.
_UNIT_BY_DIGITS: dict[int, EpochUnit] = {
    9: "s", 10: "s", 12: "ms", 13: "ms", 15: "us", 16: "us", 18: "ns", 19: "ns",
}  # fmt: skip


class TimeColumn:
    """Reads the times of one file. Call `finish` after the last."""

    def __init__(self, records: Records, options: LogOptions) -> None:
        self._records = records
        self._options = options
        self._zone = parse_zone(options.timezone) if options.timezone else None
        self._with_offset: tuple[int, str] | None = None
        self._without_offset: tuple[int, str] | None = None
        self._at_clock_change: tuple[int, str] | None = None

    def instant(self, line: int, text: str) -> int:
        """Microseconds since 1970 in UTC.

        Raises ValueError if this value is bad, and LogError if the column is ambiguous.
        """
        try:
            if _ISO(text) and text[11:13] != "24":
                moment = datetime.fromisoformat(text)
            else:
                moment = self._number(text) if _NUMBER(text) else self._spelled(text)
        except _OtherOrder:
            raise
        except (ValueError, OverflowError):
            raise ValueError(f"{quote(text)} is not a date and time") from None

        zone = moment.tzinfo
        if zone is None:
            if self._without_offset is None:
                self._without_offset = line, text
            if self._zone is None:
                return (moment - _EPOCH) // _MICROSECOND
            moment = self._localize(moment, self._zone, line, text)
        elif self._with_offset is None:
            self._with_offset = line, text
        instant = (moment - _EPOCH_UTC) // _MICROSECOND
        if not MIN_TIME <= instant <= MAX_TIME:
            raise ValueError(f"{quote(text)} is outside the years 1 to 9999")
        return instant

    def finish(self) -> None:
        """Say what was assumed, or stop if the order of events depends on a guess."""
        if self._without_offset and self._zone is None:
            if self._with_offset:
                raise LogError(
                    f"{self._cite(self._without_offset)} has no UTC offset, while "
                    f"{self._cite(self._with_offset)} has one. Give its zone with --timezone"
                )
            logger.info("Times have no offset and were read as UTC. --timezone changes that")
        if self._at_clock_change:
            logger.warning(
                "The clock change in %s skips or repeats %s. Such times were read with the "
                "offset from before the change",
                self._zone,
                self._cite(self._at_clock_change),
            )

    def _localize(self, moment: datetime, zone: tzinfo, line: int, text: str) -> datetime:
        if not self._at_clock_change and zone.utcoffset(moment) != zone.utcoffset(
            moment.replace(fold=1)
        ):
            self._at_clock_change = line, text
        return datetime.combine(moment, moment.time(), zone)

    def _spelled(self, text: str) -> datetime:
        dates, clock, zone = spell(text)
        day = dates.get(None) or dates.get(self._date_order)
        if day is None:
            raise _OtherOrder(f"{quote(text)} is not a {self._date_order} date")
        return datetime(day.year, day.month, day.day, tzinfo=zone) + clock

    def _number(self, text: str) -> datetime:
        unit = self._epoch_unit
        if unit is None:
            match = _COMPACT(text)
            if match is None:
                raise ValueError("a number among dates")
            day, clock, second, fraction = match.groups("00")
            return self._spelled(f"{day}T{clock:0<4}{second}.{fraction}")
        number = Decimal(text.replace(",", "."))
        if unit == "excel-days":  # A wall-clock time, exact to the millisecond.
            return _EPOCH + timedelta(milliseconds=round((number - _EXCEL_1970) * 86_400_000))
        if (
            "e" in text.lower()
            and 10 ** int(number.as_tuple().exponent) * _NANOSECONDS[unit] > 1e12
        ):
            raise ValueError("rounded by a spreadsheet")
        return _EPOCH_UTC + _MICROSECOND * (int(number * _NANOSECONDS[unit]) // 1000)

    @cached_property
    def _date_order(self) -> DateOrder:
        if self._options.date_order:
            return self._options.date_order
        against: dict[DateOrder, tuple[int, str]] = {}
        differing: dict[tuple[DateOrder, DateOrder], tuple[int, str]] = {}
        seen = set()
        for value in self._values():
            try:
                dates = spell(value[1]).dates
            except ValueError:
                continue
            if None in dates or (key := tuple(dates.items())) in seen:
                continue
            seen.add(key)
            for order in _ORDERS:
                if order not in dates:
                    against.setdefault(order, value)
            for pair in combinations(_ORDERS, 2):
                if dates.get(pair[0]) != dates.get(pair[1]):
                    differing.setdefault(pair, value)

        fits = [order for order in _ORDERS if order not in against]
        if not fits:
            raise LogError(
                f"dates are in two orders: {self._cite(against['month-first'])} cannot be "
                f"month-first, and {self._cite(against['day-first'])} cannot be day-first. Correct "
                "the wrong ones, or leave them out with --date-order and --skip-bad-rows"
            )
        for pair in combinations(fits, 2):
            if pair in differing:
                raise LogError(
                    f"{self._cite(differing[pair])} may be {' or '.join(pair)}, and no other date "
                    f"settles it. Give {' or '.join('--date-order ' + order for order in fits)}"
                )
        logger.info("Dates were read %s", fits[0])
        return fits[0]

    @cached_property
    def _epoch_unit(self) -> EpochUnit | None:
        """None if the numbers are dates such as 20101230, or strays among spelled-out dates."""
        if self._options.epoch_unit:
            return self._options.epoch_unit
        units: dict[EpochUnit, tuple[int, str]] = {}
        unclear = None
        dates = numbers = 0
        for value in self._values():
            if not _NUMBER(value[1]) or _COMPACT(value[1]):
                dates += 1
                continue
            numbers += 1
            digits = Decimal(value[1].replace(",", ".")).adjusted() + 1
            if digits in _UNIT_BY_DIGITS:
                units.setdefault(_UNIT_BY_DIGITS[digits], value)
            else:
                unclear = unclear or value
        if dates > numbers:
            return None
        if len(units) == 1:
            [unit] = units
            logger.info("Times are numbers, and were read as %s since 1970", unit)
            return unit
        if units:
            first, second, *_ = units.values()
            problem = f"{self._cite(first)} and {self._cite(second)} seem to differ in their unit"
        elif unclear:
            problem = f"{self._cite(unclear)} is a number whose unit is not clear"
        else:
            return None
        raise LogError(f"{problem}. Give --epoch-unit {', '.join(_NANOSECONDS)}; or --ignore-times")

    def _values(self) -> Iterator[tuple[int, str]]:
        for record in self._records.read():
            if not isinstance(record, BadRow) and (text := record[3].strip()):
                yield record[0], text

    def _cite(self, value: tuple[int, str]) -> str:
        return f"{quote(value[1])} ({self._records.locate(value[0], self._records.labels.time)})"


class _OtherOrder(ValueError):
    """A date, but not in the column's order."""
