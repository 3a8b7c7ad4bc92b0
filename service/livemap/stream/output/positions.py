"""How far a snapshot had read, as its record's headers say."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import msgspec

from livemap.messages.record import Record, headers_of
from livemap.stream.watermark import Ends
from livemap.wire.stored import Position, Shard

POSITIONS_HEADER = "livemap.positions"
GENERATION_HEADER = "livemap.generation"

_ByPartition = dict[int, tuple[str, int, int]]


class Positions(NamedTuple):
    generation: int
    partitions: _ByPartition
    """The topic's id, the epoch and the next offset."""

    @classmethod
    def of(cls, record: Record | None) -> Self:
        headers = dict(headers_of(record)) if record else {}
        try:
            return cls(
                msgspec.json.decode(headers.get(GENERATION_HEADER) or b"0", type=int),
                msgspec.json.decode(headers.get(POSITIONS_HEADER) or b"{}", type=_ByPartition),
            )
        except msgspec.DecodeError:
            return cls(0, {})

    @classmethod
    def of_shards(cls, shards: Mapping[int, Shard]) -> Self:
        progress = [shard.progress for shard in shards.values()]
        generation = max((at.generation for at in progress), default=0)
        return cls(
            generation, {at.partition: (at.topic_id, at.epoch, at.offset) for at in progress}
        )

    def headers(self) -> list[tuple[str, bytes]]:
        return [
            (POSITIONS_HEADER, msgspec.json.encode(self.partitions)),
            (GENERATION_HEADER, msgspec.json.encode(self.generation)),
        ]

    def position(self, partition: int) -> Position:
        _, epoch, offset = self.partitions.get(partition, ("", 0, 0))
        return Position(self.generation, epoch, offset)

    def have_reached(self, ends: Ends) -> bool:
        reached = {n: at for n, (id_, _, at) in self.partitions.items() if id_ == ends.topic_id}
        return all(reached.get(number, 0) >= end for number, end in ends.offsets.items())

    def behind(self, published: "Positions", topic_id: str) -> list[int]:
        """The partitions in which these fall short of a published snapshot.

        Positions in a topic that has since been re-created can never be reached, and do not count.
        """
        if self.generation != published.generation:
            return sorted(self.partitions) if self.generation < published.generation else []
        return [
            partition
            for partition, (published_id, epoch, offset) in published.partitions.items()
            if published_id == topic_id
            and self.position(partition).epoch <= epoch
            and self.position(partition).offset < offset
        ]
