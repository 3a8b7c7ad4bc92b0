"""The records of the partitions that this instance owns."""

import logging

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from livemap.errors import Unavailable
from livemap.kafka.cluster import Cluster, failure
from livemap.stream.intake import Intake
from livemap.throttle import ThrottledLog
from livemap.wire.record import Record

log = logging.getLogger(__name__)

_BATCH = 2000
_WAIT_SECONDS = 0.02


class Feed:
    """Reads from where each of an intake's partitions stands. Any change needs a new feed."""

    def __init__(self, cluster: Cluster, intake: Intake) -> None:
        self._topic = cluster.settings.topic
        self._intake = intake
        self._batch: list[Record] = []
        self._complaints = ThrottledLog(log)
        self.out_of_range = False
        """Whether the topic no longer has an offset that this feed was to read."""
        # Resetting the offset would pass over a gap in silence.
        self._consumer: Consumer = cluster.consumer({}, {"auto.offset.reset": "error"})
        self._consumer.assign(
            [TopicPartition(self._topic, n, owned.offset) for n, owned in intake.partitions.items()]
        )

    def fetch(self) -> bool:
        """Wait briefly for a batch, and say whether there is one."""
        if not self._batch:
            self._batch = list(self._consumer.consume(_BATCH, _WAIT_SECONDS))
        return bool(self._batch)

    def count(self) -> None:
        """Count the batch. After `Unavailable` it is kept for the next call."""
        self._intake.take(self._batch, self._signal)
        self._batch = []

    def lags(self) -> dict[int, int]:
        """By partition, as of the last fetch."""
        lags = {}
        for number, owned in self._intake.partitions.items():
            try:
                wanted = TopicPartition(self._topic, number)
                _, high = self._consumer.get_watermark_offsets(wanted, cached=True)
            except KafkaException:
                continue
            lags[number] = max(0, high - owned.offset)
        return lags

    def close(self) -> None:
        self._batch = []
        self._consumer.close()

    def _signal(self, record: Record) -> None:
        error = record.error()
        if error.code() == KafkaError._PARTITION_EOF:
            # Transaction markers take up offsets, so the end may lie beyond the last record.
            owned = self._intake.partitions[record.partition()]
            owned.offset = max(owned.offset, record.offset())
        elif error.code() == KafkaError._AUTO_OFFSET_RESET:
            self.out_of_range = True
        elif isinstance(problem := failure(error, f"read {self._topic}"), Unavailable):
            self._complaints.warning("%s", problem)
        else:
            raise problem
