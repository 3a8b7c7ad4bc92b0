"""A miner's state as plain records. Shards and checkpoints store them field by field.

These records are a stored format: add fields only at the end, and with a default.
All times are microseconds.
"""

import msgspec


class Rules(msgspec.Struct, frozen=True):
    """The settings that decide what a miner makes of its events; `Miner` explains them."""

    policy: str
    budget: int
    accuracy: float | None
    max_cases: int
    case_timeout: int | None
    end_activities: tuple[str, ...]
    grace: int | None
    nodes: str


class HeldActivity(msgspec.Struct, array_like=True, gc=False):
    name: str
    count: int
    seen: int
    base: int
    starts: int
    ends: int


class HeldDurations(msgspec.Struct, array_like=True, gc=False):
    total: float
    shortest: int
    longest: int
    buckets: dict[int, int]


class HeldArc(msgspec.Struct, array_like=True, gc=False):
    source: str
    target: str
    count: int
    seen: int
    base: int
    durations: HeldDurations | None


class MapState(msgspec.Struct):
    activities: list[HeldActivity]
    arcs: list[HeldArc]
    capacity: int
    observed: int
    evicted_activities: int
    evicted_arcs: int


class Summary(msgspec.Struct):
    """A miner without its cases: all that a snapshot needs."""

    rules: Rules
    map: MapState
    events: int
    late: int
    waiting: int
    open: int
    ended: int
    dropped: int


class CaseColumns(msgspec.Struct):
    """Open cases, least recently seen first."""

    ids: list[str]
    activities: list[str]
    times: list[int]
    touched: list[int]


class WaitingEvent(msgspec.Struct, array_like=True, order=True, gc=False):
    """An event held back for reordering. Sorts in the order of release."""

    due: int
    arrival: int
    case_id: str
    activity: str
    time: int
    end: bool
    clock: int


class MinerState(msgspec.Struct):
    """Everything that a miner knows."""

    summary: Summary
    policy: list[int]
    cases: CaseColumns
    clock: int
    waiting: list[WaitingEvent]
    latest: int
