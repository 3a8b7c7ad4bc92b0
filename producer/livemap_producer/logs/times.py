"""A column of times as instants."""

import logging
import re
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import cached_property

from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap_producer.logs.dates import spell
from livemap_producer.logs.options import DateOrder, EpochUnit, LogOptions, parse_zone
from livemap_producer.logs.records import LogError, Records, quote
from livemap_producer.logs.survey import (
    COMPACT_DATE,
    NUMBER,
    Cell,
    find_date_order,
    find_epoch_unit,
)

logger = logging.getLogger(__name__)

_EPOCH = datetime(1970, 1, 1)
_EPOCH_UTC = _EPOCH.replace(tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
# Stricter than fromisoformat, which finds a date in some epoch numbers and overlooks a "PM".
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d:[0-5]\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?"
).fullmatch
_NANOSECONDS: dict[EpochUnit, int] = {
    "s": 10**9,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
    "excel-days": 86_400 * 10**9,
}
_EXCEL_1970 = 25_569


class TimeColumn:
    """Reads the times of one file. Call `finish` after the last."""

    def __init__(self, records: Records, options: LogOptions) -> None:
        self._records = records
        self._options = options
        self._zone = parse_zone(options.timezone) if options.timezone else None
        self._with_offset: Cell | None = None
        self._without_offset: Cell | None = None
        self._at_clock_change: Cell | None = None

    def instant(self, line: int, text: str) -> int:
        """Microseconds since 1970 in UTC.

        Raises ValueError if this value is bad, and LogError if the column is ambiguous.
        """
        try:
            if _ISO(text):
                moment = datetime.fromisoformat(text)
            else:
                moment = self._number(text) if NUMBER.fullmatch(text) else self._spelled(text)
        except _OtherOrder:
            raise
        except (ValueError, OverflowError):
            raise ValueError(f"{quote(text)} is not a date and time") from None

        zone = moment.tzinfo
        if zone is None:
            if self._without_offset is None:
                self._without_offset = Cell(line, text)
            if self._zone is None:
                return (moment - _EPOCH) // _MICROSECOND
            moment = self._localize(moment, self._zone, line, text)
        elif self._with_offset is None:
            self._with_offset = Cell(line, text)
        instant = (moment - _EPOCH_UTC) // _MICROSECOND
        if not MIN_TIME <= instant <= MAX_TIME:
            raise ValueError(f"{quote(text)} is outside the years 1 to 9999")
        return instant

    def finish(self) -> None:
        """Say what was assumed, or stop if the order of events depends on a guess."""
        if self._without_offset and self._zone is None:
            if self._with_offset:
                raise LogError(
                    f"{self._without_offset.cite(self._records)} has no UTC offset, while "
                    f"{self._with_offset.cite(self._records)} has one. Name the zone of times "
                    "that have none with --timezone"
                )
            logger.info("Times have no offset and were read as UTC. --timezone changes that")
        if self._at_clock_change:
            logger.warning(
                "The clock change in %s skips or repeats %s. Such times were read with the "
                "offset from before the change",
                self._zone,
                self._at_clock_change.cite(self._records),
            )

    def _localize(self, moment: datetime, zone: tzinfo, line: int, text: str) -> datetime:
        if not self._at_clock_change and zone.utcoffset(moment) != zone.utcoffset(
            moment.replace(fold=1)
        ):
            self._at_clock_change = Cell(line, text)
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
            match = COMPACT_DATE.fullmatch(text)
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
        return self._options.date_order or find_date_order(self._records)

    @cached_property
    def _epoch_unit(self) -> EpochUnit | None:
        return self._options.epoch_unit or find_epoch_unit(self._records)


class _OtherOrder(ValueError):
    """A date, but not in the column's order."""
