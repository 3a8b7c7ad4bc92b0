"""Writing to Kafka, and knowing that it arrived."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Self

from confluent_kafka import KafkaError, KafkaException, Message

from livemap.errors import LivemapError, TooLarge, Unavailable
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster, Config, close_client
from livemap.kafka.errors import failure

log = logging.getLogger(__name__)

ANY_PARTITION = -1

_TOO_LARGE = (KafkaError.MSG_SIZE_TOO_LARGE, KafkaError.RECORD_LIST_TOO_LARGE)
_LEAST_ROOM = 512
_QUEUE_SECONDS = 1.0
# A topic's limit is for a whole batch, and the client never splits one that was refused.
_SMALL_BATCHES = {"batch.size": 4096}
_CAUTIOUS_BATCH_BYTES = 16_384


class Outgoing(NamedTuple):
    key: bytes | None
    value: bytes | None
    partition: int = ANY_PARTITION
    headers: Sequence[tuple[str, str | bytes | None]] = ()


class Writer:
    """A producer for one topic and one thread. `check` and `confirm` raise its failures.

    Args:
        limit: the topic's max.message.bytes, if it is known.
        patience: give up on a record after this many seconds. By default it is retried for ever,
            so a failure is final: it is no `Unavailable`, and every later call raises it again.
        hold: keep a record in this process until `confirm`, so that `withdraw` can take it back.
    """

    def __init__(
        self,
        cluster: Cluster,
        topic: str,
        limit: int | None = None,
        *,
        patience: float = 0,
        hold: bool = False,
        linger_ms: int = 1,
        defaults: Config | None = None,
    ) -> None:
        needs = {
            "message.timeout.ms": round(patience * 1000),
            "linger.ms": linger_ms,
            "acks": "all",
        }
        needs |= {"delivery.report.only.error": False}
        if hold:
            needs |= {"linger.ms": patience * 900, "batch.num.messages": 10, "batch.size": 2**30}
        self._producer = cluster.producer(_SMALL_BATCHES | (defaults or {}), needs)
        self.topic = topic
        self._where = f"{topic} at {cluster.address}"
        self._clock = cluster.clock
        self._gives_up = patience > 0
        self._failure: LivemapError | None = None
        self._too_large = False
        self._queued_at: dict[int, float] = {}  # of unconfirmed records, by their number
        self._heard_at = float("-inf")
        self.sent = 0
        """How many records have been queued."""
        own_limit = cluster.number("message.max.bytes", 1_000_000)
        self.room = min(own_limit, limit or own_limit) * 9 // 10
        """The most bytes to put in a value. It shrinks when the topic refuses one."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Drop whatever has not arrived."""
        self._producer.purge(blocking=False)
        close_client(self._producer)

    @property
    def unconfirmed(self) -> int:
        return len(self._queued_at)

    def has_confirmed(self, count: int) -> bool:
        """Whether the first `count` records are settled. Call `check` first."""
        return next(iter(self._queued_at), count) >= count

    def seconds_waiting(self) -> float:
        """For how long records have been unconfirmed, and none has been acknowledged."""
        now = self._clock.now()
        return now - max(next(iter(self._queued_at.values()), now), self._heard_at)

    def send(self, record: Outgoing, smaller: Iterable[Outgoing] = ()) -> None:
        """Queue a record. Raises `Unavailable`, having queued nothing, if the queue stays full.

        Each time that it is refused for its size, the next of `smaller` takes its place.
        """
        number, fallbacks = self.sent, iter(smaller)
        deadline = self._clock.now() + _QUEUE_SECONDS
        while not self._produce(number, record, fallbacks):
            if self._clock.now() > deadline:
                del self._queued_at[number]
                raise Unavailable(f"Kafka takes no more for {self._where}")
            self._poll(0.05)
        self.sent += 1

    def _produce(self, number: int, record: Outgoing, smaller: Iterator[Outgoing]) -> bool:
        """Queue a record, or return False if the queue is full."""

        def delivered(error: KafkaError | None, _: Message | None) -> None:
            self._heard_at = self._clock.now()
            too_large = error is not None and error.code() in _TOO_LARGE
            if too_large and (instead := next(smaller, None)):
                if self._produce(number, instead, smaller):
                    return
                self._failure = Unavailable(f"Kafka takes no more for {self._where}")
            elif too_large:
                self._shrink(len(record.value or b""))
            elif error is not None:
                self._failure = failure(error, f"write to {self._where}")
            del self._queued_at[number]

        self._queued_at.setdefault(number, self._clock.now())
        key, value, partition, headers = record
        try:
            self._producer.produce(
                self.topic, value, key, partition, on_delivery=delivered, headers=list(headers)
            )
        except BufferError:
            return False
        except KafkaException as error:
            delivered(error.args[0], None)
        return True

    def _shrink(self, refused: int) -> None:
        self._too_large = True
        if refused // 2 < _LEAST_ROOM:
            self._failure = LivemapError(
                f"the topic {self.topic} refused a message of only {refused:,} bytes: raise its "
                "max.message.bytes"
            )
        self.room = min(self.room, refused // 2)

    def check(self) -> None:
        """Raise if any record has failed. `TooLarge` comes once all the others are settled."""
        self._poll(0)
        if problem := self._failure:
            if not self._gives_up:
                raise LivemapError(str(problem))
            self._failure = None
            raise problem
        if self._too_large and not self.unconfirmed:
            self._too_large = False
            log.info("%s refused a message for its size: trying %d bytes", self.topic, self.room)
            raise TooLarge(f"the topic {self.topic} refused a message for its size")

    def confirm(self, seconds: float) -> None:
        """Return only when every record has been acknowledged."""
        deadline = self._clock.now() + seconds
        while self.unconfirmed and self._clock.now() < deadline:
            self._poll(0.05, hurry=True)
        self.check()
        if self.unconfirmed:
            raise Unavailable(unacknowledged(self._where))

    def withdraw(self) -> None:
        """Drop the records that have not left yet."""
        self._producer.purge(in_queue=True, in_flight=False)
        self._poll(0)
        self._failure = None

    def _poll(self, seconds: float, hurry: bool = False) -> None:
        try:
            (self._producer.flush if hurry else self._producer.poll)(seconds)
        except KafkaException as error:
            raise failure(error, f"write to {self._where}") from None


def batch_bytes(cluster: Cluster, topic: str) -> int:
    """The largest batch that the topic takes, or a small one if it does not say."""
    limit = topics.config_of(cluster, topic).max_message_bytes
    return limit * 9 // 10 if limit else _CAUTIOUS_BATCH_BYTES


def unacknowledged(topic: str) -> str:
    return (
        f"Kafka does not acknowledge writes to {topic}: check that it has a leader, and "
        "min.insync.replicas in sync"
    )
