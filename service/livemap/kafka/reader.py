"""Reading livemap's own topics, outside any consumer group."""

import time
from collections.abc import Iterable, Iterator
from types import TracebackType
from typing import Self

from confluent_kafka import KafkaError, KafkaException, Message, TopicPartition

from livemap.errors import Unavailable
from livemap.kafka.cluster import Cluster, failure
from livemap.kafka.topics import TIMEOUT, Topic

_SILENCE_SECONDS = 5.0


class Reader:
    """Reads one topic. Methods raise `Unavailable` when the brokers fall silent."""

    def __init__(self, cluster: Cluster, topic: Topic) -> None:
        self._topic = topic
        self._doing = f"read the topic {topic.name} at {cluster.address}"
        # A broker holds an empty fetch for this long, and with it the end-of-partition mark.
        self._consumer = cluster.consumer({"fetch.wait.max.ms": 100}, {})

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._consumer.close()

    def watermarks(self, partition: int) -> tuple[int, int]:
        """The first offset that is kept, and the next to be written."""
        try:
            wanted = TopicPartition(self._topic.name, partition)
            marks = self._consumer.get_watermark_offsets(wanted, timeout=TIMEOUT)
        except KafkaException as error:
            raise failure(error, self._doing) from None
        if marks is None:
            raise Unavailable(f"cannot {self._doing}: timed out")
        return marks

    def read_all(self, partitions: Iterable[int] | None = None) -> Iterator[Message]:
        """Every record up to the present end. `follow` goes on from there."""
        wanted = range(self._topic.partitions) if partitions is None else partitions
        # If offset 0 is gone, the client moves to the earliest. Asking first takes 0.5 s.
        return self._read_from(dict.fromkeys(wanted, 0))

    def latest(self, key: bytes) -> Message | None:
        """The newest record with this key, sought from the end. `follow` goes on from there."""
        marks = {number: self.watermarks(number) for number in range(self._topic.partitions)}
        depth = 4
        while True:
            starts = {number: max(low, high - depth) for number, (low, high) in marks.items()}
            last = {m.partition(): m for m in self._read_from(starts) if m.key() == key}
            if last or all(starts[number] == low for number, (low, _) in marks.items()):
                return max(last.values(), key=lambda record: record.timestamp()[1], default=None)
            depth *= 8

    def follow(self, seconds: float) -> list[Message]:
        """The records that come within this time."""
        return [record for record in self._consume(seconds) if record.error() is None]

    def _read_from(self, starts: dict[int, int]) -> Iterator[Message]:
        self._consumer.assign([TopicPartition(self._topic.name, *at) for at in starts.items()])
        unfinished = set(starts)
        ends: dict[int, int] = {}
        heard = time.monotonic()
        while unfinished:
            if time.monotonic() - heard > _SILENCE_SECONDS:
                raise Unavailable(f"cannot {self._doing}: timed out")
            for record in self._consume(0.02):
                error, number = record.error(), record.partition() or 0
                if error is None:
                    yield record
                    heard = time.monotonic()
                    # A partition that is written without a pause never gives the mark below.
                    if number not in ends:
                        wanted = TopicPartition(self._topic.name, number)
                        ends[number] = self._consumer.get_watermark_offsets(wanted, cached=True)[1]
                    if 0 < ends[number] <= (record.offset() or 0) + 1:
                        unfinished.discard(number)
                elif error.code() == KafkaError._PARTITION_EOF:
                    unfinished.discard(number)

    def _consume(self, seconds: float) -> list[Message]:
        records = self._consumer.consume(100, seconds)
        for record in records:
            error = record.error()
            if error and not isinstance(problem := failure(error, self._doing), Unavailable):
                raise problem
        return records
