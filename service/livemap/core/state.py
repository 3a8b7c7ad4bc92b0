"""A miner's state as plain records. Shards and checkpoints store them field by field.

These records are a stored format. A reader drops fields that it does not know, so any new one
needs a new `wire.chunks.CHUNK_VERSION`. All times are microseconds.
"""

import msgspec

from livemap.core.limits import NO_TIME


class MinerSettings(msgspec.Struct, frozen=True):
    """The settings that decide what a miner makes of its events; `livemap.Miner` explains them."""

    policy: str
    budget: int
    accuracy: float | None
    max_cases: int
    case_timeout: int | None
    end_activities: tuple[str, ...]
    grace: int | None
    nodes: str
    skip_repeats: bool = False
    name_bytes: int | None = None
    case_bytes: int | None = None


class HeldActivity(msgspec.Struct, array_like=True, gc=False):
    name: str
    count: int
    seen: int
    base: int
    starts: int
    ends: int


class MapState(msgspec.Struct):
    activities: list[HeldActivity]
    arcs: bytes
    """Packed. For each: the places of its source and its target in `activities`, its count,
    `seen`, `base`, and its durations."""
    arc_count: int
    held: int
    """The sum of the arcs' counts."""
    capacity: int
    observed: int
    evicted_activities: int
    evicted_arcs: int


class Summary(msgspec.Struct):
    """A miner without its cases: all that a snapshot needs."""

    settings: MinerSettings
    map: MapState
    events: int
    late: int
    waiting: int
    open: int
    ended: int
    dropped: int
    clock: int
    sections: dict[str, bytes]
    """Each analysis' own summary, by its name. Only that analysis decodes it."""
    pages: dict[str, list[bytes]] = {}
    """The bulk of those summaries, in pieces that seldom change."""
    repeats: int = 0
    """Events that `skip_repeats` left out."""
    strays: int = 0
    """Events that were counted as having no time, since theirs was not believed."""
    last_stray: int = NO_TIME
    names_refused: int = 0
    """How often a name was evicted or not kept, for lack of bytes."""
    crowded_out: int = 0
    """Those among `dropped` that went for lack of bytes."""
    failed: dict[str, tuple[str, str]] = {}
    """The analyses that have no section since it raised, each with the error's type and frames."""

    @property
    def rules(self) -> MinerSettings:
        """Another name for `settings`."""
        return self.settings


class CasesState(msgspec.Struct):
    """Open cases, least recently seen first. A column has eight bytes a case, little-endian."""

    ids: bytes
    """In UTF-8, each followed by the byte FF."""
    names: list[str]
    activities: bytes
    """Places in `names`."""
    times: bytes
    seen: bytes
    started: bytes | None = None
    paths: bytes | None = None
    """Packed. For each case: its path's kind, its length, and its steps as places in `names`."""


class BufferedEvent(msgspec.Struct, array_like=True, order=True, gc=False):
    """An event held back for reordering. Sorts in the order of release."""

    due: int
    arrival: int
    case_id: bytes
    activity: str
    time: int
    end: bool
    clock: int


class HeldEvent(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """An event that waits for its own time to be judged, or for an earlier event's."""

    case_id: bytes
    activity: str
    time: int
    end: bool
    received: int
    clock: int = NO_TIME
    """How far it moves the clock, once it has been judged."""


class JudgeState(msgspec.Struct):
    """The range of the times that have been believed, and the events that are held."""

    earliest: int
    latest: int
    held: list[HeldEvent]
    lead: int = 0


class MinerState(msgspec.Struct):
    """Everything that a miner knows."""

    summary: Summary
    policy: list[int]
    cases: CasesState
    waiting: list[BufferedEvent]
    latest: int
    trackers: dict[str, bytes]
    """Each analysis' own state, by its name."""
    judge: JudgeState | None = None
    """None before format version 3."""
