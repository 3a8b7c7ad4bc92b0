"""Every partition's map, as the instances share them through a compacted topic."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from livemap.errors import NewerFormat, Unreadable
from livemap.messages.record import Record
from livemap.throttle import ThrottledLog
from livemap.wire.chunks import Chunk, decode_chunk, encode_chunk, is_complete, join, split
from livemap.wire.markers import Identity, read_marker
from livemap.wire.stored import Progress, Shard
from livemap.wire.updates import Base, ShardUpdate, updated

log = logging.getLogger(__name__)

_UPDATE = "+"


def shard_records(shard: Shard | ShardUpdate, size: int) -> list[tuple[bytes, bytes]]:
    """Keys and values. The keys are those of the last of its kind, which compaction then drops."""
    kind = _UPDATE if isinstance(shard, ShardUpdate) else ""
    return [
        (f"{shard.progress.partition}/{kind}{chunk.number}".encode(), encode_chunk(chunk))
        for chunk in split(shard, size)
    ]


class _Written:
    """A whole shard, or an update to one. At the start most are passed over, and never decoded."""

    def __init__(self, chunks: list[Chunk], whole: "_Written | None") -> None:
        self.position = chunks[0].position
        self.whole = whole
        self._chunks = chunks

    @cached_property
    def shard(self) -> Shard:
        """Raises `Unreadable`."""
        if self.whole is None:
            return join(self._chunks, Shard)
        return updated(self.whole.base(), join(self._chunks, ShardUpdate))

    def base(self) -> Base:
        if self.whole is not None:
            return self.whole.base()
        return Base(self._chunks[0].digest, self.shard.summary.pages)


def identity_of(shard: Shard) -> Identity:
    return Identity(shard.progress.topic, shard.summary.settings.nodes)


def retired_among(shards: Sequence[Shard]) -> set[int]:
    """The indices of the shards whose partitions a re-created topic no longer has.

    They are part of the sum, but nobody mines them.
    """
    count = max(((s.progress.epoch, s.progress.partitions) for s in shards), default=(0, 0))[1]
    return {index for index, shard in enumerate(shards) if shard.progress.partition >= count}


class BoardContents(NamedTuple):
    generation: int
    shards: Mapping[int, Shard]
    """The furthest of each partition. It is the same object until one changes."""
    overwritten: frozenset[int]
    """Partitions whose last record is not that shard. Compaction would keep the wrong one."""
    bases: Mapping[int, Base] = {}
    """What each of the others' next shard may build on."""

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
        self._chunks: dict[int, dict[bytes, Chunk]] = defaultdict(dict)
        self._last_whole: dict[int, _Written] = {}
        self._claims: dict[bytes, tuple[int, Identity]] = {}  # in the order of writing
        self._complaints = ThrottledLog(log)

    def identities(self) -> set[Identity]:
        """Whose map this is: that of the shards, or else of the first claim. Empty if nobody's."""
        generation, shards, *_ = self.contents
        claims = [identity for of, identity in self._claims.values() if of == generation]
        return set(map(identity_of, shards.values())) or set(claims[:1])

    def take(self, records: Iterable[Record]) -> None:
        """Take the next records of the shard topic. Raises `NewerFormat`, unless it was deleted."""
        generation, before, *_ = self.contents
        shards, overwritten = dict(before), set(self.contents.overwritten)
        bases = dict(self.contents.bases)
        best: dict[int, _Written] = {}
        newer: dict[int, NewerFormat] = {}
        for record in records:
            key, value = record.key() or b"", record.value()
            name = key.partition(b"/")[0]
            if not name.isdigit():
                generation = max(generation, self._take_marker(key, value))
                continue
            partition = int(name)
            if value is None:
                for held in (shards, best, newer, bases, self._chunks, self._last_whole):
                    held.pop(partition, None)
                continue
            overwritten.add(partition)
            try:
                written = self._add_chunk(partition, key, value)
            except NewerFormat as error:
                newer[partition], written = error, None
            if written:
                known = shards[partition].progress if partition in shards else None
                rival = best.get(partition, known)
                if rival is None or written.position >= rival.position:
                    best[partition] = written
                    overwritten.remove(partition)
                generation = max(generation, written.position.generation)
        if newer:
            raise newer[min(newer)]
        for partition, written in best.items():
            for each in filter(None, (written, written.whole)):
                if partition in shards and each.position < shards[partition].progress.position:
                    break
                try:
                    shards[partition], bases[partition] = each.shard, each.base()
                    break
                except Unreadable as error:
                    self._complain(partition, error)
                    overwritten.add(partition)
        shards = {n: s for n, s in shards.items() if s.progress.generation == generation}
        changed = bool(best) or shards.keys() != before.keys()
        self.contents = BoardContents(
            generation, shards if changed else before, frozenset(overwritten), bases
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

    def _add_chunk(self, partition: int, key: bytes, value: bytes) -> _Written | None:
        """What this chunk completes, if anything."""
        is_update = _UPDATE.encode() in key
        if not is_update:  # Compaction may now drop a part of the last one.
            self._last_whole.pop(partition, None)
        try:
            chunk = decode_chunk(value, f"shard of partition {partition}")
        except Unreadable as error:
            self._complain(partition, error)
            return None
        held = self._chunks[partition]
        held[key] = chunk
        chunks = sorted(
            (c for c in held.values() if (c.digest, c.total) == (chunk.digest, chunk.total)),
            key=lambda each: each.number,
        )
        if not is_complete(chunks):
            return None
        held.clear()
        if not is_update:
            self._last_whole[partition] = _Written(chunks, None)
            return self._last_whole[partition]
        whole = self._last_whole.get(partition)
        return whole and _Written(chunks, whole)

    def _complain(self, partition: int, error: Unreadable) -> None:
        self._complaints.warning("ignoring a shard of partition %d: %s", partition, error)
