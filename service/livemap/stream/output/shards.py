"""Every partition's map, as the instances share them through a compacted topic."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from livemap.errors import NewerFormat, Unreadable
from livemap.throttle import ThrottledLog
from livemap.wire.chunks import Chunk, decode_chunk, encode_chunk, is_complete, join, split
from livemap.wire.markers import Identity, read_marker
from livemap.wire.record import Record
from livemap.wire.stored import Progress, Shard

log = logging.getLogger(__name__)


def shard_records(shard: Shard, size: int) -> list[tuple[bytes, bytes]]:
    """Keys and values. A shard's keys are those of the one before, which compaction then drops."""
    return [
        (f"{shard.progress.partition}/{chunk.number}".encode(), encode_chunk(chunk))
        for chunk in split(shard, size)
    ]


def identity_of(shard: Shard) -> Identity:
    return Identity(shard.progress.topic, shard.summary.settings.nodes)


class BoardContents(NamedTuple):
    generation: int
    shards: Mapping[int, Shard]
    """The furthest of each partition. It is the same object until one changes."""
    overwritten: frozenset[int]
    """Partitions whose last record is not that shard. Compaction would keep the wrong one."""

    def needs_sharing(self, progress: Progress, settings: dict[str, str], unsaved: bool) -> bool:
        """Whether a partition's owner should write its shard. Not while it is catching up."""
        known = self.shards.get(progress.partition)
        if known is None:
            return True
        if progress.position < known.progress.position:
            return False
        changed = (progress, settings, unsaved) != (known.progress, known.settings, known.unsaved)
        return changed or progress.partition in self.overwritten


class ShardBoard:
    """What the shard topic amounts to. One thread calls `take`; any may read `contents`."""

    def __init__(self, generation: int = 0) -> None:
        self.contents = BoardContents(generation, {}, frozenset())
        self._chunks: dict[int, dict[int, Chunk]] = defaultdict(dict)
        self._claims: dict[bytes, tuple[int, Identity]] = {}  # in the order of writing
        self._complaints = ThrottledLog(log)

    def identities(self) -> set[Identity]:
        """Whose map this is: that of the shards, or else of the first claim. Empty if nobody's."""
        generation, shards, _ = self.contents
        claims = [identity for of, identity in self._claims.values() if of == generation]
        return set(map(identity_of, shards.values())) or set(claims[:1])

    def take(self, records: Iterable[Record]) -> None:
        """Take the next records of the shard topic. Raises `NewerFormat`, unless it was deleted."""
        generation, before, _ = self.contents
        shards, overwritten = dict(before), set(self.contents.overwritten)
        # Decoded only at the end: at the start, most are followed by a further one.
        best: dict[int, list[Chunk]] = {}
        newer: dict[int, NewerFormat] = {}
        for record in records:
            key, value = record.key() or b"", record.value()
            name = key.partition(b"/")[0]
            if not name.isdigit():
                generation = max(generation, self._take_marker(key, value))
                continue
            partition = int(name)
            if value is None:
                for held in (shards, best, newer, self._chunks):
                    held.pop(partition, None)
                continue
            overwritten.add(partition)
            try:
                whole = self._add_chunk(partition, value)
            except NewerFormat as error:
                newer[partition], whole = error, None
            if whole:
                rival = best[partition][0] if partition in best else None
                known = rival or (shards[partition].progress if partition in shards else None)
                if known is None or whole[0].position >= known.position:
                    best[partition] = whole
                    overwritten.remove(partition)
                generation = max(generation, whole[0].position.generation)
        if newer:
            raise newer[min(newer)]
        for partition, whole in best.items():
            try:
                shards[partition] = join(whole, Shard)
            except Unreadable as error:
                self._complaints.warning("ignoring a shard of partition %d: %s", partition, error)
        shards = {n: s for n, s in shards.items() if s.progress.generation == generation}
        changed = bool(best) or shards.keys() != before.keys()
        self.contents = BoardContents(
            generation, shards if changed else before, frozenset(overwritten)
        )

    def _take_marker(self, key: bytes, value: bytes | None) -> int:
        """Its generation."""
        marker = read_marker(key)
        if marker is None or value is None:
            self._claims.pop(key, None)
            return 0
        if marker.claim:
            self._claims.setdefault(key, (marker.generation, marker.claim))
        return marker.generation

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
            other
            for _, other in sorted(chunks.items())
            if (other.digest, other.total) == (chunk.digest, chunk.total)
        ]
        if not is_complete(whole):
            return None
        chunks.clear()
        return whole
