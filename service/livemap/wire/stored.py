"""What the service keeps on its internal topics.

A reader drops fields that it does not know, so any new one needs a new `chunks.CHUNK_VERSION`.
"""

from typing import NamedTuple

import msgspec

from livemap.analyses.rules.checking.violation import Violation
from livemap.core.limits import NEVER, NO_TIME
from livemap.core.state import MinerState, Summary


class Position(NamedTuple):
    """How far a partition has been read. The greater of two is the further."""

    generation: int
    """It rises each time that the map is reset."""
    epoch: int
    """How often the input topic has been re-created or truncated."""
    offset: int
    """The next offset to read."""


class SettingChange(NamedTuple):
    """A setting that changed after a partition had read records by its old value."""

    flag: str
    old: str
    new: str
    is_limit: bool
    """Whether it decides only how much is kept, and not what events mean."""
    at: tuple[int, int, int]
    """The partition's epoch and offset then, and how many events and messages it had dealt with."""


class Progress(msgspec.Struct, frozen=True, kw_only=True):
    """The service's own account of one partition, beside its miner's."""

    topic: str
    topic_id: str
    """Empty if the broker has no topic ids."""
    partition: int
    partitions: int
    """How many the topic has."""
    generation: int = 0
    epoch: int = 0
    offset: int = 0
    rejected: int = 0
    skipped: int = 0
    unkeyed: int = 0
    gaps: int = 0
    missed: int = 0
    repartitioned: bool = False
    holes: int = 0
    """Offsets that held no record: compaction's doing, or the markers of transactions."""
    compacted: bool | None = None
    """Whether the topic was ever seen to be compacted. None if the broker would not say."""
    state_lost: bool = False
    """Whether the checkpoints vanished, along with records that only they had counted."""
    live: bool = False
    """Whether an event has been about as old as its record, and none far in the future since."""
    resent: int = 0
    """Events that `gather` sent again, and that were not counted again."""
    source_gap: bool = False
    """Whether one of `gather`'s sources lost records, or was re-created."""
    gathered_twice: bool = False
    """Whether gathers of different names read the same source."""
    sources_forgotten: bool = False
    """Whether there were more sources than a partition keeps marks for."""
    has_sources: bool = False
    """Whether any event has come from `gather`."""
    gathered_until: int = NO_TIME
    """The latest time of an event from `gather`, or of its record if that is earlier."""
    changes: tuple[SettingChange, ...] = ()

    @property
    def position(self) -> Position:
        return Position(self.generation, self.epoch, self.offset)


class Delay(NamedTuple):
    """How long after their time a partition's events arrive. Both fields are microseconds."""

    amount: int
    measured_at: int
    """NO_TIME if no event has been seen to arrive, so that the amount is an upper bound."""


class Timing(msgspec.Struct, frozen=True):
    """What a shard tells the watermark, and which watermark it was made at."""

    delay: Delay | None = None
    testimony: list[int] = []
    """As `TimeJudge.testimony` gives it."""
    complete_until: int = NO_TIME
    next_due: int = NEVER
    """The shard stays as it is until the watermark has passed this time."""
    confirmed: int | None = None
    """The `Evidence.confirmed` that its held events were judged by, if it has any."""


class Shard(msgspec.Struct, frozen=True):
    """A partition's map without its cases."""

    progress: Progress
    settings: dict[str, str]
    """Those that decide the map, by flag."""
    summary: Summary
    recent_cases: list[int]
    """Hashes of a few open cases' ids: two shards that share one have split a case."""
    unsaved: bool = False
    """Whether its owner's checkpoints are not getting through."""
    timing: Timing = msgspec.field(default_factory=Timing)
    address: str = ""
    """HOST:PORT at which its owner answers for its cases, if it does."""


class SourceMark(NamedTuple):
    """The furthest event that has been counted from one of `gather`'s sources."""

    source: bytes
    offset: int
    element: int
    seen_at: int
    """The offset at which it came."""


class Checkpoint(msgspec.Struct, frozen=True):
    """A partition's whole state."""

    progress: Progress
    miner: MinerState
    sources: list[SourceMark] = []
    settings: dict[str, str] | None = None
    """As a shard has them. None before format version 3."""


class Unproved(NamedTuple):
    """A provisional violation, and how far its partition had been read when it was found."""

    violation: Violation
    position: Position
