"""Checkpoints on their compacted topic: writing them, finding them again, and deleting them."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from livemap.errors import TooLarge, Unreadable
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.kafka.topics import Topic
from livemap.kafka.writer import Outgoing, Writer
from livemap.messages.record import Record
from livemap.stream.output.ledger import Ledger
from livemap.wire.chunks import Chunk, decode_chunk, encode_chunk, join, split
from livemap.wire.stored import Checkpoint, Position, Progress

log = logging.getLogger(__name__)

# PARTITION/EPOCH/OFFSET/DIGEST/NUMBER. Every version of the format begins its keys with PARTITION/.
_PARTITION = re.compile(rb"(\d{1,9})/")
_POSITION = re.compile(rb"\d+/(\d{1,20})/(\d{1,20})/")
_KEPT = 2  # so that damage to the newest costs only the events since the one before

_Item = TypeVar("_Item")


@dataclass
class StoredCheckpoint:
    """The records of one checkpoint, whole or not."""

    position: Position
    home: int
    """The partition of the checkpoint topic that they are in."""
    values: dict[bytes, bytes] = field(default_factory=dict)
    """The records' values by key. Each is dropped once it has been decoded."""
    whole: bool = False


def collect(records: Iterable[Record], wanted: set[int]) -> dict[int, list[StoredCheckpoint]]:
    """What is left of each wanted partition's checkpoints after deletions, as they were written."""
    found: dict[int, dict[tuple[int, bytes], StoredCheckpoint]] = defaultdict(dict)
    for record in records:
        key, value = record.key() or b"", record.value()
        owner = _PARTITION.match(key)
        if owner is None or int(owner[1]) not in wanted:
            continue
        at = _POSITION.match(key)
        position = Position(0, int(at[1]), int(at[2])) if at else Position(0, 0, 0)
        group, name = found[int(owner[1])], (record.partition(), key.rpartition(b"/")[0])
        stored = group.pop(name, None) or StoredCheckpoint(position, record.partition())
        if value is None:
            stored.values.pop(key, None)
        else:
            stored.values[key] = value
        if stored.values:
            group[name] = stored
    return {number: list(group.values()) for number, group in found.items()}


def furthest(
    partition: int, candidates: list[StoredCheckpoint], generation: int
) -> Checkpoint | None:
    """The furthest whole checkpoint that is not from before a reset. It sorts `candidates`.

    Raises `NewerFormat` if a later release wrote any of them.
    """
    what = f"checkpoint of partition {partition}"
    chunks = {id(stored): _valid_chunks(stored, what, generation) for stored in candidates}
    candidates.sort(key=lambda stored: stored.position)
    for stored in reversed(candidates):
        if stored.position.generation < generation:
            break
        try:
            checkpoint = join(chunks[id(stored)], Checkpoint)
        except Unreadable as error:
            log.warning("passing over the %s at offset %d: %s", what, stored.position.offset, error)
        else:
            stored.whole = True
            return checkpoint
    return None


def _valid_chunks(stored: StoredCheckpoint, what: str, generation: int) -> list[Chunk]:
    """A checkpoint's chunks that can be decoded.

    It also completes `stored.position`, since only the chunks tell their generation.
    """
    chunks = []
    for key, value in stored.values.items():
        stored.values[key] = b""
        try:
            chunks.append(decode_chunk(value, what))
        except Unreadable:
            continue  # `join` reports it as missing.
    chunks.sort(key=lambda chunk: chunk.number)
    stored.position = (
        chunks[0].position if chunks else stored.position._replace(generation=generation)
    )
    # The same checkpoint may once have been cut into more chunks.
    return [chunk for chunk in chunks if chunk.total == chunks[0].total]


