"""What the analysis reports. Times are ISO 8601, and docs/cases.md explains each field."""

import msgspec

from livemap.core.results import Seconds


class Queue(msgspec.Struct, frozen=True):
    """The open cases whose last event is of one activity."""

    name: str
    open: int = 0
    open_since: str | None = None
    overdue: int | None = None
    overdue_after: float | None = None
    backlog: bool = False


class Variant(msgspec.Struct, frozen=True):
    path: list[str]
    count: int
    seconds: Seconds | None = None


class Variants(msgspec.Struct, frozen=True):
    accuracy: float = 1.0
    observed: int = 0
    too_long: int = 0
    held: int = 0
    top: list[Variant] = []


class WaitingCase(msgspec.Struct, frozen=True):
    case_id: str | None
    activity: str
    since: str | None
    started: str | None
    path: list[str] | None
    path_cut: bool = False
