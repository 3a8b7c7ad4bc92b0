"""The one parser of times, for files and messages alike."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Literal

from livemap.times.dates import DateOrder, spell
from livemap.times.zones import abbreviated

EpochUnit = Literal[
    "s", "ms", "us", "ns", "days", "local-s", "local-ms", "local-us", "local-ns", "excel-days"
]
"""Days and local units count on a wall clock, so such a time has no zone of its own."""

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
EXCEL_DAYS = 29_221, 54_789  # 1980 to 2050
NUMBER = re.compile(r"[+-]?\d{1,20}(?:[.,]\d+)?(?:[eE]\+?\d\d?)?")
COMPACT_DATE = re.compile(
    r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)(?:([0-2]\d[0-5]\d)(?:([0-5]\d)(\d{3}|[.,]\d+)?)?)?"
)
"""Such as 20101230 or 20101230143200."""

_DAYS_TO_1970 = {"days": 0, "excel-days": 25_569}
_LOCAL = "local-"
_LOCAL_EPOCH = EPOCH.replace(tzinfo=None)
# The usual form, which is quicker to tell than all of ISO 8601.
_USUAL = re.compile(
    r"\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d:[0-5]\d(?:\.\d+)?(?:Z|[+-]\d\d:?[0-5]\d)?", re.ASCII
).fullmatch
# Stricter than fromisoformat, which finds a date in some epoch numbers, overlooks a "PM", and
# takes a fraction of an hour for one of a second.
_ISO = re.compile(
    r"""( (?:\d{4}-\d\d-\d\d | \d{8}(?![\d.,E]|$) | \d{4}-?W\d\d(?:-?\d)?)
          (?: (?![+-]\d\d(?::?\d\d)?$) \D  # not a date with only an offset
              (?!(?<!T)\d\d-\d\d$)  # 09-15 is a quarter past nine, and has no offset
              (?:[01]\d|2[0-3]) (?::?[0-5]\d (?::?[0-5]\d (?:[.,]\d+)?)?)?
            | $ ) )
        (?: \ ? (Z | [+-]\d\d(?::?[0-5]\d){0,2}) (?:\[.*\])? )?  # Java adds the zone's name""",
    re.VERBOSE | re.ASCII | re.IGNORECASE,
).fullmatch


class UnclearTime(ValueError):
    """A time, but not one that can be read as things stand. The message goes after the value."""


class TimeParser:
    """What a text leaves open is put to the caller, who may know its column or a setting.

    Args:
        date_order: the order of a date such as 01/02/2024.
        epoch_unit: the unit of a number, or None if it is a date such as 20240201.
        zone: the zone that an abbreviation such as CST belongs to, if one is known.
        year_first: the user has said so, which also turns round a date such as 21-Nov-28.
    """

    def __init__(
        self,
        date_order: Callable[[str], DateOrder],
        epoch_unit: Callable[[str], EpochUnit | None],
        zone: Callable[[], tzinfo | None] = lambda: None,
        year_first: bool = False,
    ) -> None:
        self._year_first = year_first
        self._zone = zone
        self._date_order = date_order
        self._epoch_unit = epoch_unit

    def parse(self, text: str) -> datetime:
        """The time in a trimmed text. It has a zone only if the text gives one.

        Raises ValueError for what is no time, and OverflowError beyond the years 1 to 9999.
        """
        if _USUAL(text):
            return datetime.fromisoformat(text)
        if iso := _ISO(text):
            return datetime.fromisoformat((iso[1] + (iso[2] or "")).upper())
        return self._number(text) if NUMBER.fullmatch(text) else self._spelled(text)

    def _spelled(self, text: str) -> datetime:
        dates, clock, zone = spell(text, self._year_first)
        day = dates.get(None) or dates.get(order := self._date_order(text))
        if day is None:
            raise UnclearTime(f"is not a {order} date")
        if not isinstance(zone, str):
            return datetime(day.year, day.month, day.day, tzinfo=zone) + clock
        local, known = datetime(day.year, day.month, day.day) + clock, self._zone()
        if offset := known and abbreviated(zone, local, known):
            return local.replace(tzinfo=offset)
        raise UnclearTime(
            f"has {zone}, and no one zone has this abbreviation. Give --timezone with a zone "
            "that has it on that day, as America/Chicago has CDT in summer"
        )

    def _number(self, text: str) -> datetime:
        unit = self._epoch_unit(text)
        if unit is None:
            match = COMPACT_DATE.fullmatch(text)
            if match is None:
                raise ValueError("no such date")
            day, clock, second, fraction = match.groups("00")
            return self._spelled(f"{day}T{clock:0<4}{second}.{fraction.lstrip('.,')}")
        number = as_decimal(text)
        if unit in _DAYS_TO_1970:  # They are exact to the millisecond.
            days = number - _DAYS_TO_1970[unit]
            return _LOCAL_EPOCH + timedelta(milliseconds=round(days * 86_400_000))
        nanoseconds = NANOSECONDS[unit.removeprefix(_LOCAL)]
        if "e" in text.lower() and 10 ** int(number.as_tuple().exponent) * nanoseconds > 1e12:
            raise ValueError("a spreadsheet has rounded it")
        since = timedelta(microseconds=int(number * nanoseconds) // 1000)
        return (_LOCAL_EPOCH if unit.startswith(_LOCAL) else EPOCH) + since


def as_decimal(text: str) -> Decimal:
    """The value of a text that matches NUMBER."""
    return Decimal(text.replace(",", "."))
