"""The per-message loop: from a batch of records to their partitions' queues."""

from collections.abc import Callable, Mapping

from mypy_extensions import i64

from livemap.core.event import Event
from livemap.core.judge import DAY
from livemap.errors import Unreadable
from livemap.messages.decoder import Decoder
from livemap.messages.record import Record
from livemap.messages.several import in_order_of_time
from livemap_producer.gather.partition import SourcePartition


class RecordSorter:
    """`decoders` has one for each source, by topic. `reject` gets each unreadable record."""

    def __init__(
        self,
        decoders: Mapping[str, list[Decoder]],
        partitions: Mapping[tuple[str, int], SourcePartition],
        reject: Callable[[Record, str], None],
    ) -> None:
        self._decoders = decoders
        self._partitions = partitions
        self._reject = reject

    def sort(self, batch: list[Record], signal: Callable[[Record], None], now: i64) -> None:
        """Queue a batch's events, passing the client's errors and marks to `signal`.

        A record is queued wholly or not at all, and never twice. So after `Unavailable`, the
        same batch can be given again. `now` is in microseconds.
        """
        if not batch:
            return
        kind = type(batch[0])
        error_of, topic_of, partition_of = kind.error, kind.topic, kind.partition
        offset_of, value_of = kind.offset, kind.value
        partition: SourcePartition | None = None
        decoders: list[Decoder] = []
        for record in batch:
            if error_of(record) is not None:
                signal(record)
                continue
            topic: str = topic_of(record)
            number: i64 = partition_of(record)
            if partition is None or partition.number != number or partition.topic != topic:
                partition, decoders = self._partitions[topic, number], self._decoders[topic]
            offset: i64 = offset_of(record)
            if offset < partition.offset:
                continue
            events = self._events(value_of(record), record, decoders, partition)
            partition.move_to(offset)
            for index, event in enumerate(events):
                partition.add(event, offset, index, now + DAY)
            partition.offset = offset + 1

    def _events(
        self,
        value: bytes | None,
        record: Record,
        decoders: list[Decoder],
        partition: SourcePartition,
    ) -> list[Event]:
        events: list[Event] = []
        rejected: i64 = 0
        skipped: i64 = 0
        reason = ""
        for decoder in decoders:
            try:
                found = decoder.decode_value(value, record)
            except Unreadable as error:
                rejected, reason = rejected + 1, reason or str(error)
                continue
            if found is None:
                skipped += 1
            elif not isinstance(found, Event):
                events += found.events
                skipped += found.skipped
                if found.problems:
                    rejected, reason = rejected + len(found.problems), reason or found.reason()
            elif found.origin is None:
                events.append(found)
            else:  # It may have been sent twice, and a new position would hide that.
                rejected, reason = rejected + 1, "the event has been gathered once already"
        if rejected > 0:
            self._reject(record, reason)
        if len(decoders) > 1:
            events = in_order_of_time(events)
        partition.rejected += rejected
        partition.skipped += skipped
        return events
