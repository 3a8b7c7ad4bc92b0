"""The per-event loop of a replay."""

from collections.abc import Callable

from livemap.wire.avro_event import encode_event
from livemap.wire.json_event import encode_json_event
from livemap_producer.batch import Batch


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
        case_ids, activities, times, resources, ends = batch
        for at, case_id in enumerate(case_ids):
            if self._prefix is None:
                value = encode_json_event(
                    case_id, activities[at], times[at], resources[at], ends[at]
                )
            else:
                value = encode_event(
                    self._prefix, case_id, activities[at], times[at], resources[at], ends[at]
                )
            key = case_id.encode()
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
