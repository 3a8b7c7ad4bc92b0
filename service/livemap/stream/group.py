"""Membership of the consumer group, which decides who owns which partition."""

import logging
import time
from collections.abc import Callable

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from livemap.errors import Unavailable
from livemap.kafka.cluster import Cluster, failure

log = logging.getLogger(__name__)


def session_seconds(cluster: Cluster) -> float:
    """How long the group waits for a silent instance before it moves its partitions."""
    return cluster.number("session.timeout.ms", 10_000) / 1000


class Group:
    """A consumer that joins the group but reads nothing.

    Records come through a `Feed`, so no rebalance ever happens in the middle of a batch.

    Args:
        release: called with partitions that are being taken away, and whether they are still
            this instance's until it returns. It must not raise.
        confirmed: called when the group has accepted this instance as the owner of partition 0,
            with a time no later than that.
    """

    def __init__(
        self,
        cluster: Cluster,
        release: Callable[[set[int], bool], None],
        confirmed: Callable[[float], None],
    ) -> None:
        self.assigned: set[int] = set()
        self.joined = False
        self._topic = cluster.settings.topic
        self._release = release
        self._confirmed = confirmed
        session = session_seconds(cluster)
        # A replay into the embedded broker waits for these commits.
        self._pace = min(0.1 if cluster.embedded else 1.0, session / 8)
        self._committed_at = 0.0
        self._committing = False
        self._commit_is_void = False
        self._consumer = cluster.consumer(
            {
                "session.timeout.ms": round(session * 1000),
                "heartbeat.interval.ms": round(self._pace * 1000),
            },
            {"partition.assignment.strategy": "cooperative-sticky", "on_commit": self._on_commit},
        )
        self._consumer.subscribe(
            [self._topic],
            on_assign=self._on_assign,
            on_revoke=lambda _, gone: self._on_revoke(gone, in_good_time=True),
            on_lost=lambda _, gone: self._on_revoke(gone, in_good_time=False),
        )

    def poll(self) -> None:
        """Run the callbacks that are due."""
        while (record := self._consumer.poll(0)) is not None:
            problem = failure(record.error() or KafkaError(KafkaError.UNKNOWN), "join the group")
            if not isinstance(problem, Unavailable):
                raise problem
            log.warning("%s", problem)

    def commit(self, offsets: dict[int, int], at_once: bool = False) -> None:
        """Tell lag tools how far this instance is. Only a member in good standing can."""
        now = time.monotonic()
        if (
            self._committing
            or not offsets
            or (now - self._committed_at < self._pace and not at_once)
        ):
            return
        self._committed_at, self._committing, self._commit_is_void = now, True, False
        try:
            wanted = [TopicPartition(self._topic, *offset) for offset in offsets.items()]
            self._consumer.commit(offsets=wanted, asynchronous=True)
        except KafkaException:
            self._committing = False

    def leave(self) -> None:
        self._consumer.close()

    def _on_commit(self, error: KafkaError | None, partitions: list[TopicPartition]) -> None:
        self._committing = False
        accepted = error is None and any(p.partition == 0 and p.error is None for p in partitions)
        if accepted and not self._commit_is_void:
            self._confirmed(self._committed_at)

    def _on_assign(self, consumer: Consumer, added: list[TopicPartition]) -> None:
        consumer.incremental_assign([])
        self.assigned |= {partition.partition for partition in added}
        self.joined = True

    def _on_revoke(self, gone: list[TopicPartition], in_good_time: bool) -> None:
        numbers = {partition.partition for partition in gone}
        self._commit_is_void |= 0 in numbers
        self.joined = in_good_time
        self._release(numbers, in_good_time)
        self.assigned -= numbers
        self._consumer.incremental_unassign([])
