"""Times as people are shown them: in their zone, to the minute, and with the zone's name."""

from datetime import datetime

from livemap.times.days import Zone


def date_words(time: int, zone: Zone) -> str:
    return zone.shown(time).date().isoformat()


def minute_words(time: int, zone: Zone) -> str:
    """With no zone, for where that is named beside it. Midnight is left out."""
    return _minute(zone.shown(time)).removesuffix(" 00:00")


def moment_words(time: int, zone: Zone) -> str:
    shown = zone.shown(time)
    return f"{_minute(shown)} {shown.tzname()}"


def span_words(since: int, until: int, zone: Zone) -> str:
    start, end = zone.shown(since), zone.shown(until)
    label = "" if start.tzname() == end.tzname() else f" {start.tzname()}"
    if start.date() == end.date():
        return f"{start.date()}, {start:%H:%M}{label} to {end:%H:%M} {end.tzname()}"
    return f"{minute_words(since, zone)}{label} to {minute_words(until, zone)} {end.tzname()}"


def _minute(shown: datetime) -> str:
    return f"{shown.date()} {shown:%H:%M}"
