"""Saving partitions to a compacted topic, and finding them again."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from livemap.errors import Unreadable
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.kafka.topics import Topic
from livemap.kafka.writer import Writer
from livemap.wire.chunks import Chunk, decode_chunk, encode_chunk, join, split
from livemap.wire.record import Record
from livemap.wire.stored import Checkpoint, Position, Progress

log = logging.getLogger(__name__)

# PARTITION/EPOCH/OFFSET/DIGEST/NUMBER. Every version of the format begins its keys with PARTITION/.
_PARTITION = re.compile(rb"(\d{1,9})/")
_POSITION = re.compile(rb"\d+/(\d{1,20})/(\d{1,20})/")
_KEPT = 2  # so that damage to the newest costs only the events since the one before


@dataclass
class Saved:
    """The records of one checkpoint, whole or not."""

    position: Position
    home: int
    """The partition of the checkpoint topic that they are in."""
    values: dict[bytes, bytes] = field(default_factory=dict)
    """By key. The values are let go once they have been looked at."""
    whole: bool = False


def collect(records: Iterable[Record], wanted: set[int]) -> dict[int, list[Saved]]:
    """What is left of each wanted partition's checkpoints after deletions, the furthest last."""
    found: dict[int, dict[tuple[int, bytes], Saved]] = defaultdict(dict)
    for record in records:
        key, value = record.key() or b"", record.value()
        owner = _PARTITION.match(key)
        if owner is None or int(owner[1]) not in wanted:
            continue
        at = _POSITION.match(key)
        position = Position(int(at[1]), int(at[2])) if at else Position(0, 0)
        group, name = found[int(owner[1])], (record.partition(), key.rpartition(b"/")[0])
        saved = group.pop(name, None) or Saved(position, record.partition())
        if value is None:
            saved.values.pop(key, None)
        else:
            saved.values[key] = value
        if saved.values:
            group[name] = saved
    return {n: sorted(group.values(), key=lambda s: s.position) for n, group in found.items()}


def furthest(partition: int, candidates: list[Saved]) -> Checkpoint | None:
    """The furthest whole checkpoint. Raises `NewerFormat` if a later release wrote any."""
    what = f"checkpoint of partition {partition}"
    chunks = [_sound_chunks(saved, what) for saved in candidates]
    for saved, parts in zip(reversed(candidates), reversed(chunks), strict=True):
        try:
            checkpoint = join(parts, Checkpoint)
        except Unreadable as error:
            log.warning("passing over the %s at offset %d: %s", what, saved.position.offset, error)
        else:
            saved.whole = True
            return checkpoint
    return None


def _sound_chunks(saved: Saved, what: str) -> list[Chunk]:
    chunks = []
    for key, value in saved.values.items():
        saved.values[key] = b""
        try:
            chunks.append(decode_chunk(value, what))
        except Unreadable:
            continue  # `join` reports it as missing.
    return sorted(chunks, key=lambda chunk: chunk.number)


class CheckpointStore:
    """Methods raise `Unavailable` if Kafka does not answer, and can then be called again."""

    def __init__(self, cluster: Cluster, topic: Topic) -> None:
        self._cluster = cluster
        self._topic = topic
        self._writer = Writer(cluster)
        self._saved: dict[int, list[Saved]] = {}
        self._pending: list[tuple[Progress, Saved]] = []

    def load(self, partitions: set[int]) -> dict[int, Checkpoint | None]:
        homes = {self._home(partition) for partition in partitions}
        with Reader(self._cluster, self._topic) as reader:
            found = collect(reader.read_all(homes), partitions)
            # The checkpoint topic may have been given more partitions, which moves every home.
            if missing := {partition for partition in partitions if not found.get(partition)}:
                found |= collect(reader.read_all(), missing)
        self._pending = [entry for entry in self._pending if entry[0].partition not in partitions]
        self._saved |= {partition: found.get(partition, []) for partition in partitions}
        return {partition: furthest(partition, self._saved[partition]) for partition in partitions}

    def begin(self, checkpoints: Iterable[Checkpoint]) -> None:
        """Queue them. Call it only while the store is not `busy`."""
        for checkpoint in checkpoints:
            self._pending.append((checkpoint.progress, self._write(checkpoint)))

    @property
    def busy(self) -> bool:
        return bool(self._pending or self._writer.unconfirmed)

    def settle(self) -> list[Progress]:
        """The checkpoints that have now been acknowledged. Only then are older ones deleted."""
        self._writer.check()
        if self._writer.unconfirmed:
            return []
        done, self._pending = self._pending, []
        for progress, saved in done:
            saved.whole = True
            self._delete_older(progress.partition)
        return [progress for progress, _ in done]

    def wait(self, seconds: float) -> None:
        self._writer.confirm(seconds)

    def _write(self, checkpoint: Checkpoint) -> Saved:
        partition = checkpoint.progress.partition
        saved = Saved(checkpoint.progress.position, self._home(partition))
        chunks = split(checkpoint, self._cluster.max_message_bytes)
        saved.values = {checkpoint_key(partition, chunk): b"" for chunk in chunks}
        # Writing the same keys again replaces them, so they must not be deleted as an older copy.
        others = [s for s in self._saved[partition] if not s.values.keys() & saved.values.keys()]
        self._saved[partition] = [*others, saved]
        for key, chunk in zip(saved.values, chunks, strict=True):
            self._writer.send(self._topic.name, key, encode_chunk(chunk), saved.home)
        return saved

    def _delete_older(self, partition: int) -> None:
        """Anything further than this owner has come may be a truer owner's, and stays."""
        known = self._saved[partition]
        kept = [saved for saved in known if saved.whole][-_KEPT:]
        for saved in known.copy():
            if saved not in kept and saved.position <= kept[-1].position:
                for key in saved.values:
                    self._writer.send(self._topic.name, key, None, saved.home)
                known.remove(saved)

    def _home(self, partition: int) -> int:
        return partition % self._topic.partitions


def checkpoint_key(partition: int, chunk: Chunk) -> bytes:
    epoch, offset = chunk.position
    return f"{partition}/{epoch}/{offset}/{chunk.digest.hex()}/{chunk.number}".encode()
