"""The per-event loop of a replay."""

from collections.abc import Callable

from livemap.wire.avro_event import as_avro
from livemap.wire.json_event import as_json
from livemap_producer.batch import Batch, events_of


class Sender:
    """Encodes events and queues them, keyed by case.

    Args:
        prefix: what comes before an Avro event; None sends JSON.
        produce: the Kafka producer's method.
        make_room: called while the producer's queue is full.
    """

    def __init__(
        self,
        topic: str,
        prefix: bytes | None,
        produce: Callable[[str, bytes, bytes], None],
        make_room: Callable[[], None],
    ) -> None:
        self._topic = topic
        self._prefix = prefix
        self._produce = produce
        self._make_room = make_room
        self.events = 0
        self.bytes = 0

    def send(self, batch: Batch) -> None:
        for event in events_of(batch):
            key = event.case_id
            value = as_json(event) if self._prefix is None else as_avro(self._prefix, event)
            while not self._queued(value, key):
                self._make_room()
            self.events += 1
            self.bytes += len(value) + len(key)

    def _queued(self, value: bytes, key: bytes) -> bool:
        try:
            self._produce(self._topic, value, key)
        except BufferError:
            return False
        return True
