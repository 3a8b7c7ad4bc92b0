"""Reading a topic outside any consumer group."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

from confluent_kafka import (
    OFFSET_BEGINNING,
    OFFSET_END,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)

from livemap.errors import Unavailable
from livemap.kafka.cluster import Cluster, close_client
from livemap.kafka.errors import failure, is_damage
from livemap.kafka.topics import TIMEOUT, Topic

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.02
_BATCH = 32
"""A record may be a chunk of nearly a megabyte."""


class Watermarks(NamedTuple):
    low: int
    """The first offset that is kept."""
    high: int
    """The next offset that a reader of committed records can get."""


class Reader:
    """Reads one topic. Methods raise `Unavailable` when the brokers fall silent.

    Records that cannot be unpacked are fetched once more, and then passed over with a warning.
    """

    def __init__(self, cluster: Cluster, topic: Topic, on_gone: str = "earliest") -> None:
        self._topic = topic
        self._clock = cluster.clock
        self._doing = f"read the topic {topic.name} at {cluster.address}"
        self._failures: Counter[tuple[int, int]] = Counter()  # by a batch's partition and offset
        self._asking_failed = False
        # A broker holds an empty fetch for this long, and with it the end-of-partition mark.
        self._consumer = cluster.consumer(
            {"fetch.wait.max.ms": 100}, {"auto.offset.reset": on_gone}
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        close_client(self._consumer)

    def watermarks(self, partitions: Iterable[int] | None = None) -> dict[int, Watermarks]:
        # Not `get_watermark_offsets`: if the first of its two requests fails, it can answer
        # (high, high), as if the partition were empty.
        numbers = self._or_all(partitions)
        lows, highs = self._offsets(numbers, OFFSET_BEGINNING), self.ends(numbers)
        return {number: Watermarks(lows[number], highs[number]) for number in numbers}

    def ends(self, partitions: Iterable[int] | None = None) -> dict[int, int]:
        return self._offsets(self._or_all(partitions), OFFSET_END)

    def read_all(self, partitions: Iterable[int] | None = None) -> Iterator[Message]:
        """Every record up to the present end. `follow` goes on from there."""
        # If offset 0 is gone, the client moves to the earliest. Asking first takes 0.5 s.
        return self.read_from(dict.fromkeys(self._or_all(partitions), 0))

    def latest(self, key: bytes) -> Message | None:
        """The newest record with this key, sought from the end. `follow` goes on from there."""
        marks, depth = self.watermarks(), 4
        while True:
            starts = {number: max(low, high - depth) for number, (low, high) in marks.items()}
            last = {m.partition(): m for m in self.read_from(starts) if m.key() == key}
            if last or all(starts[number] == low for number, (low, _) in marks.items()):
                return max(last.values(), key=lambda record: record.timestamp()[1], default=None)
            depth *= 8

    def follow(self, seconds: float) -> list[Message]:
        """The records that come within this time."""
        return [record for record in self._consume(seconds) if record.error() is None]

    def confirm_gone(self, lows: dict[int, int]) -> None:
        """Raise unless a fetch finds nothing before these offsets. Needs `on_gone="error"`."""
        unconfirmed = set(lows)
        for record in self._until_done({n: low - 1 for n, low in lows.items()}, unconfirmed):
            error, number = record.error(), record.partition() or 0
            if number not in unconfirmed:
                continue
            if error is not None and error.code() == KafkaError._AUTO_OFFSET_RESET:
                unconfirmed.remove(number)
            elif error is None and (record.offset() or 0) >= lows[number]:
                unconfirmed.remove(number)  # Some brokers move such a fetch up by themselves.
            elif error is None or error.code() == KafkaError._PARTITION_EOF:
                raise Unavailable(
                    f"cannot {self._doing}: partition {number} was said to begin at offset "
                    f"{lows[number]}, but has earlier ones"
                )

    def _or_all(self, partitions: Iterable[int] | None) -> list[int]:
        return list(range(self._topic.partitions) if partitions is None else partitions)

    def _offsets(self, numbers: list[int], which: int) -> dict[int, int]:
        wanted = [TopicPartition(self._topic.name, number, which) for number in numbers]
        failed_before, self._asking_failed = self._asking_failed, True
        try:
            if failed_before:  # The client would go by the leaders it knew, until they expire.
                self._consumer.list_topics(self._topic.name, timeout=TIMEOUT)
            found = self._consumer.offsets_for_times(wanted, timeout=TIMEOUT) if wanted else []
        except KafkaException as error:
            raise failure(error, self._doing) from None
        for each in found:
            if each.error is not None or each.offset < 0:
                raise failure(each.error or KafkaError(KafkaError._NO_OFFSET), self._doing)
        self._asking_failed = False
        return {each.partition: each.offset for each in found}

    def read_from(self, starts: dict[int, int]) -> Iterator[Message]:
        unfinished = set(starts)
        ends: dict[int, int] = {}
        for record in self._until_done(starts, unfinished):
            error, number = record.error(), record.partition() or 0
            if error is None:
                yield record
                # A partition that is written without a pause never gives the mark below.
                if number not in ends:
                    wanted = TopicPartition(self._topic.name, number)
                    ends[number] = self._consumer.get_watermark_offsets(wanted, cached=True)[1]
                if 0 < ends[number] <= (record.offset() or 0) + 1:
                    unfinished.discard(number)
            elif error.code() == KafkaError._PARTITION_EOF:
                unfinished.discard(number)

    def _until_done(self, starts: dict[int, int], unfinished: set[int]) -> Iterator[Message]:
        """Records and marks from these offsets on, until the caller has emptied `unfinished`."""
        self._consumer.assign([TopicPartition(self._topic.name, *at) for at in starts.items()])
        self._failures.clear()
        heard = self._clock.now()
        while unfinished:
            if self._clock.now() - heard > TIMEOUT:
                raise Unavailable(f"cannot {self._doing}: timed out")
            for record in self._consume(_POLL_SECONDS):
                awaited = record.error() is None and record.partition() in unfinished
                yield record
                if awaited:
                    heard = self._clock.now()

    def _consume(self, seconds: float) -> list[Message]:
        records, rewound = [], set()
        for record in self._consumer.consume(_BATCH, seconds):
            error = record.error()
            if record.partition() in rewound:
                continue
            # The client looks for its group's coordinator, though a reader has no use for it.
            if error is not None and error.code() != KafkaError.GROUP_AUTHORIZATION_FAILED:
                if not isinstance(problem := failure(error, self._doing), Unavailable):
                    raise problem
                if is_damage(error):
                    self._fetch_again(record, problem)
                    rewound.add(record.partition())
            records.append(record)
        return records

    def _fetch_again(self, damaged: Message, problem: Unavailable) -> None:
        """Seek back to a damaged batch's start, and after that one offset further each time.

        The client does not say where the batch ends, and cannot get past it if it is the last.
        """
        number, start = damaged.partition() or 0, damaged.offset() or 0
        earlier = self._failures[number, start]
        self._failures[number, start] += 1
        if earlier == 1:
            log.warning("%s; passing over those records", problem)
        try:
            self._consumer.seek(TopicPartition(self._topic.name, number, start + earlier))
        except KafkaException as error:
            raise failure(error, self._doing) from None


def checked_watermarks(
    cluster: Cluster, topic: Topic, partitions: Iterable[int]
) -> dict[int, Watermarks]:
    """Watermarks that records may be passed over by: a fetch has confirmed each low one."""
    with Reader(cluster, topic, on_gone="error") as reader:
        marks = reader.watermarks(partitions)
        if lows := {number: low for number, (low, _) in marks.items() if low}:
            reader.confirm_gone(lows)
    return marks
