"""The provisional violations that no record has proved yet, kept beside the checkpoints.

They are no part of a checkpoint, since they depend on when the events came. A partition's next
owner reads them, so that it can withdraw those that turn out false.

Before each checkpoint, its writer moves the entries that it knows up to the checkpoint's position.
So one from an earlier position is a former owner's write that came late, after an outage or a
freeze. That owner never sent the violation, and the checkpoint may well have proved it.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import msgspec

from livemap.kafka.topics import Topic
from livemap.kafka.writer import Outgoing, Writer
from livemap.messages.record import Record
from livemap.wire.stored import Position, Unproved

_KEY = re.compile(rb"provisional/(\d{1,9})/(\w+)")


class Ledger:
    """`entries` has those of the owned partitions, by partition and then by the violation's id."""

    def __init__(self, topic: Topic, writer: Writer) -> None:
        self.writer = writer
        self.entries: dict[int, dict[str, Unproved]] = {}
        self._homes = topic.partitions

    def read(self, records: Iterable[Record], wanted: set[int]) -> Iterator[Record]:
        """Pass the checkpoint topic's records on, and keep these partitions' entries from them."""
        found: dict[int, dict[str, Unproved]] = {number: {} for number in wanted}
        for record in records:
            if (key := _KEY.fullmatch(record.key() or b"")) and int(key[1]) in wanted:
                entries, its_id = found[int(key[1])], key[2].decode()
                entries.pop(its_id, None)
                with suppress(msgspec.DecodeError):  # A tombstone.
                    entries[its_id] = msgspec.msgpack.decode(record.value() or b"", type=Unproved)
            yield record
        self.entries |= found

    def add(self, partition: int, its_id: str, entry: Unproved) -> None:
        self._write(partition, its_id, msgspec.msgpack.encode(entry))
        self.entries.setdefault(partition, {})[its_id] = entry

    def renew(self, partition: int, position: Position) -> None:
        """Call it before a checkpoint at this position."""
        for its_id, entry in self._before(partition, position):
            self.add(partition, its_id, entry._replace(position=position))

    def drop_late(self, partition: int, position: Position) -> None:
        """Call it when the partition is restored from a checkpoint at this position."""
        for its_id, _ in self._before(partition, position):
            self.delete(partition, its_id)

    def _before(self, partition: int, position: Position) -> list[tuple[str, Unproved]]:
        return [it for it in self.entries.get(partition, {}).items() if it[1].position < position]

    def delete(self, partition: int, its_id: str) -> None:
        self._write(partition, its_id, None)
        self.entries.get(partition, {}).pop(its_id, None)

    def partition_of(self, its_id: str) -> int | None:
        return next((number for number, ids in self.entries.items() if its_id in ids), None)

    def _write(self, partition: int, its_id: str, value: bytes | None) -> None:
        key = f"provisional/{partition}/{its_id}".encode()
        self.writer.send(Outgoing(key, value, partition % self._homes))
