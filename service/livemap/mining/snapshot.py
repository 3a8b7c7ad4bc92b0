"""The process map as its readers see it. Its JSON and its Avro schema follow from these types.

Put a new field last, and give it a default, which an earlier release's snapshot reads as.
"""

from typing import Annotated, Any, Final

import msgspec

from livemap.analyses.cases.results import Queue, Variants
from livemap.analyses.history.results import Change, Comparison, History, Period
from livemap.analyses.rules.results import Check, Declare
from livemap.analyses.segments.results import Association, Breakdown
from livemap.core.results import Arc, Notice, Seconds

SNAPSHOT_VERSION: Final = 1


class Activity(msgspec.Struct, frozen=True, gc=False):
    """A node: an activity, or a resource in a handover-of-work network."""

    name: str
    count: int
    starts: int = 0
    ends: int = 0
    # From the cases analysis, as in a `Queue`. `open` is None if that is off.
    open: int | None = None
    open_since: str | None = None
    overdue: int | None = None
    overdue_after: float | None = None
    backlog: bool = False
    running: int = 0
    running_since: str | None = None
    # From the map. None in a period, and in a snapshot from an earlier release.
    cases: int | None = None
    repeated_in: int | None = None
    seconds: Seconds | None = None
    """The working time of the steps whose start is known."""
    # From the cases analysis again.
    stuck: int = 0
    stuck_since: str | None = None
    waiting_for: list[str] = []
    learning: bool = False

    def __hash__(self) -> int:
        return hash((self.name, self.count))

    def queue(self) -> Queue:
        others = (getattr(self, name) for name in Queue.__struct_fields__[2:])
        return Queue(self.name, self.open or 0, *others)


class Cases(msgspec.Struct, frozen=True):
    open: int = 0
    ended: int = 0
    dropped: int = 0
    # From the cases analysis. `untracked` is None if that is off.
    as_of: str | None = None
    overdue: int | None = None
    seconds: Seconds | None = None
    untracked: int | None = None
    unlisted: int = 0
    at_evicted: list[Queue] = []
    # From the miner.
    continued: int = 0
    """Ended cases that had a later event."""
    reopened: int = 0
    forgotten: int = 0
    """Ended cases that are no longer remembered, so that a later event would begin a new one."""
    unfollowed_steps: int = 0
    """Steps that `cases`, `repeated_in` and `rework` leave out, since the path was not kept."""
    # From the cases analysis again.
    learning_until: str | None = None
    """While the stream is too young for its rhythm to be known, when that will be."""


class Evictions(msgspec.Struct, frozen=True):
    activities: int = 0
    arcs: int = 0


class StaleReport(msgspec.Struct, frozen=True):
    """An analysis whose figures are those of an earlier snapshot, or are still to come."""

    analysis: str
    events: int | None = None
    """The events in the map that it reports on. None if there is no report yet."""
    summed_at: str | None = None
    """When that map was summed, by the wall clock."""


class Snapshot(msgspec.Struct, frozen=True, kw_only=True):
    """The sum of every partition's map; docs/formats.md explains each field.

    Activities and arcs come most frequent first, then by name. Both ends of every arc are
    among the activities.
    """

    version: Annotated[int, "int"] = SNAPSHOT_VERSION
    name: str = "livemap"
    nodes: str = "activity"
    policy: str = "lfu"
    budget: int = 10_000
    budget_used: int = 0
    partitions: int = 1
    events: int = 0
    late: int = 0
    rejected: int = 0
    skipped: int = 0
    waiting: int = 0
    unkeyed: int = 0
    gaps: int = 0
    missed: int = 0
    accuracy: float = 1.0
    accuracy_floor: float = 1.0
    accuracy_target: float | None = None
    observed_arcs: int = 0
    omitted_activities: int = 0
    omitted_arcs: int = 0
    cases: Cases = msgspec.field(default_factory=Cases)
    evictions: Evictions = Evictions()
    warnings: list[Notice] = []
    activities: list[Activity] = []
    arcs: list[Arc] = []
    first_event: str | None = None
    last_event: str | None = None
    variants: Variants | None = None
    history: History | None = None
    changes: list[Change] = []
    period: Period | None = None
    comparison: Comparison | None = None
    checks: list[Check] = []
    declare: Declare | None = None
    duplicates: int = 0
    start_events: int = 0
    """Events that only started a step. They are not among `events`."""
    stale_reports: list[StaleReport] = []
    timezone: str = "UTC"
    """In which to show its times to people. They are all written in UTC."""
    segments: list[Breakdown] = []
    associations: list[Association] = []
    segment: str | None = None
    """If given, the snapshot is of these cases only."""

    def to_dict(self) -> dict[str, Any]:
        """The snapshot as plain dictionaries and lists, ready for `json.dumps`."""
        plain: dict[str, Any] = msgspec.to_builtins(self)
        return plain
