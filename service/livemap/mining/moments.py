"""The borders of a period, as people write them."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

from livemap.analyses.segments.attributes import REST
from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.core.units import parse_seconds

PREVIOUS = "previous"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEAR_OR_MONTH = re.compile(r"(\d{4})(?:-(\d\d))?")
_EPOCH_TIME = re.compile(r"\d{9,15}")
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(\d{4}|\d{6})")
_SECONDS_DIGITS = 10


class Moment(NamedTuple):
    microseconds: int
    ago: bool = False
    """Whether they count back from the last event, and not on from 1970."""

    def time(self, last_event: int) -> int:
        time = last_event - self.microseconds if self.ago else self.microseconds
        return min(max(time, MIN_TIME), MAX_TIME)


def parse_moment(text: str, zone: tzinfo = UTC) -> Moment:
    """A time with no offset is in the zone. Raises ValueError."""
    given = text.strip()
    try:
        if compact := _COMPACT.fullmatch(given):
            given = f"{compact[1]}T{compact[2]}"
        if _EPOCH_TIME.fullmatch(given):
            return Moment(int(given) * (10**6 if len(given) <= _SECONDS_DIGITS else 10**3))
        if given[-1:].islower() and ":" not in given:
            return Moment(round(parse_seconds(given) * 1e6), ago=True)
        if short := _YEAR_OR_MONTH.fullmatch(given):
            given = f"{short[1]}-{short[2] or '01'}-01"
        time = datetime.fromisoformat(given.upper())
    except (ValueError, OverflowError):
        raise ValueError(
            "expected a time such as 2024-03-31 or 2024-03-31T14:00Z, or a duration before the "
            f"last event such as 24h, not {text!r}"
        ) from None
    return Moment((time.replace(tzinfo=time.tzinfo or zone) - _EPOCH) // timedelta(microseconds=1))


def names_a_segment(text: str) -> bool:
    """Whether what is to be compared with is other cases, and not another period."""
    return text.strip() == REST or any(sign in text for sign in "=<>≥")


def parse_other(text: str, zone: tzinfo = UTC) -> tuple[Moment | None, Moment | None] | None:
    """The period to compare with: None for the previous one. Raises ValueError."""
    if text.strip() == PREVIOUS:
        return None
    since, dots, until = text.partition("..")
    if not dots:
        raise ValueError(f"expected {PREVIOUS}, or SINCE..UNTIL such as 14d..7d, not {text!r}")
    return parse_moment(since, zone) if since else None, parse_moment(
        until, zone
    ) if until else None
