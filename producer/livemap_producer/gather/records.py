"""The per-message loop: from a batch of records to their partitions' queues."""

from collections.abc import Callable, Mapping

from mypy_extensions import i64

from livemap.core.event import Event
from livemap.core.judge import DAY
from livemap.errors import Unreadable
from livemap.kafka.turn import Turn
from livemap.messages.decoder import Decoder
from livemap.messages.framed import FramedReader
from livemap.messages.paths import FIXED, FROM_TOPIC
from livemap.messages.record import Record
from livemap.messages.several import in_order_of_time
from livemap.wire.origin import source_digest, source_headers
from livemap_producer.gather.overlap import Overlap
from livemap_producer.gather.partition import SourcePartition
from livemap_producer.gather.sources import Source


class SourceDecoder:
    """Reads one source's events, and marks them as its own."""

    def __init__(self, source: Source, registry: FramedReader | None) -> None:
        self.decoder = Decoder(source.new_fields(), registry)
        identity = (source.topic, source.activity, source.each)
        is_fixed = source.activity == FROM_TOPIC or (source.activity or "").startswith(FIXED)
        self.digest: i64 = 0 if is_fixed else source_digest(*identity)
        """A source with only one activity tells of no status: its next event is another step."""
        scope = source_digest(*identity, source.case, source.timestamp)
        self._id_prefix = f"{scope:x}/".encode()

    def mark(self, event: Event) -> Event:
        """Two tables may each have a row 1, and two sources may read one message's id."""
        event.source = self.digest
        if event.event_id is not None:
            event.event_id = self._id_prefix + event.event_id
        return event


class TopicDecoder:
    """The sources that read one topic, in the file's order."""

    def __init__(self, sources: list[Source], registry: FramedReader | None) -> None:
        self.sources = [SourceDecoder(source, registry) for source in sources]
        self.headers = {int(it.digest): source_headers(it.digest) for it in self.sources}
        """By `Event.source`."""
        self.is_one_status = len(self.headers) == 1 and 0 not in self.headers


class RecordSorter:
    """Decodes records, and queues their events.

    Args:
        decoders: for each partition, what reads its records before which offset, in that order.
        reject: gets each unreadable record.
    """

    def __init__(
        self,
        decoders: Mapping[tuple[str, int], list[tuple[int, TopicDecoder]]],
        partitions: Mapping[tuple[str, int], SourcePartition],
        reject: Callable[[Record, str], None],
        overlap: Overlap,
    ) -> None:
        self._decoders = decoders
        self._partitions = partitions
        self._reject = reject
        self._overlap = overlap

    def sort(
        self, batch: list[Record], signal: Callable[[Record], None], now: i64, turn: Turn
    ) -> i64:
        """Queue a batch's events, passing the client's errors and marks to `signal`.

        A record is queued wholly or not at all, and never twice. So after `Unavailable`, the
        same batch can be given again. `now` is in microseconds. It stops when the `turn` is over,
        and returns how many records it has dealt with.
        """
        if not batch:
            return 0
        kind = type(batch[0])
        error_of, topic_of, partition_of = kind.error, kind.topic, kind.partition
        offset_of, value_of = kind.offset, kind.value
        partition: SourcePartition | None = None
        decoder: TopicDecoder | None = None
        until: i64 = 0
        done: i64 = 0
        for record in batch:
            value: bytes | None = value_of(record)
            if not turn.admits(value):
                break
            done += 1
            if error_of(record) is not None:
                signal(record)
                continue
            topic: str = topic_of(record)
            number: i64 = partition_of(record)
            if partition is None or partition.number != number or partition.topic != topic:
                partition, decoder = self._partitions[topic, number], None
            offset: i64 = offset_of(record)
            if offset < partition.offset:
                continue
            if decoder is None or offset >= until:
                until, decoder = self._decoder_at(topic, number, offset)
            events = self._events(value, record, decoder.sources, partition)
            partition.move_to(offset)
            # A header costs as much again to send, and an event's origin mostly does as well.
            alone = partition.has_topic_id and decoder.is_one_status
            for index, event in enumerate(events):
                headers = None if alone else decoder.headers[event.source]
                partition.add(event, offset, index, now + DAY, headers)
                if not self._overlap.is_settled:
                    self._overlap.note(topic, event)
            partition.offset = offset + 1
        return done

    def _decoder_at(self, topic: str, number: int, offset: int) -> tuple[int, TopicDecoder]:
        decoders = self._decoders[topic, number]
        while decoders[0][0] <= offset:
            del decoders[0]
        return decoders[0]

    def _events(
        self,
        value: bytes | None,
        record: Record,
        sources: list[SourceDecoder],
        partition: SourcePartition,
    ) -> list[Event]:
        events: list[Event] = []
        rejected: i64 = 0
        skipped: i64 = 0
        reason = ""
        for source in sources:
            try:
                found = source.decoder.decode_value(value, record)
            except Unreadable as error:
                rejected, reason = rejected + 1, reason or str(error)
                continue
            if found is None:
                skipped += 1
            elif not isinstance(found, Event):
                events += [source.mark(event) for event in found.events]
                skipped += found.skipped
                if found.problems:
                    rejected, reason = rejected + len(found.problems), reason or found.reason()
            elif found.origin is None:
                events.append(source.mark(found))
            else:  # It may have been sent twice, and a new position would hide that.
                rejected, reason = rejected + 1, "the event has been gathered once already"
        if rejected > 0:
            self._reject(record, reason)
        if len(sources) > 1:
            events = in_order_of_time(events)
        partition.rejected += rejected
        partition.skipped += skipped
        return events
