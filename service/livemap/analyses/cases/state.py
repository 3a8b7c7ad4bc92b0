"""What the tracker stores. Any new field needs a new `wire.chunks.CHUNK_VERSION`.

Times are microseconds. A path is packed numbers, each a place in the `names` beside it.
"""

import msgspec

from livemap.core.limits import NO_TIME


class TalliesState(msgspec.Struct):
    """A `TallyCache`."""

    names: list[str]
    tallies: bytes
    """Packed. For each: its path's length and its path, count, `seen`, `base` and durations."""
    observed: int
    age: int


class FlowState(msgspec.Struct, array_like=True):
    name: str
    running: bool
    flow: bytes
    """A packed `Flow`."""
    group: int = 0


class Totals(msgspec.Struct):
    """All that a checkpoint needs."""

    first_event: int | None
    """None if events came before the tracker did."""
    last_event: int
    tracked: int
    """Ended cases that were seen from their start."""
    too_long: int
    cycle_times: bytes
    waits: TalliesState
    """How long cases stayed at each activity before they moved on."""
    variants: TalliesState | None
    work: TalliesState | None = None
    """How long each activity took from its start."""
    outcomes: list[bytes] = []
    """The columns of `Outcomes`, in a checkpoint of cases that can be reopened."""
    flows: list[FlowState] = []
    thinned_at: int = NO_TIME


class QueueSample(msgspec.Struct, array_like=True):
    """The open cases that wait after one activity, or that are `running` it."""

    name: str
    open: int
    since: int
    timed: int
    stride: int
    times: list[int]
    """Of the timed cases' arrivals there, in order: every `stride`th, and the latest."""
    held_back: list[int]
    """The same for those whose next event is waiting out the grace: the first, and every
    `stride`th after it."""
    running: bool = False


class ListedCase(msgspec.Struct, array_like=True):
    case_id: bytes | None
    since: int
    started: int
    path: bytes | None
    cut: bool
    running: bool = False


class Listing(msgspec.Struct):
    names: list[str]
    most: int
    """How many it lists at an activity."""
    cases: dict[str, list[ListedCase]]


class PathSample(msgspec.Struct):
    """The paths of some of the cases that wait at each activity, and most of the latest."""

    names: list[str]
    cases: dict[str, list[tuple[int, int, bytes]]]
    """For each: since when it has waited, how many cases it stands for, and its path."""


class Section(msgspec.Struct):
    """For a shard."""

    totals: Totals
    top_variants: int
    queues: list[QueueSample]
    unlisted: int
    """Open cases at activities that are not among `queues`."""
    listing: bytes
    """A `Listing`, decoded only when someone asks which cases are waiting."""
    paths: bytes = b""
    """A `PathSample`, decoded only where there is a backlog."""
