"""A case as its readers see it. Times are ISO 8601, and docs/lists.md explains each field."""

import msgspec

from livemap.analyses.cases.results import WaitingCase


class Step(msgspec.Struct, frozen=True, gc=False):
    activity: str
    at: str | None


class Deadline(msgspec.Struct, frozen=True, gc=False):
    rule: str
    state: str
    """pending, paused, met, violated or unknown."""
    due: str | None = None


class Case(WaitingCase, frozen=True):
    ended: bool = False
    waited: float | None = None
    usual: float | None = None
    """The median of those that have left the same place. Both are in seconds."""
    overdue_after: float | None = None
    overdue: bool = False
    attributes: dict[str, str] = msgspec.field(default_factory=dict)
    deadlines: list[Deadline] = msgspec.field(default_factory=list)
    violated: list[str] = msgspec.field(default_factory=list)
    """Every rule that it has broken."""
    steps: list[Step] | None = None
    """Only when it is looked up by its id."""
    left_out: int | None = 0
    """The steps after `path`, of which `steps` has only the last. None if that is not known."""

    def next_deadline(self) -> Deadline | None:
        pending = (each for each in self.deadlines if each.state == "pending")
        return min(pending, key=lambda each: (each.due or "").rstrip("Z"), default=None)


class CaseList(msgspec.Struct, frozen=True):
    cases: list[Case]
    total: int
    limit: int
    """How many are given."""
    next: str | None = None
    as_of: str | None = None
    timezone: str = "UTC"
    missing_partitions: list[int] = []
    reason: str | None = None
    """Why cases may be missing."""
