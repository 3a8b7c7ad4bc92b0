"""The parts of a snapshot that the map and the analyses have in common."""

import msgspec


class Seconds(msgspec.Struct, frozen=True, gc=False):
    """Statistics of durations. `median` and `p95` are within 5%; the others are exact."""

    mean: float
    min: float
    max: float
    median: float
    p95: float
    total: float | None = None
    """None only in a snapshot from the first release."""


class Arc(msgspec.Struct, frozen=True, gc=False):
    """A directly-follows relation. `seconds` is None if no observation had a duration."""

    source: str
    target: str
    count: int
    seconds: Seconds | None = None
    waiting: Seconds | None = None
    """From the source's completion to the target's start, where that is known."""
    rework: int | None = None
    """How often it led to an activity that its case had already had. None if not known."""
    cases: int | None = None
    """The cases that took it at least once. None if not known."""


class Notice(msgspec.Struct, frozen=True):
    """A reason to doubt the map. `code` is for programs and `message` for people."""

    code: str
    message: str
