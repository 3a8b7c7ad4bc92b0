"""The per-message loop: from a batch of records to their partitions' miners."""

import hashlib
from collections.abc import Callable
from typing import Final

from msgspec.structs import replace
from mypy_extensions import i64

from livemap.core.limits import MAX_TIME
from livemap.core.miner import Miner
from livemap.errors import Unreadable
from livemap.wire.decoder import Decoder
from livemap.wire.fields import bytes_as_text
from livemap.wire.record import Record
from livemap.wire.stored import Checkpoint, Progress, Shard

_SAMPLED_CASES: Final = 64


class Partition:
    """A partition's miner, and how far it has read."""

    def __init__(self, miner: Miner, progress: Progress) -> None:
        self.miner = miner
        self._start = progress
        self.offset: i64 = progress.offset
        self.rejected: i64 = progress.rejected
        self.skipped: i64 = progress.skipped
        self.unkeyed: i64 = progress.unkeyed

    def progress(self) -> Progress:
        return replace(
            self._start,
            offset=self.offset,
            rejected=self.rejected,
            skipped=self.skipped,
            unkeyed=self.unkeyed,
        )

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.progress(), self.miner.dump())

    def shard(self, settings: dict[str, str]) -> Shard:
        recent = [
            int.from_bytes(hashlib.blake2b(case_id.encode(), digest_size=8).digest(), "big")
            for case_id in self.miner.cases.recent(_SAMPLED_CASES)
        ]
        return Shard(self.progress(), settings, self.miner.summary(), recent)


class Intake:
    """Counts records. `reject` gets each unreadable one, with the reason."""

    def __init__(self, decoder: Decoder, reject: Callable[[Record, str], None]) -> None:
        self.partitions: dict[int, Partition] = {}
        self._decoder = decoder
        self._reject = reject

    def take(self, batch: list[Record], signal: Callable[[Record], None]) -> None:
        """Count a batch, passing the client's errors and end-of-partition marks to `signal`.

        A record counts wholly or not at all, and never twice. So if the decoder or `reject`
        raises `Unavailable`, the same batch can be given again.
        """
        if not batch:
            return
        # Looked up once for the batch: that is half the cost of each call.
        kind = type(batch[0])
        error_of, partition_of, offset_of = kind.error, kind.partition, kind.offset
        for record in batch:
            if error_of(record) is not None:
                signal(record)
                continue
            partition = self.partitions[partition_of(record)]
            offset: i64 = offset_of(record)
            if offset >= partition.offset:
                self._take(record, partition)
                partition.offset = offset + 1

    def _take(self, record: Record, partition: Partition) -> None:
        try:
            event = self._decoder.decode(record)
        except Unreadable as error:
            self._reject(record, str(error))
            partition.rejected += 1
            return
        if event is None:
            partition.skipped += 1
            return
        if not _holds(record.key(), event.case_id):
            partition.unkeyed += 1
        miner = partition.miner
        received: i64 = MAX_TIME
        if miner.keeps_time:
            milliseconds = record.timestamp()[1]
            if 0 <= milliseconds < MAX_TIME // 1000:
                received = milliseconds * 1000
        miner.accept(event.case_id, event.activity, event.resource, event.time, event.end, received)


def _holds(key: bytes | None, case_id: str) -> bool:
    """Whether the key is the case id or has it inside, as change-data capture's JSON keys do."""
    if key is None:
        return False
    size: i64 = len(key)
    if size == len(case_id):  # nearly always the same ASCII, which needs no copy to compare
        at: i64 = 0
        while at < size and key[at] == ord(case_id[at]):
            at += 1
        return at == size and case_id.isascii()
    return case_id in bytes_as_text(key)