class CheckpointStore:
    """Reads, writes and deletes checkpoints on their topic.

    Methods raise `Unavailable` if Kafka does not answer, and can then be called again.
    """

    def __init__(
        self, cluster: Cluster, topic: Topic, writer: Writer, ledger: Ledger | None = None
    ) -> None:
        self._ledger = ledger
        self._cluster = cluster
        self._topic = topic
        self._writer = writer
        self._stored: dict[int, list[StoredCheckpoint]] = {}
        self._pending: list[tuple[Progress, StoredCheckpoint]] = []

    def load(
        self, partitions: set[int], generation: int, meanwhile: Callable[[], None] = lambda: None
    ) -> dict[int, Checkpoint | None]:
        """It calls `meanwhile` between its steps."""
        homes = {self._home(partition) for partition in partitions}
        with Reader(self._cluster, self._topic) as reader:
            records: Iterable[Record] = _interleaved(reader.read_all(homes), meanwhile)
            if self._ledger:
                records = self._ledger.read(records, partitions)
            found = collect(records, partitions)
            # The checkpoint topic may have been given more partitions, which moves every home.
            if missing := {partition for partition in partitions if not found.get(partition)}:
                found |= collect(_interleaved(reader.read_all(), meanwhile), missing)
        self._pending = [entry for entry in self._pending if entry[0].partition not in partitions]
        self._stored |= {partition: found.get(partition, []) for partition in partitions}
        chosen = {
            n: furthest(n, self._stored[n], generation) for n in _interleaved(partitions, meanwhile)
        }
        for number, checkpoint in chosen.items():
            if self._ledger and checkpoint:
                self._ledger.drop_late(number, checkpoint.progress.position)
        return chosen

    def prepare(self, progress: Progress) -> None:
        """For a checkpoint that is about to be taken, and must wait for the ledger's writer."""
        if self._ledger:
            self._ledger.renew(progress.partition, progress.position)

    def begin(self, checkpoints: Iterable[Checkpoint]) -> None:
        """Queue all of the checkpoints or none. Call it only while the store is not `busy`."""
        self._pending = [(each.progress, self._write(each)) for each in checkpoints]

    @property
    def busy(self) -> bool:
        return bool(self._pending or self._writer.unconfirmed)

    def settle(self) -> list[Progress]:
        """The checkpoints that have now been acknowledged. Only then are older ones deleted.

        After `TooLarge`, begin them again.
        """
        try:
            self._writer.check()
        except TooLarge:
            self._pending = []
            raise
        if self._writer.unconfirmed:
            return []
        done, self._pending = self._pending, []
        for progress, stored in done:
            stored.whole = True
            self._delete_older(progress.partition)
        return [progress for progress, _ in done]

    def _write(self, checkpoint: Checkpoint) -> StoredCheckpoint:
        partition = checkpoint.progress.partition
        chunks = {checkpoint_key(partition, c): c for c in split(checkpoint, self._writer.room)}
        stored = StoredCheckpoint(checkpoint.progress.position, self._home(partition))
        stored.values = dict.fromkeys(chunks, b"")
        # Writing the same keys again replaces them, so they must not be deleted as an older copy.
        known = self._stored[partition]
        for same in [each for each in known if each.values.keys() & chunks.keys()]:
            stored.values |= same.values
            known.remove(same)
        known.append(stored)
        for key, chunk in chunks.items():
            self._writer.send(Outgoing(key, encode_chunk(chunk), stored.home))
        return stored

    def _delete_older(self, partition: int) -> None:
        """Delete the partition's superseded checkpoints.

        A checkpoint further than this instance has come is another owner's, and stays.
        """
        known = self._stored[partition]
        kept = [stored for stored in known if stored.whole][-_KEPT:]
        for stored in known.copy():
            if stored not in kept and stored.position <= kept[-1].position:
                for key in stored.values:
                    self._writer.send(Outgoing(key, None, stored.home))
                known.remove(stored)

    def _home(self, partition: int) -> int:
        return partition % self._topic.partitions


def _interleaved(items: Iterable[_Item], meanwhile: Callable[[], None]) -> Iterator[_Item]:
    for item in items:
        yield item
        meanwhile()


def checkpoint_key(partition: int, chunk: Chunk) -> bytes:
    _, epoch, offset = chunk.position
    return f"{partition}/{epoch}/{offset}/{chunk.digest.hex()}/{chunk.number}".encode()
