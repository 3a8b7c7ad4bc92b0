"""Mining the partitions that this instance owns."""

from collections import Counter
from collections.abc import Callable, Iterable

from livemap.clock import Stopwatch
from livemap.errors import Unavailable
from livemap.kafka.cluster import Cluster
from livemap.kafka.fetcher import DamagedRecords
from livemap.stream.input.batches import BatchProcessor
from livemap.stream.input.consumer import InputConsumer
from livemap.stream.input.watcher import Observation, TopicWatcher
from livemap.stream.state.partitions import OwnedPartitions, ProgressLookup

_SILENCE_SECONDS = 0.25
_HOLD_SECONDS = 0.5
_FETCH_SECONDS = 0.02
_IDLE_SECONDS = 0.01


class PartitionWorker:
    """Feeds the owned partitions with their records.

    Methods raise `Unavailable` if Kafka does not answer, and can then be called again.
    """

    def __init__(
        self,
        cluster: Cluster,
        partitions: OwnedPartitions,
        processor: BatchProcessor,
        watcher: TopicWatcher,
    ) -> None:
        self._cluster = cluster
        self._clock = cluster.clock
        self._partitions = partitions
        self._processor = processor
        self._watcher = watcher
        self._consumer: InputConsumer | None = None
        self._fitted_to: Observation | None = None
        self._counted_at = float("-inf")
        self._fetched_at: float | None = None  # of the batch that is yet to be counted
        self._moved: dict[int, tuple[int, float]] = {}  # each offset, and since when
        self._waiting = Stopwatch(self._clock)  # for records
        self._busy = False
        self._net: Counter[str] = Counter()
        self.totals: Counter[str] = Counter()

    def restore(
        self, numbers: set[int], published: ProgressLookup, meanwhile: Callable[[], None]
    ) -> None:
        seen = self._watcher.latest
        self._partitions.restore(numbers, seen.topic, published, meanwhile)
        self._partitions.note_compaction(seen.compacted)
        self._close_consumer()

    def release(self, numbers: Iterable[int]) -> None:
        self._close_consumer()
        self._partitions.release(numbers)

    def topic_changed(self) -> bool:
        """Whether the topic has changed under the partitions, so that they need `refit`."""
        seen = self._watcher.latest
        if self._consumer and self._consumer.stopped_at is not None:
            # Only a look from after that can tell a re-created topic from a shortened one.
            if seen.asked_at >= self._consumer.stopped_at:
                return True
            self._watcher.hurry()
        if seen is not self._fitted_to:
            if self._partitions.topic_changed(seen.topic):
                return True
            self._partitions.note_compaction(seen.compacted)
            self._fitted_to = seen
        return False

    def refit(self) -> None:
        cuts = self._consumer.truncated if self._consumer else {}
        truncated = {number: offset for (_, number), offset in cuts.items()}
        self._partitions.reconcile(self._watcher.latest.topic, truncated)
        self._close_consumer()

    def mine(self) -> None:
        """Wait briefly for records, and count them for as long as a turn lasts."""
        self._busy = False
        if self._watcher.latest.deleted:
            raise Unavailable(f"the topic {self._cluster.settings.topic} has been deleted")
        if self._consumer is None and self._partitions.by_number:
            self._consumer = InputConsumer(self._cluster, self._partitions.by_number)
        if self._consumer is None:
            self._clock.sleep(_IDLE_SECONDS)
        elif self._consumer.fetch(_FETCH_SECONDS):
            if self._must_hold() or self.topic_changed():
                self._clock.sleep(_IDLE_SECONDS)
            else:
                self._count(self._consumer)

    def _must_hold(self) -> bool:
        """Whether to let the watcher look at the topic before the batch is counted.

        A topic can be re-created in any silence, and the client then reads the new one at the old
        offsets. The hold is short, so that a sick broker does not hold mining up.
        """
        now = self._clock.now()
        if self._fetched_at is None:
            self._fetched_at = now
        sure_at = max(self._counted_at, self._watcher.latest.asked_at)
        hold = (
            self._fetched_at - sure_at > _SILENCE_SECONDS and now - self._fetched_at < _HOLD_SECONDS
        )
        if hold:
            self._watcher.hurry()
        return hold

    def _count(self, consumer: InputConsumer) -> None:
        before = self._counts()
        try:
            consumer.count(self._processor)
        except DamagedRecords:
            self._close_consumer()
            raise
        finally:
            self._net.update(self._counts())
            self._net.subtract(before)
            self.totals |= self._net  # A held event may turn out a repeat, and no total may fall.
        self._busy = consumer.saturated or bool(consumer.batch)
        self._counted_at, self._fetched_at = self._clock.now(), None

    def lags(self) -> dict[int, int]:
        """The records that each partition has yet to read."""
        ends = self._consumer.ends() if self._consumer else {}
        fetched = {number: end for (_, number), end in ends.items()}
        asked = self._watcher.latest.ends.offsets
        return {
            number: max(0, fetched.get(number, 0) - offset, asked.get(number, 0) - offset)
            for number, offset in self._partitions.offsets().items()
        }

    def stalled(self, lags: dict[int, int], seconds: float) -> list[int]:
        """The partitions that have had records to read, and have not moved, for this long."""
        # While records come faster than they are counted, partitions only wait their turn.
        now, before = self._waiting.read(running=not self._busy), self._moved
        self._moved = {
            number: before[number] if before.get(number, (None,))[0] == offset else (offset, now)
            for number, offset in self._partitions.offsets().items()
            if lags[number]
        }
        return [number for number, (_, since) in self._moved.items() if now - since > seconds]

    def _counts(self) -> Counter[str]:
        owned, progress = self._partitions.by_number.values(), self._partitions.progress().values()
        return Counter(
            events=sum(p.miner.events + len(p.miner.judge.held) for p in owned),
            late=sum(p.miner.late for p in owned),
            rejected=sum(p.rejected for p in progress),
            skipped=sum(p.skipped for p in progress) + sum(p.miner.repeats for p in owned),
            resent=sum(p.resent for p in progress),
            unkeyed=sum(p.unkeyed for p in progress),
        )

    def _close_consumer(self) -> None:
        if self._consumer:
            self._consumer.close()
        self._consumer = self._fetched_at = self._fitted_to = None
