"""What the analysis reports. Times are ISO 8601, and docs/cases.md explains each field."""

import msgspec

from livemap.core.results import Seconds


class Queue(msgspec.Struct, frozen=True):
    """The open cases that are at one activity: at work on it, or waiting after it."""

    name: str
    open: int = 0
    open_since: str | None = None
    overdue: int | None = None
    overdue_after: float | None = None
    backlog: bool = False
    running: int = 0
    """How many of the `open` cases have started this step and not completed it."""
    running_since: str | None = None
    stuck: int = 0
    """The cases that make its backlog."""
    stuck_since: str | None = None
    waiting_for: list[str] = []
    learning: bool = False
    """Whether its rhythm is not known yet, so that a backlog may go unseen."""

    def __hash__(self) -> int:
        return hash((self.name, self.open))


class Variant(msgspec.Struct, frozen=True):
    path: list[str]
    count: int
    seconds: Seconds | None = None


class Variants(msgspec.Struct, frozen=True):
    accuracy: float = 1.0
    accuracy_floor: float = 1.0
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
    running: bool = False
    """Whether it is at work on `activity`, which started at `since`."""
