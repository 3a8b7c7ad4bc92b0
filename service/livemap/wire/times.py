"""Times as users' messages spell them."""

import math
import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Final

from mypy_extensions import i64

from livemap.core.limits import NO_TIME
from livemap.errors import Unreadable
from livemap.wire.event import checked_time

EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND: Final = timedelta(microseconds=1)
_NANOSECONDS: Final = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_NUMBER: Final = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,9})?")
_NO_NUMBER: Final = 10**9  # above every valid part of a time
_MONTH_STARTS: Final = [
    (date(year, month, 1) - EPOCH.date()).days
    for year in range(1970, 2100)
    for month in range(1, 13)
]
_COMPACT_DATE_SIZE: Final = len("20170419")


class TimeReader:
    """Reads ISO 8601 text, epoch numbers and Avro's dates into microseconds since 1970.

    Args:
        unit: of epoch numbers. "auto" tells by size, which is right from March 1973 to 5138.
        zone: for times that have no offset.
    """

    def __init__(self, unit: str = "auto", zone: tzinfo = UTC) -> None:
        self._nanoseconds = _NANOSECONDS.get(unit, 0)
        self._zone = zone

    def read(self, value: object) -> i64:
        """None is NO_TIME. Raises `Unreadable` for what is no time."""
        if isinstance(value, str):
            return self._from_text(value)
        if value is None:
            return NO_TIME
        if isinstance(value, int) and not isinstance(value, bool):
            return checked_time(value * self._unit(value) // 1000)
        if isinstance(value, float) and math.isfinite(value * 1e9):
            return checked_time(round(value * (self._unit(int(value)) / 1000)))
        if isinstance(value, datetime):
            return self._from_datetime(value)
        if isinstance(value, date):
            return self._from_datetime(datetime(value.year, value.month, value.day))
        raise _no_time(value)

    def _unit(self, number: int) -> int:
        if self._nanoseconds:
            return self._nanoseconds
        size = abs(number)
        return 10**9 if size < 10**11 else 10**6 if size < 10**14 else 10**3 if size < 10**17 else 1

    def _from_text(self, text: str) -> i64:
        if (time := _from_rfc_3339(text)) != NO_TIME:
            return time
        # Numbers come first: 1701011200123 would also pass for 12 January 1701.
        if ":" not in text and len(text) != _COMPACT_DATE_SIZE and _NUMBER.fullmatch(text):
            return self.read(float(text) if "." in text else int(text))
        if text.endswith("]"):  # Java puts the zone's name after the offset.
            text = text.partition("[")[0]
        try:
            return self._from_datetime(datetime.fromisoformat(text.strip().upper()))
        except ValueError:
            raise _no_time(text) from None

    def _from_datetime(self, moment: datetime) -> i64:
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self._zone)
        return checked_time((moment - EPOCH) // _MICROSECOND)


def _from_rfc_3339(text: str) -> i64:
    """2017-04-19T14:00:00[.123](Z|+02:00), which nearly all messages use, or else NO_TIME.

    Going through `datetime` would cost a sixth of all the work on a JSON message.
    """
    size: i64 = len(text)
    if size < 20 or text[4] != "-" or text[7] != "-" or text[13] != ":" or text[16] != ":":
        return NO_TIME
    zone, lead = size - 1, i64(0)
    if text[zone] != "Z":
        zone = size - 6
        hours, minutes = _digits(text, zone + 1, 2), _digits(text, zone + 4, 2)
        sign = 1 if text[zone] == "+" else -1 if text[zone] == "-" else 0
        if not (sign and text[zone + 3] == ":" and hours < 24 and minutes < 60):
            return NO_TIME
        lead = sign * (hours * 60 + minutes)
    micros: i64 = 0
    if zone != 19:
        if not (20 < zone < 30 and text[19] == ".") or _digits(text, 20, zone - 20) == _NO_NUMBER:
            return NO_TIME
        for at in range(i64(20), 26):
            micros = micros * 10 + (_digits(text, at, 1) if at < zone else 0)
    year, month, day = _digits(text, 0, 4), _digits(text, 5, 2), _digits(text, 8, 2)
    hour, minute, second = _digits(text, 11, 2), _digits(text, 14, 2), _digits(text, 17, 2)
    index = (year - 1970) * 12 + month - 1
    if not (1 <= month <= 12 and 0 <= index < len(_MONTH_STARTS) - 1 and text[10] == "T"):
        return NO_TIME
    days = _MONTH_STARTS[index] + day - 1
    if day < 1 or days >= _MONTH_STARTS[index + 1] or hour > 23 or minute > 59 or second > 59:
        return NO_TIME
    return (((days * 24 + hour) * 60 + minute - lead) * 60 + second) * 1_000_000 + micros


def _digits(text: str, start: i64, count: i64) -> i64:
    number: i64 = 0
    for at in range(start, start + count):
        digit = i64(ord(text[at])) - ord("0")
        if not 0 <= digit <= 9:
            return _NO_NUMBER
        number = number * 10 + digit
    return number


def _no_time(value: object) -> Unreadable:
    return Unreadable(f"the timestamp {value!r:.60} is neither ISO 8601 nor an epoch number")
