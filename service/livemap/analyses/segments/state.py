"""What the tracker stores. Any new field needs a new `wire.chunks.CHUNK_VERSION`.

Times are microseconds. Its pages are each attribute's in turn, laid out as history's are.
"""

import msgspec

from livemap.analyses.cases.state import FlowState, QueueSample, TalliesState
from livemap.analyses.history import state as history


class ValueState(msgspec.Struct, array_like=True):
    """A `Value`."""

    text: str
    cases: int
    late: int
    missed: int
    recent: int
    events: int
    arcs: int
    ended: int
    cycle_times: bytes
    verdicts: list[int]


class Totals(msgspec.Struct):
    """Of one attribute, over all time."""

    name: str
    is_number: bool
    whole: bool
    """Whether it has been kept since the first event."""
    values: list[ValueState]
    """By number."""
    most_missed: int
    """No value that is not held has had more cases."""
    unreadable: int
    example: str
    rest: bytes
    """A page of the links that no pane holds."""
    flows: list[FlowState]


class AttributeSection(msgspec.Struct):
    totals: Totals
    times: history.Section
    pages: int
    open: list[int]
    """By value."""
    pending: list[list[int]]
    """By rule, and then by value."""
    kept: list[list[int]]
    """Those of them that have kept the rule so far, and wait only for their end."""
    queues: list[tuple[int, QueueSample]]
    """Each after its value's number."""


class Section(msgspec.Struct):
    """For a shard."""

    attributes: list[AttributeSection]
    usual_times: tuple[TalliesState, TalliesState] | None
    """Of all cases: waits, and working times. None without the cases analysis."""


class StoredAttribute(msgspec.Struct):
    totals: Totals
    rest_sizes: tuple[int, int]
    panes: history.TrackerState
    candidates: dict[str, int]
    thinned_at: int
    column: bytes
    numbers: bytes


class TrackerState(msgspec.Struct):
    """For a checkpoint."""

    attributes: list[StoredAttribute]
    cycle_times: bytes
    """Of each ended case, if cases can be reopened."""
