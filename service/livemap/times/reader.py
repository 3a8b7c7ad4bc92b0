"""The time of a message, which has no column around it to settle a doubt."""

import logging
import math
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Final, cast
from uuid import UUID

from librt.strings import read_i8, read_i16_le
from mypy_extensions import i64

from livemap.core.event import checked_time, utf8
from livemap.core.limits import MAX_TIME, MIN_TIME, NO_TIME
from livemap.errors import Unreadable
from livemap.times.dates import DateOrder, spell
from livemap.times.parser import (
    COMPACT_DATE,
    EPOCH,
    EXCEL_DAYS,
    NANOSECONDS,
    EpochUnit,
    TimeParser,
    UnclearTime,
    as_decimal,
)
from livemap.times.zones import at_clock_change

log: Final = logging.getLogger(__name__)

_MICROSECOND: Final = timedelta(microseconds=1)
_NO_NUMBER: Final = 10**9  # above every valid part of a time
_MONTH_STARTS: Final = [
    (date(year, month, 1) - EPOCH.date()).days
    for year in range(1970, 2100)
    for month in range(1, 13)
]


class TimeReader:
    """Reads what `TimeParser` does, numbers, arrays and Avro's dates into microseconds since 1970.

    Args:
        unit: of numbers. "auto" tells by size, which is right from March 1973 to 5138.
        zone: for times that have no offset.
        date_order: for dates that can be read in more than one way.
    """

    def __init__(
        self, unit: str = "auto", zone: tzinfo = UTC, date_order: DateOrder | None = None
    ) -> None:
        self.unit = unit
        self._by_size = unit == "auto"
        self._nanoseconds = NANOSECONDS.get(unit, 0)
        self.zone = zone
        self._date_order = date_order
        self._parser = TimeParser(
            self._order_of, self._unit_of, lambda: zone, date_order == "year-first"
        )
        self._warned_of_year = 0

    def read(self, value: object) -> i64:
        """None is NO_TIME. Raises `Unreadable` for what is no time, or may be either of two."""
        if isinstance(value, str):
            if (time := from_rfc_3339(utf8(value))) != NO_TIME:
                return time
            return self._from_text(value.strip())
        if value is None:
            return NO_TIME
        if isinstance(value, int) and not isinstance(value, bool):
            if nanoseconds := self._plain_unit(value):
                # In two steps, nanoseconds would be too many for a machine's integer.
                return _checked(
                    value // 1000 if nanoseconds == 1 else value * (nanoseconds // 1000)
                )
            return self._from_text(str(value))
        if isinstance(value, float) and math.isfinite(value * 1e9):
            if nanoseconds := self._plain_unit(int(value)):
                return _checked(round(value * (nanoseconds / 1000)))
            return self._from_text(format(Decimal(repr(value)), "f").removesuffix(".0"))
        if isinstance(value, datetime):
            return self._from_datetime(value)
        if isinstance(value, date):
            return self._from_datetime(datetime(value.year, value.month, value.day))
        is_array = isinstance(value, list) and all(type(part) is int for part in value)
        if is_array or isinstance(value, UUID):  # A quick reader gives a UUID's text.
            return self._from_text(str(value))
        raise Unreadable(f"the timestamp {value!r:.60} is neither ISO 8601 nor an epoch number")

    def _plain_unit(self, number: int) -> int:
        """Nanoseconds in the unit of a number that needs no parser, as nearly all do. Else 0."""
        if not self._by_size:
            return self._nanoseconds
        if number >= 10**14:
            return 1 if number >= 10**17 else 10**3 if number < 10**16 else 0
        if number >= 10**11:
            return 10**6 if 10**12 <= number < 10**13 else 0
        # Eight digits may be a date, and five Excel's days.
        return 10**9 if number >= 10**8 or 10**5 <= number < 10**7 or 0 <= number < 10**4 else 0

    def _from_text(self, text: str) -> i64:
        if len(text) <= 19 and text.isdecimal() and self._plain_unit(int(text)):
            return self.read(int(text))
        try:
            return self._from_datetime(self._parser.parse(text))
        except UnclearTime as error:
            problem = str(error)
        except OverflowError:
            problem = "is outside the years 1 to 9999"
        except ValueError as error:
            problem = f"is neither ISO 8601 nor another known form of time: {error}"
        raise Unreadable(f"the timestamp {text!r:.60} {problem}")

    def _order_of(self, text: str) -> DateOrder:
        if self._date_order:
            return self._date_order
        dates = spell(text).dates
        orders = [order for order in dates if order]
        if len(set(dates.values())) > 1:
            raise UnclearTime(
                f"is neither ISO 8601 nor clear: it may be {' or '.join(orders)}. Give --date-order"
            )
        return orders[0]

    def _unit_of(self, text: str) -> EpochUnit | None:
        if not self._by_size:
            return cast(EpochUnit, self.unit)
        if COMPACT_DATE.fullmatch(text):
            if len(text) == len("202403151430") and self._date_order != "year-first":
                raise UnclearTime(
                    "may be a date and time, or milliseconds since 1970. "
                    "Give --date-order year-first, or --time-unit ms"
                )
            return None
        number = as_decimal(text)
        if number.adjusted() + 1 in (14, 17) and text.startswith(("19", "20")):
            return None  # A mistyped date, rather than a time around the year 2600.
        if EXCEL_DAYS[0] <= number <= EXCEL_DAYS[1] and number % 1:
            raise UnclearTime("may be Excel's days, or seconds since 1970. Give --time-unit")
        size = abs(number)
        return "s" if size < 10**11 else "ms" if size < 10**14 else "us" if size < 10**17 else "ns"

    def _from_datetime(self, moment: datetime) -> i64:
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.zone)
        if at_clock_change(moment) and moment.year > self._warned_of_year:
            self._warned_of_year = moment.year
            log.warning(
                "the clock change in %s skips or repeats %s: such times are read with the offset "
                "from before the change. Send times with an offset to avoid this",
                moment.tzinfo,
                moment.replace(tzinfo=None),
            )
        return _checked((moment - EPOCH) // _MICROSECOND)


def _checked(time: int) -> i64:
    return checked_time(min(max(time, MIN_TIME - 1), MAX_TIME + 1))


def from_rfc_3339(text: bytes) -> i64:
    """2017-04-19T14:00:00[.123](Z|+02:00), which nearly all messages use, or else NO_TIME.

    Going through `datetime` would cost a sixth of all the work on a JSON message.
    """
    size: i64 = len(text)
    if size < 20:
        return NO_TIME
    for_date = _is(text, 4, ord("-")) and _is(text, 7, ord("-")) and _is(text, 10, ord("T"))
    if not (for_date and _is(text, 13, ord(":")) and _is(text, 16, ord(":"))):
        return NO_TIME
    zone, lead = size - 1, i64(0)
    if not _is(text, zone, ord("Z")):
        zone = size - 6
        hours, minutes = _two_digits(text, zone + 1), _two_digits(text, zone + 4)
        signed = _is(text, zone, ord("+")) or _is(text, zone, ord("-"))
        if not (signed and _is(text, zone + 3, ord(":")) and hours < 24 and minutes < 60):
            return NO_TIME
        lead = hours * 60 + minutes if _is(text, zone, ord("+")) else -hours * 60 - minutes
    micros: i64 = 0
    if zone != 19:
        if not (20 < zone < 30 and _is(text, 19, ord("."))):
            return NO_TIME
        for at in range(i64(20), max(zone, i64(26))):
            digit: i64 = 0
            if at < zone:
                digit = int(read_i8(text, at)) - ord("0")
            if not 0 <= digit <= 9:
                return NO_TIME
            if at < 26:
                micros = micros * 10 + digit
    year = _two_digits(text, 0) * 100 + _two_digits(text, 2)
    month, day = _two_digits(text, 5), _two_digits(text, 8)
    hour, minute, second = _two_digits(text, 11), _two_digits(text, 14), _two_digits(text, 17)
    index = (year - 1970) * 12 + month - 1
    if not (1 <= month <= 12 and 0 <= index < len(_MONTH_STARTS) - 1):
        return NO_TIME
    days: i64 = _MONTH_STARTS[index] + day - 1
    if day < 1 or days >= _MONTH_STARTS[index + 1] or hour > 23 or minute > 59 or second > 59:
        return NO_TIME
    return (((days * 24 + hour) * 60 + minute - lead) * 60 + second) * 1_000_000 + micros


def _is(text: bytes, at: i64, character: i64) -> bool:
    return int(read_i8(text, at)) == character


def _two_digits(text: bytes, at: i64) -> i64:
    pair: i64 = int(read_i16_le(text, at))
    tens, ones = (pair & 0xFF) - ord("0"), (pair >> 8) - ord("0")
    if 0 <= tens <= 9 and 0 <= ones <= 9:
        return tens * 10 + ones
    return _NO_NUMBER
