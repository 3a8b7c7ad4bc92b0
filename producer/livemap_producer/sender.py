"""The per-event loop of a replay."""

from collections.abc import Callable, Iterator

from livemap.core.event import Event
from livemap.wire.avro_event import as_avro, has_details
from livemap.wire.json_event import as_json
from livemap.wire.schemas import DETAILED_PREFIX
from livemap_producer.batch import Batch, events_of


class Sender:
    """Encodes events and queues them, keyed by case.

    Args:
        prefix: what comes before an Avro event; None sends JSON.
        produce: the Kafka producer's method.
        make_room: called while the producer's queue is full.
        register_details: gives the prefix of an event that `has_details`, if that is a registry's.
            It is called once, for the first such event.
    """

    def __init__(
        self,
        topic: str,
        prefix: bytes | None,
        produce: Callable[[str, bytes, bytes], None],
        make_room: Callable[[], None],
        register_details: Callable[[], bytes] | None = None,
    ) -> None:
        self._topic = topic
        self._prefix = prefix
        self._produce = produce
        self._make_room = make_room
        self._register_details = register_details
        self._detailed_prefix = DETAILED_PREFIX
        self.events = 0
        self.bytes = 0

    def send(self, batch: Batch) -> None:
        self.send_events(events_of(batch))

    def send_events(self, events: Iterator[Event]) -> None:
        for event in events:
            key = event.case_id
            value = self._encoded(event)
            while not self._queued(value, key):
                self._make_room()
            self.events += 1
            self.bytes += len(value) + len(key)

    def _encoded(self, event: Event) -> bytes:
        if self._prefix is None:
            return as_json(event)
        if not has_details(event):
            return as_avro(self._prefix, event)
        if self._register_details is not None:
            self._detailed_prefix, self._register_details = self._register_details(), None
        return as_avro(self._detailed_prefix, event)

    def _queued(self, value: bytes, key: bytes) -> bool:
        try:
            self._produce(self._topic, value, key)
        except BufferError:
            return False
        return True
