"""What the service keeps on its internal topics. Add fields only with a default."""

from typing import NamedTuple

import msgspec

from livemap.core.state import MinerState, Summary


class Position(NamedTuple):
    """How far a partition has been read. The greater of two is the further."""

    epoch: int
    """How often the input topic has been re-created."""
    offset: int
    """The next offset to read."""


class Progress(msgspec.Struct, frozen=True, kw_only=True):
    """The service's own account of one partition, beside its miner's."""

    topic: str
    topic_id: str
    """Empty if the broker has no topic ids."""
    partition: int
    partitions: int
    """How many the topic has."""
    epoch: int = 0
    offset: int = 0
    rejected: int = 0
    skipped: int = 0
    unkeyed: int = 0
    gaps: int = 0
    missed: int = 0
    repartitioned: bool = False

    @property
    def position(self) -> Position:
        return Position(self.epoch, self.offset)


class Shard(msgspec.Struct, frozen=True):
    """A partition's map without its cases."""

    progress: Progress
    settings: dict[str, str]
    """Those that decide the map, by flag."""
    summary: Summary
    recent_cases: list[int]
    """Hashes of a few open cases' ids: two shards that share one have split a case."""


class Checkpoint(msgspec.Struct, frozen=True):
    """A partition's whole state."""

    progress: Progress
    miner: MinerState
