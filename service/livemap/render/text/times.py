"""A snapshot's times, which are written in UTC, as people in its zone read them."""

from typing import Final

from livemap.analyses.history.results import Period
from livemap.mining.moments import parse_moment
from livemap.mining.snapshot import Snapshot
from livemap.times.days import Zone, zone_named
from livemap.times.showing import date_words, minute_words, moment_words, span_words

IN_UTC: Final = zone_named("UTC")


def zone_of(snapshot: Snapshot) -> Zone:
    """UTC if this machine does not know the snapshot's."""
    try:
        return zone_named(snapshot.timezone)
    except ValueError:
        return IN_UTC


def microseconds(time: str) -> int:
    return parse_moment(time).microseconds


def day(time: str, zone: Zone = IN_UTC) -> str:
    return date_words(microseconds(time), zone)


def minute(time: str, zone: Zone = IN_UTC) -> str:
    """Without the zone, and without what is zero at its end."""
    return minute_words(microseconds(time), zone)


def moment(time: str | None, zone: Zone = IN_UTC) -> str:
    return "not known" if time is None else moment_words(microseconds(time), zone)


def short_moment(time: str, zone: Zone) -> str:
    return f"{minute(time, zone)} {zone.shown(microseconds(time)).tzname()}"


def span(period: Period, zone: Zone = IN_UTC) -> str:
    return span_words(microseconds(period.since), microseconds(period.until), zone)
