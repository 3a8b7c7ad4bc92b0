"""Time zones, as `--timezone` and times themselves name them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])([01]?\d):?([0-5]\d)?", re.IGNORECASE)


def parse_zone(name: str) -> tzinfo:
    """The zone for an IANA name or an offset such as +02:00. Raises ValueError for other text."""
    if name.upper() in ("Z", "UTC", "GMT"):
        return UTC
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):  # TypeError: a tzdata module
        raise ValueError(f"{name!r} is not a time zone such as Europe/Berlin or +02:00") from None


def abbreviated(name: str, local: datetime, zone: tzinfo) -> tzinfo | None:
    """The offset that `zone` calls `name` at a local time, or None if it has another name then."""
    for fold in (0, 1):
        moment = local.replace(tzinfo=zone, fold=fold)
        if moment.tzname() == name:
            return timezone(moment.utcoffset() or timedelta())
    return None


def at_clock_change(moment: datetime) -> bool:
    """Whether its zone skips or repeats this time. It then has the offset from before."""
    return isinstance(moment.tzinfo, ZoneInfo) and (
        moment.utcoffset() != moment.replace(fold=1).utcoffset()
    )
