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


def _no_time(value: object) -> Unreadable:
    return Unreadable(f"the timestamp {value!r:.60} is neither ISO 8601 nor an epoch number")
