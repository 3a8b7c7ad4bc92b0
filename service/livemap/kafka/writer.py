"""Writing to Kafka, and knowing that it arrived."""

import time
from collections.abc import Callable
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Message

from livemap.errors import LivemapError, Unavailable
from livemap.kafka.cluster import Cluster, failure

ANY_PARTITION = -1

Headers = list[tuple[str, str | bytes | None]]


class Writer:
    """A producer whose failures are raised by `check` and `confirm`, and never lost.

    It retries for `patience` seconds, or for ever if that is 0. Then a failure is final: it is no
    `Unavailable`, and every later call raises it again.

    With `hold`, a record stays in this process until `confirm`, so `withdraw` can take it back.
    """

    def __init__(
        self,
        cluster: Cluster,
        patience: float = 0,
        hold: bool = False,
        defaults: dict[str, Any] | None = None,
    ) -> None:
        needs = {"message.timeout.ms": round(patience * 1000), "linger.ms": 1, "acks": "all"}
        if hold:
            needs |= {"linger.ms": patience * 900, "batch.num.messages": 10, "batch.size": 2**30}
        self._producer = cluster.producer(defaults or {}, needs)
        self._address = cluster.address
        self._gives_up = patience > 0
        self._failure: LivemapError | None = None
        self.unconfirmed = 0

    def send(
        self,
        topic: str,
        key: bytes | None,
        value: bytes | None,
        partition: int = ANY_PARTITION,
        headers: Headers | None = None,
        if_too_large: Callable[[], None] | None = None,
    ) -> None:
        """Queue a record. Raises `Unavailable`, having queued nothing, if the queue stays full.

        If the record is refused for its size, `if_too_large` may send a smaller one instead.
        """

        def delivered(error: KafkaError | None, _: Message | None) -> None:
            self.unconfirmed -= 1
            if error is None:
                return
            if error.code() != KafkaError.MSG_SIZE_TOO_LARGE:
                self._failure = failure(error, f"write to {topic} at {self._address}")
            elif if_too_large:
                try:
                    if_too_large()
                except Unavailable as problem:
                    self._failure = problem
            else:
                self._failure = LivemapError(
                    f"the topic {topic} refused a message of {len(value or b''):,} bytes: raise "
                    "its max.message.bytes, or give livemap the limit with -X message.max.bytes=N"
                )

        deadline = time.monotonic() + 1
        self.unconfirmed += 1
        while True:
            try:
                self._producer.produce(
                    topic, value, key, partition, on_delivery=delivered, headers=headers or []
                )
            except BufferError:
                if time.monotonic() < deadline:
                    self._poll(0.05)
                    continue
                self.unconfirmed -= 1
                raise Unavailable(f"Kafka at {self._address} takes no more for {topic}") from None
            except KafkaException as error:
                delivered(error.args[0], None)
            return

    def check(self) -> None:
        """Raise if any record has failed since the last call."""
        self._poll(0)
        problem = self._failure
        if problem is None:
            return
        if not self._gives_up:
            raise LivemapError(str(problem))
        self._failure = None
        raise problem

    def confirm(self, seconds: float) -> None:
        """Return only when every record has been acknowledged."""
        deadline = time.monotonic() + seconds
        while self.unconfirmed and time.monotonic() < deadline:
            self._poll(0.05, hurry=True)
        self.check()
        if self.unconfirmed:
            raise Unavailable(f"Kafka at {self._address} has not acknowledged in {seconds:g} s")

    def withdraw(self) -> None:
        """Drop the records that have not left yet."""
        self._producer.purge(in_queue=True, in_flight=False)
        self._poll(0)
        self._failure = None

    def _poll(self, seconds: float, hurry: bool = False) -> None:
        try:
            (self._producer.flush if hurry else self._producer.poll)(seconds)
        except KafkaException as error:
            raise failure(error, f"write to Kafka at {self._address}") from None
