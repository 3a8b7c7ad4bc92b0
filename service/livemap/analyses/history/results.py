"""What the analysis reports. Times are ISO 8601, and docs/history.md explains each field."""

import msgspec

from livemap.core.results import Seconds


class History(msgspec.Struct, frozen=True):
    whole: bool = True
    since: str | None = None
    accuracy: float = 1.0
    unplaced: int = 0


class Period(msgspec.Struct, frozen=True):
    since: str
    until: str


class ArcFigures(msgspec.Struct, frozen=True):
    count: int = 0
    share: float = 0.0
    per_day: float = 0.0
    seconds: Seconds | None = None
    of: int = 0
    """What `share` is of: its source's departures, or the cases that a rule has judged."""


class ArcChange(msgspec.Struct, frozen=True):
    source: str | None
    target: str | None
    kind: str
    before: ArcFigures
    after: ArcFigures
    rule: str | None = None
    """If given, the figures count this rule's violations, and the two names are its activities."""
    of_segments: bool = False
    """Whether the sides are two segments, which are compared by share and not by the day."""


class Change(msgspec.Struct, frozen=True):
    at: str
    before: Period
    after: Period
    arcs: list[ArcChange]
    segment: str | None = None
    """If given, the change shows only among these cases, and the figures are theirs."""


class Comparison(msgspec.Struct, frozen=True):
    period: Period
    events: int
    accuracy: float
    arcs: list[ArcChange]
    segment: str | None = None
    """The other cases, if it compares two segments in one period."""
