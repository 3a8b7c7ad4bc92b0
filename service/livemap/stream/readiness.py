"""Whether the published map is keeping up with the input, and if not, where it is held up."""

from collections.abc import Mapping
from typing import NamedTuple

from livemap.clock import Clock
from livemap.kafka.status import PATIENCE_SECONDS
from livemap.kafka.writer import Writer, unacknowledged
from livemap.settings import KafkaSettings
from livemap.stream.input.watcher import Observation
from livemap.stream.output.follower import Published
from livemap.wire.stored import Position, Progress, Shard

_Positions = Mapping[int, Position]


class _StageWait:
    """Since when some work has been waiting to get from one stage to the next."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._awaited: _Positions = {}
        self.since = clock.now()

    def seconds(self, done: _Positions, arrived: _Positions) -> float:
        awaited = self._awaited.items()
        if all(n not in done or (n in arrived and arrived[n] >= at) for n, at in awaited):
            self._awaited, self.since = done, self._clock.now()
        return self._clock.now() - self.since


class Verdict(NamedTuple):
    problem: str
    """What is holding the map up, or empty."""
    shards_stalled: bool
    published_at: float


class Readiness:
    """Judges whether each stage keeps up with the one before.

    `writers` are those that a checkpoint waits for.
    """

    def __init__(self, names: KafkaSettings, writers: list[Writer], clock: Clock) -> None:
        self._names = names
        self._writers = writers
        self._clock = clock
        self._sharing, self._publishing = _StageWait(clock), _StageWait(clock)

    def unwritable(self) -> str:
        """The topic that is holding checkpoints up, if any."""
        stalled = (w.topic for w in self._writers if w.seconds_waiting() > PATIENCE_SECONDS)
        return next(stalled, "")

    def assess(
        self,
        seen: Observation,
        stalled: list[int],
        owned: Mapping[int, Progress],
        shards: Mapping[int, Shard],
        published: Published,
        interval: float,
    ) -> Verdict:
        """Find the first stage that is held up.

        `interval` is the time between shards when all is well.
        """
        patience = PATIENCE_SECONDS + interval
        mined = {number: progress.position for number, progress in owned.items()}
        shared = _positions(shards)
        known = {n: max(at, shared.get(n, at)) for n, at in (shared | mined).items()}
        out = _positions(published.last.shards if published.last else {})
        unshared = self._sharing.seconds(mined, shared) > patience
        unpublished = (
            self._publishing.seconds(known if 0 in owned else {}, out) > patience + interval
        )

        problem = ""
        if seen.problem and self._clock.now() - seen.failing_since > PATIENCE_SECONDS:
            problem = seen.problem
        elif seen.state_deleted:
            problem = f"the topic {seen.state_deleted} has been deleted: create it again"
        elif stalled:
            problem = (
                f"partitions {stalled} of {self._names.topic} have records that do not arrive: "
                "check their leaders, and look for a transaction that was left open"
            )
        elif unshared:
            problem = unacknowledged(self._names.shard_topic)
        elif topic := self.unwritable():
            problem = unacknowledged(topic)
        elif unpublished:
            cause = "the group accepts no commit, or a partition's shard is missing"
            problem = f"no snapshot is being published: {published.problem or cause}"
        return Verdict(problem, unshared, self._publishing.since)


def _positions(shards: Mapping[int, Shard]) -> dict[int, Position]:
    return {number: shard.progress.position for number, shard in shards.items()}
