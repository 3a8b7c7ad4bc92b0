"""The records of the partitions that this instance owns."""

import logging
import re
from collections.abc import Mapping

from confluent_kafka import KafkaError, KafkaException, TopicPartition

from livemap.errors import Unavailable
from livemap.kafka.cluster import Cluster, close_client
from livemap.kafka.errors import failure, is_damage
from livemap.messages.record import Record
from livemap.stream.input.batches import BatchProcessor
from livemap.stream.state.partition import Partition
from livemap.throttle import ThrottledLog

log = logging.getLogger(__name__)

_BATCH = 500  # More would push the miner's state out of the processor's cache.
_BATCHES_A_TURN = 8
_WAIT_SECONDS = 0.02
# Only the error's text tells that a new leader had less than was read from the old one.
_TRUNCATION = re.compile(r"broker end offset is (-?\d+)")


class DamagedRecords(Unavailable):
    """The client could not unpack some records, and would pass over them. Fetch them again."""


def truncated_at(error: KafkaError, offset: int) -> int | None:
    """The first lost offset, if the client stopped because records before `offset` were cut off."""
    found = _TRUNCATION.search(error.str())
    if found is None or int(found[1]) >= offset:
        return None
    return offset if int(found[1]) < 0 else int(found[1])


class InputConsumer:
    """Reads on from where each partition stands. Any change to them needs a new consumer."""

    def __init__(self, cluster: Cluster, partitions: Mapping[int, Partition]) -> None:
        self._topic = cluster.settings.topic
        self._clock = cluster.clock
        self._partitions = partitions
        self._batch: list[Record] = []
        self._complaints = ThrottledLog(log)
        self.stopped_at: float | None = None
        """When the client stopped fetching a partition that no longer has the offset to read."""
        self.truncated: dict[int, int] = {}
        """For a partition that has lost its tail, the first offset that was lost."""
        # Resetting the offset would pass over a gap in silence.
        self._consumer = cluster.consumer({}, {"auto.offset.reset": "error"})
        self._consumer.assign(
            [TopicPartition(self._topic, n, owned.offset) for n, owned in partitions.items()]
        )

    def fetch(self) -> bool:
        """Wait briefly for a batch, unless one is held, and say whether there is one."""
        if not self._batch:
            self._batch = list(self._consumer.consume(_BATCH, _WAIT_SECONDS))
        return bool(self._batch)

    @property
    def saturated(self) -> bool:
        """Whether records are coming faster than they are counted."""
        return len(self._batch) == _BATCH

    def count(self, processor: BatchProcessor) -> None:
        """Count the batch, and a few more if they are waiting.

        After `Unavailable`, the batch is kept for the next call.
        """
        for later in reversed(range(_BATCHES_A_TURN)):
            now, saturated = round(self._clock.wall() * 1e6), self.saturated
            processor.process(self._batch, self._partitions, self._signal, now)
            self._batch = []
            if not (later and saturated and self.stopped_at is None):
                return
            self._batch = list(self._consumer.consume(_BATCH, 0))

    def ends(self) -> dict[int, int]:
        """The next offset of each partition, as of the last fetch."""
        ends = {}
        for number in self._partitions:
            try:
                wanted = TopicPartition(self._topic, number)
                ends[number] = self._consumer.get_watermark_offsets(wanted, cached=True)[1]
            except KafkaException:
                continue
        return ends

    def close(self) -> None:
        self._batch = []
        close_client(self._consumer)

    def _signal(self, record: Record) -> None:
        error, number = record.error(), record.partition()
        if error.code() == KafkaError._PARTITION_EOF:
            # Transaction markers take up offsets, so the end may lie beyond the last record.
            self._partitions[number].move_to(record.offset())
        elif error.code() == KafkaError._AUTO_OFFSET_RESET:
            self.stopped_at = self._clock.now()
            if (lost := truncated_at(error, self._partitions[number].offset)) is not None:
                self.truncated[number] = lost
        elif is_damage(error):
            raise DamagedRecords(f"cannot read partition {number} of {self._topic}: {error.str()}")
        elif isinstance(problem := failure(error, f"read {self._topic}"), Unavailable):
            self._complaints.warning("%s", problem)
        else:
            raise problem
