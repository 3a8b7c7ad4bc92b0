"""What the analysis reports. docs/segments.md explains each field."""

import msgspec

from livemap.analyses.cases.results import Queue
from livemap.analyses.history.results import Period
from livemap.core.results import Seconds

OUTCOMES = ("backlog", "violations", "slowed_arc", "slow_cases", "slow_arc")
MOST_LATE = 0.1
"""An attribute that is `late` for more of its cases may be a consequence of how they went."""


class SegmentCheck(msgspec.Struct, frozen=True):
    rule: str
    fulfilled: int = 0
    violated: int = 0
    pending: int = 0


class Segment(msgspec.Struct, frozen=True):
    value: str
    open: int = 0
    overdue: int | None = None
    ended: int = 0
    seconds: Seconds | None = None
    missed: int = 0
    """At most so many more cases had it, while it was not held."""
    checks: list[SegmentCheck] = []


class SegmentBacklog(msgspec.Struct, frozen=True):
    segment: str
    queue: Queue


class Breakdown(msgspec.Struct, frozen=True):
    """The segments of one attribute, the largest first."""

    name: str
    accuracy: float = 1.0
    values: list[Segment] = []
    is_number: bool = False
    omitted: int = 0
    without: int = 0
    """The open and ended cases that have no value."""
    steps_without: float = 0.0
    late: float = 0.0
    """Of the cases that have a value, the share that got it after their first step."""
    backlogs: list[SegmentBacklog] = []


class Association(msgspec.Struct, frozen=True):
    """A segment in which a bad outcome is unusually common."""

    outcome: str
    about: str
    segment: str
    bad: int
    of: int
    others_bad: int
    others: int
    strength: float = 0.0
    over: float | None = None
    """The seconds beyond which a time counts as bad."""
    period: Period | None = None
    """That of its counts, if it is not the snapshot's."""
    source: str | None = None
    target: str | None = None


def in_order(associations: list[Association]) -> list[Association]:
    """By outcome, and each one's strongest first."""
    return sorted(associations, key=lambda it: (OUTCOMES.index(it.outcome), -it.strength))
