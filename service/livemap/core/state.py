"""A miner's state as plain records. Shards and checkpoints store them field by field.

These records are a stored format. A reader drops fields that it does not know, so any new one
needs a new `wire.chunks.CHUNK_VERSION`. All times are microseconds.
"""

from typing import Final

import msgspec

from livemap.core.limits import NO_TIME

DEFAULT_MAX_ENDED: Final = 100_000
DEFAULT_ID_WINDOW: Final = 100_000


class CalendarSettings(msgspec.Struct, frozen=True):
    """As the flags spell them. `times.calendar` reads them."""

    timezone: str = "UTC"
    working_hours: str | None = None
    holidays: tuple[str, ...] = ()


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
    after_end: str = "new"
    reopen_activities: tuple[str, ...] = ()
    max_ended_cases: int = DEFAULT_MAX_ENDED
    event_id_window: int = DEFAULT_ID_WINDOW
    calendar: CalendarSettings = CalendarSettings()


class HeldActivity(msgspec.Struct, array_like=True, gc=False):
    name: str
    count: int
    seen: int
    base: int
    starts: int
    ends: int
    cases: int = 0
    repeated_in: int = 0
    work: bytes = b""
    """Packed durations, if it has any."""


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
    arc_details: bytes = b""
    """Packed. For each of `arcs`: its cases, rework and waiting times. Empty if none has any."""
    followed: int = 0
    """Steps whose case's earlier steps were all known."""


class EndUse(msgspec.Struct, array_like=True, frozen=True):
    """The cases that one end activity has ended, and the later steps of those that went on."""

    name: str
    ended: int
    went_on: int
    steps: int


class AfterEnds(msgspec.Struct, frozen=True):
    """Counts of ended cases. Those that `returned` went on after they had been forgotten."""

    continued: int = 0
    reopened: int = 0
    forgotten: int = 0
    returned: int = 0
    uses: list[EndUse] = []


class Copies(msgspec.Struct, frozen=True, array_like=True):
    """Of the events that were checked, those with an earlier one's case, activity and time."""

    checked: int = 0
    rewound: int = 0
    """Their case had gone on to another time in between."""
    tied: int = 0
    """The others, which may be true steps that a coarse clock cannot tell apart."""
    tied_exactly: int = 0
    """Of those, the ones whose time is not a round one."""
    kinds: int = 0
    """A bit for each activity that was checked. Some share one."""
    tied_kinds: int = 0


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
    duplicates: int = 0
    start_events: int = 0
    unused_starts: int = 0
    """Starts that were not believed, or for which there was no room."""
    after_ends: AfterEnds = msgspec.field(default_factory=AfterEnds)
    copies: Copies = Copies()

    @property
    def rules(self) -> MinerSettings:
        """Another name for `settings`."""
        return self.settings


class CasesState(msgspec.Struct):
    """Open cases, least recently seen first, and then the ended ones that are remembered.

    A column has eight bytes a case, little-endian.
    """

    ids: bytes
    """In UTF-8, each followed by the byte FF."""
    names: list[str]
    activities: bytes
    """Places in `names`."""
    times: bytes
    seen: bytes
    """NEVER for an ended case."""
    started: bytes | None = None
    paths: bytes | None = None
    """Packed. For each case: its path's kind, its length, and its steps as places in `names`."""
    end_activities: bytes | None = None
    """Packed: places in `names` plus 1, or 0. None unless cases can be reopened."""
    running: bytes | None = None
    statuses: bytes | None = None
    step_times: bytes | None = None


class EndingsState(msgspec.Struct):
    cells: bytes
    forgotten: bytes


class Details(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """The parts of a waiting `Event` that most do not have."""

    start: int
    running: bool
    has_id: bool
    source: int
    task: str | None
    attributes: dict[str, str] | None = None


class BufferedEvent(msgspec.Struct, array_like=True, order=True, gc=False):
    """An event held back for reordering. Sorts in the order of release."""

    due: int
    arrival: int
    case_id: bytes
    activity: str
    time: int
    end: bool
    clock: int
    details: Details | None = None


class HeldEvent(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """An event that waits for its own time to be judged, or for an earlier event's."""

    case_id: bytes
    activity: str
    time: int
    end: bool
    received: int
    clock: int = NO_TIME
    """How far it moves the clock, once it has been judged."""
    details: Details | None = None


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
    endings: EndingsState | None = None
    event_ids: bytes = b""
    event_sample: bytes = b""
