"""Every partition's map, shared among the instances through a compacted topic."""

import logging
from collections import defaultdict
from collections.abc import Iterable

from livemap.errors import Unreadable
from livemap.throttle import ThrottledLog
from livemap.wire.chunks import Chunk, decode_chunk, encode_chunk, is_complete, join, split
from livemap.wire.record import Record
from livemap.wire.stored import Progress, Shard

log = logging.getLogger(__name__)


def shard_records(shard: Shard, size: int) -> list[tuple[bytes, bytes]]:
    """Keys and values. A shard's keys are those of the one before, which compaction then drops."""
    return [
        (f"{shard.progress.partition}/{chunk.number}".encode(), encode_chunk(chunk))
        for chunk in split(shard, size)
    ]


class ShardBoard:
    """The furthest shard of each partition. One thread calls `take`; any may read."""

    def __init__(self) -> None:
        self.shards: dict[int, Shard] = {}
        """Replaced whole on each change, so that a reader can hold on to it."""
        self._chunks: dict[int, dict[int, Chunk]] = defaultdict(dict)
        self._overwritten: set[int] = set()
        self._complaints = ThrottledLog(log)

    def take(self, records: Iterable[Record]) -> None:
        """Take the next records of the shard topic. Raises `NewerFormat`."""
        shards = self.shards.copy()
        # Decoded only at the end: at the start, most are followed by a further one.
        best: dict[int, list[Chunk]] = {}
        overwritten = self._overwritten.copy()
        for record in records:
            name, value = (record.key() or b"").partition(b"/")[0], record.value()
            if not name.isdigit():
                continue
            partition = int(name)
            if value is None:
                for held in (shards, best, self._chunks):
                    held.pop(partition, None)
                continue
            overwritten.add(partition)
            if whole := self._add_chunk(partition, value):
                rival = best[partition][0] if partition in best else None
                known = rival or (shards[partition].progress if partition in shards else None)
                if known is None or whole[0].position >= known.position:
                    best[partition] = whole
                    overwritten.remove(partition)
        for partition, whole in best.items():
            try:
                shards[partition] = join(whole, Shard)
            except Unreadable as error:
                self._complaints.warning("ignoring a shard of partition %d: %s", partition, error)
        if best or len(shards) != len(self.shards):
            self.shards = shards
        self._overwritten = overwritten

    def _add_chunk(self, partition: int, value: bytes) -> list[Chunk] | None:
        """The shard that this chunk completes, if any."""
        try:
            chunk = decode_chunk(value, f"shard of partition {partition}")
        except Unreadable as error:
            self._complaints.warning("ignoring a shard of partition %d: %s", partition, error)
            return None
        chunks = self._chunks[partition]
        chunks[chunk.number] = chunk
        whole = [
            chunks[number] for number in sorted(chunks) if chunks[number].digest == chunk.digest
        ]
        if not is_complete(whole):
            return None
        chunks.clear()
        return whole

    def wants(self, progress: Progress, settings: dict[str, str]) -> bool:
        """Whether a partition's owner should publish it now.

        Not while it is catching up with the furthest shard. But again, though unchanged, if a
        stale owner has written after it, since compaction keeps the last and not the furthest.
        """
        known = self.shards.get(progress.partition)
        if known is None:
            return True
        if progress.position < known.progress.position:
            return False
        changed = progress != known.progress or settings != known.settings
        return changed or progress.partition in self._overwritten
