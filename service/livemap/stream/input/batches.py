"""The per-message loop: from a batch of records to their partitions' miners."""

from collections.abc import Callable, Mapping

from mypy_extensions import i64

from livemap.core.event import Event
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.errors import Unreadable
from livemap.kafka.turn import Turn
from livemap.messages.decoder import Decoder
from livemap.messages.hints import Hints
from livemap.messages.record import Record, headers_of
from livemap.messages.several import Several
from livemap.stream.input.keys import holds_case_id
from livemap.stream.state.partition import Partition
from livemap.wire.origin import gap_end_of, source_of


class BatchProcessor:
    """Counts records. `reject` gets each unreadable one, with the reason."""

    def __init__(
        self, decoder: Decoder, reject: Callable[[Record, str], None], skips_repeats: bool = False
    ) -> None:
        self._decoder = decoder
        self._hints = Hints(decoder, skips_repeats)
        self._reject = reject
        self._skips_repeats = skips_repeats

    def process(
        self,
        batch: list[Record],
        partitions: Mapping[int, Partition],
        signal: Callable[[Record], None],
        now: i64,
        turn: Turn | None = None,
    ) -> i64:
        """Count a batch, passing the client's errors and end-of-partition marks to `signal`.

        A record counts wholly or not at all, and never twice. So if the decoder or `reject`
        raises `Unavailable`, the same batch can be given again. `now` is in microseconds.
        It stops when the `turn` is over, and returns how many records it has dealt with.
        """
        if not batch:
            return 0
        # Looked up once for the batch: that is half the cost of each call.
        kind = type(batch[0])
        error_of, partition_of, offset_of = kind.error, kind.partition, kind.offset
        value_of, key_of, timestamp_of = kind.value, kind.key, kind.timestamp
        partition: Partition | None = None
        done: i64 = 0
        for record in batch:
            value: bytes | None = value_of(record)
            if turn is not None and not turn.admits(value):
                break
            done += 1
            key: bytes | None = key_of(record)
            if key is None and error_of(record) is not None:  # The client's own have no key.
                signal(record)
                continue
            number: i64 = partition_of(record)
            if partition is None or partition.number != number:
                partition = partitions[number]
            offset: i64 = offset_of(record)
            if offset < partition.offset:
                continue
            try:
                found = self._decoder.decode_value(value, record)
            except Unreadable as error:
                self._reject(record, str(error))
                partition.finish(offset, 1, 0)
                continue
            if found is None:
                partition.finish(offset, 0, 1)
                continue
            milliseconds: i64 = timestamp_of(record)[1]
            received: i64 = NO_TIME
            if 0 < milliseconds <= MAX_TIME // 1000:
                received = milliseconds * 1000
            if isinstance(found, Event):
                keyed = holds_case_id(key, found.case_id)
                origin = found.origin
                if origin is not None and (origin.after_gap or self._skips_repeats):
                    headers = headers_of(record)
                    if len(headers) > 0:
                        origin.gap_end = gap_end_of(headers)
                        found.source = source_of(headers, found.source)
                partition.count(offset, found, keyed, received)
            else:
                self._count_several(record, found, partition, received)
        if self._hints.wanted(now):
            self._hints.sample(batch[: int(done)], now)
        return done

    def _count_several(
        self, record: Record, found: Several, partition: Partition, received: i64
    ) -> None:
        if found.problems:
            self._reject(record, found.reason())  # first, since it may raise
        key = record.key()
        for event in found.events:
            partition.take(event, holds_case_id(key, event.case_id), received)
        partition.finish(record.offset(), len(found.problems), found.skipped)
