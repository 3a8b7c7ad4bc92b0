"""Membership of a consumer group, which decides who owns which partition."""

import logging
import threading
from collections.abc import Callable

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from livemap.errors import Unavailable
from livemap.kafka.cluster import Cluster, close_client
from livemap.kafka.errors import failure
from livemap.kafka.topics import TIMEOUT
from livemap.throttle import ThrottledLog

log = logging.getLogger(__name__)

_LEAVE_SECONDS = 3.0
# If the coordinator fails over more slowly than this, an instance joins again as a new member,
# and then waits this long for its former self to expire. Brokers allow no less than 6 s.
_SESSION_MS = 7000
_MAX_POLL_MS = 300_000  # the client's default


def session_seconds(cluster: Cluster) -> float:
    """How long the group waits for a silent instance before it moves its partitions."""
    return cluster.number("session.timeout.ms", _SESSION_MS) / 1000


class GroupMember:
    """A consumer that joins a group for the topic of events, but reads nothing.

    Records come through a `Fetcher`, so no rebalance ever falls inside a batch.

    Args:
        name: the group's.
        revoked: called with partitions that are being taken away, and whether they are still
            this instance's until it returns. It must not raise.
        confirmed: called when the group has accepted a commit for partition 0, with the time at
            which that commit was sent.
    """

    def __init__(
        self,
        cluster: Cluster,
        name: str,
        revoked: Callable[[set[int], bool], None],
        confirmed: Callable[[float], None],
    ) -> None:
        self.assigned: set[int] = set()
        self.joined = False
        self.topic = cluster.settings.topic
        self._clock = cluster.clock
        self._revoked = revoked
        self._confirmed = confirmed
        self._complaints = ThrottledLog(log)
        session = session_seconds(cluster)
        # A replay into the embedded broker waits for these commits.
        self._pace = min(0.1 if cluster.embedded else 1.0, session / 8)
        self._committed_at = float("-inf")
        self._committing = False
        self._revoked_since_commit = False
        # Beyond twice this, the client leaves the group, and another member takes over at once.
        self._longest_turn = cluster.number("max.poll.interval.ms", _MAX_POLL_MS) / 2000
        self._polled_at = self._confirmed_at = self._sure_until = float("-inf")
        self._session = session
        self._repeatable: list[TopicPartition] = []  # the last accepted commit, while it stands
        self._sent: list[TopicPartition] = []
        self._confirming = threading.Lock()
        self._consumer = cluster.consumer(
            {
                "session.timeout.ms": round(session * 1000),
                "heartbeat.interval.ms": round(self._pace * 1000),
                # A frozen coordinator gives no error, so only asking finds its successor.
                "coordinator.query.interval.ms": 1000,
            },
            {
                "group.id": name,
                "partition.assignment.strategy": "cooperative-sticky",
                "on_commit": self._on_commit,
            },
        )
        self._consumer.subscribe(
            [self.topic],
            on_assign=self._on_assign,
            on_revoke=lambda _, gone: self._on_revoke(gone, in_good_time=True),
            on_lost=lambda _, gone: self._on_revoke(gone, in_good_time=False),
        )

    def poll(self) -> None:
        """Run the callbacks that are due."""
        self._polled_at = self._clock.now()
        while (record := self._consumer.poll(0)) is not None:
            problem = failure(record.error() or KafkaError(KafkaError.UNKNOWN), "join the group")
            if not isinstance(problem, Unavailable):
                raise problem
            self._complaints.warning("%s", problem)

    def is_sure_of(self, partition: int) -> bool:
        """Whether the group has heard from this instance so lately that no other can have it."""
        return partition in self.assigned and self._clock.now() < self._sure_until

    @property
    def commit_is_due(self) -> bool:
        """Whether a heartbeat's interval has passed since the last commit."""
        return self._clock.now() - self._committed_at >= self._pace

    def store(self, wanted: list[TopicPartition]) -> bool:
        """Commit these offsets, of any topic, unless a commit is still on its way.

        Returns whether they were sent, so that the next call of `confirmed` is about them.
        """
        if self._committing:
            return False
        self._committed_at = self._clock.now()
        self._committing, self._revoked_since_commit, self._sent = True, False, wanted
        try:
            self._consumer.commit(offsets=wanted, asynchronous=True)
        except KafkaException:
            self._committing = False
        return self._committing

    def repeat_commit(self) -> None:
        """Have the last commit confirmed again, if the thread that polls is late.

        It is for another thread. `poll` waits while it runs, so after a failure it does nothing
        until a commit has been accepted again.
        """
        offsets, now = self._repeatable, self._clock.now()
        late = self._pace / 2 < now - self._polled_at < self._longest_turn
        if not (offsets and late and now - self._confirmed_at > self._pace):
            return
        try:
            answers = self._consumer.commit(offsets=offsets, asynchronous=False)
        except (KafkaException, RuntimeError):  # The second is for a client that has been closed.
            answers = []
        with self._confirming:
            if offsets is self._repeatable:  # Otherwise the partition may have gone meanwhile.
                self._confirm(offsets if _has_first(answers) else [], now)

    def _confirm(self, accepted: list[TopicPartition], sent_at: float) -> None:
        self._repeatable = accepted
        if accepted:
            self._confirmed_at = max(self._confirmed_at, sent_at)
            self._confirmed(sent_at)

    def stored(self, wanted: list[TopicPartition]) -> list[TopicPartition]:
        """The group's committed offsets. One that was never committed is negative."""
        try:
            found = self._consumer.committed(wanted, TIMEOUT)
        except KafkaException as error:
            raise failure(error, "read the group's offsets") from None
        for each in found:
            if each.error is not None:
                raise failure(each.error, "read the group's offsets")
        return found

    def leave(self) -> None:
        close_client(self._consumer, _LEAVE_SECONDS)

    def _on_commit(self, error: KafkaError | None, partitions: list[TopicPartition]) -> None:
        self._committing = False
        if error is None and any(each.error is None for each in partitions):
            self._sure_until = self._committed_at + self._session / 2
        accepted = error is None and _has_first(partitions) and not self._revoked_since_commit
        with self._confirming:
            first = [each for each in self._sent if each.partition == 0]
            self._confirm(first if accepted else [], self._committed_at)

    def _on_assign(self, consumer: Consumer, added: list[TopicPartition]) -> None:
        consumer.incremental_assign([])
        self.assigned |= {partition.partition for partition in added}
        self.joined = True

    def _on_revoke(self, gone: list[TopicPartition], in_good_time: bool) -> None:
        numbers = {partition.partition for partition in gone}
        if 0 in numbers:
            self._revoked_since_commit = True
            with self._confirming:
                self._repeatable = []
        self.joined = in_good_time
        self._revoked(numbers, in_good_time)
        self.assigned -= numbers
        self._consumer.incremental_unassign([])


def _has_first(answers: list[TopicPartition]) -> bool:
    """Whether the commit for partition 0 is among those that were accepted."""
    return any(each.partition == 0 and each.error is None for each in answers)
