"""Whether the published map is keeping up with the input, and if not, where it is held up."""

from collections.abc import Mapping
from typing import NamedTuple

from livemap.clock import Clock, Stopwatch
from livemap.kafka.status import PATIENCE_SECONDS
from livemap.kafka.writer import Writer, unacknowledged
from livemap.settings import KafkaSettings
from livemap.stream.input.watcher import Observation
from livemap.stream.output.follower import Follower
from livemap.stream.output.shard_writer import ShardWriter
from livemap.wire.stored import Position, Progress, Shard

_Positions = Mapping[int, Position]

_EVIDENCE_SECONDS = PATIENCE_SECONDS / 2
"""How long Kafka must be seen to hold a late stage up, for it to be named as the cause."""


class _StageWait:
    """Since when some work has been waiting to get from one stage to the next."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._awaited: _Positions = {}
        self._blocked = Stopwatch(clock)
        self.since = clock.now()

    def seconds(self, done: _Positions, arrived: _Positions) -> float:
        if self.is_among(done, arrived):
            self._awaited, self.since = done, self._clock.now()
        return self._clock.now() - self.since

    def is_among(self, done: _Positions, arrived: _Positions) -> bool:
        awaited = self._awaited.items()
        return all(n not in done or (n in arrived and arrived[n] >= at) for n, at in awaited)

    def is_blocked(self, seems_so: bool) -> bool:
        """Whether it has seemed for long enough to wait on something outside this instance."""
        return self._blocked.read(self._clock.now() - self.since, seems_so) > _EVIDENCE_SECONDS


class Verdict(NamedTuple):
    problem: str
    """What is holding the map up, or empty."""
    shards_stalled: bool
    """Whether Kafka does not acknowledge them."""
    published_at: float


class Readiness:
    """Judges whether each stage keeps up with the one before.

    Kafka is blamed only for time in which this instance was seen to wait for it. A stage that is
    late for no such cause is the instance's own doing. `writers` are those that a checkpoint
    waits for.
    """

    def __init__(
        self,
        names: KafkaSettings,
        writers: list[Writer],
        shard_writer: ShardWriter,
        follower: Follower,
        clock: Clock,
    ) -> None:
        self._names = names
        self._writers = {writer: Stopwatch(clock) for writer in writers}
        self._shard_writer = shard_writer
        self._follower = follower
        self._clock = clock
        self._sharing, self._publishing = _StageWait(clock), _StageWait(clock)
        self._unanswered, self._unacknowledged = Stopwatch(clock), Stopwatch(clock)
        self._drained_at = follower.drained_at

    def unwritable(self) -> str:
        """The topic that is holding checkpoints up, if any."""
        waits = [(watch.read(w.seconds_waiting()), w.topic) for w, watch in self._writers.items()]
        return next((topic for seconds, topic in waits if seconds > PATIENCE_SECONDS), "")

    def assess(
        self,
        seen: Observation,
        stalled: list[int],
        owned: Mapping[int, Progress],
        shards: Mapping[int, Shard],
        interval: float,
    ) -> Verdict:
        """Find the first stage that is held up.

        `interval` is the time between shards when all is well.
        """
        mined = {number: progress.position for number, progress in owned.items()}
        shared, last = _positions(shards), self._follower.published.last
        known = {n: max(at, shared.get(n, at)) for n, at in (shared | mined).items()}
        out = _positions(last.shards if last else {})
        patience = PATIENCE_SECONDS + interval
        unshared = self._sharing.seconds(mined, shared) > patience
        unpublished = (
            self._publishing.seconds(known if 0 in owned else {}, out) > patience + interval
        )
        late = unshared or unpublished

        enough = _EVIDENCE_SECONDS if late else PATIENCE_SECONDS
        failing = self._clock.now() - seen.failing_since if seen.problem else 0
        unanswered = self._unanswered.read(failing) > enough
        unwritten = self._unacknowledged.read(self._shard_writer.seconds_waiting()) > enough
        unread = self._sharing.is_blocked(self._shards_are_missing(mined))
        obstacle, topic = self._follower.obstacle(), self.unwritable()
        blocked = self._publishing.is_blocked(bool(obstacle))

        problem = ""
        if unanswered:
            problem = seen.problem
        elif seen.state_deleted:
            problem = f"the topic {seen.state_deleted} has been deleted: create it again"
        elif stalled:
            problem = (
                f"partitions {stalled} of {self._names.topic} have records that do not arrive: "
                "check their leaders, and look for a transaction that was left open"
            )
        elif unwritten or topic:
            problem = unacknowledged(self._names.shard_topic if unwritten else topic)
        elif unshared and unread:
            problem = (
                f"shards that Kafka has acknowledged do not come back from "
                f"{self._names.shard_topic}: check its leaders, and who else writes to it"
            )
        elif unpublished and blocked and obstacle:
            problem = f"no snapshot is being published: {obstacle}"
        elif late:
            since = self._sharing.since if unshared else self._publishing.since
            problem = (
                f"this instance is overloaded, and the map is {self._clock.now() - since:.0f} s "
                "behind what it has read: give it more processor time, or add instances"
            )
        return Verdict(problem, unwritten, self._publishing.since)

    def _shards_are_missing(self, mined: _Positions) -> bool:
        """Whether the awaited shards are on their topic, and the follower finds nothing there."""
        before, self._drained_at = self._drained_at, self._follower.drained_at
        delivered = self._sharing.is_among(mined, self._shard_writer.acknowledged)
        return delivered and self._drained_at > before


def _positions(shards: Mapping[int, Shard]) -> dict[int, Position]:
    return {number: shard.progress.position for number, shard in shards.items()}
