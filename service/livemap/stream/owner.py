"""The partitions that this instance owns: restoring, mining, sharing and saving them."""

import logging
import time
from collections import Counter
from collections.abc import Iterable

from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.kafka.topics import Topic
from livemap.kafka.writer import Writer
from livemap.settings import MessageSettings, MiningSettings
from livemap.stream import resume
from livemap.stream.checkpoints import CheckpointStore
from livemap.stream.dead_letters import DeadLetters
from livemap.stream.feed import Feed
from livemap.stream.intake import Intake, Partition
from livemap.stream.shards import ShardBoard, shard_records
from livemap.wire.decoder import Decoder
from livemap.wire.stored import Checkpoint, Progress

log = logging.getLogger(__name__)


class Owner:
    """Methods raise `Unavailable` if Kafka does not answer, and can then be called again."""

    def __init__(
        self,
        cluster: Cluster,
        mining: MiningSettings,
        messages: MessageSettings,
        board: ShardBoard,
        shard_topic: Topic,
        checkpoint_topic: Topic,
    ) -> None:
        self._cluster = cluster
        self._mining = mining
        self._board = board
        self._shard_topic = shard_topic
        self._shard_writer = Writer(cluster)
        self._store = CheckpointStore(cluster, checkpoint_topic)
        self._dead_letters = DeadLetters(cluster)
        decoder = Decoder(messages.new_fields(), cluster.registry_avro())
        self._intake = Intake(decoder, self._dead_letters.send)
        self._feed: Feed | None = None
        self._saved: dict[int, Progress] = {}
        self.partitions = self._intake.partitions
        self.settings = {
            "--" + name.replace("_", "-"): str(sorted(value) if isinstance(value, tuple) else value)
            for name, value in (dict(mining) | dict(messages)).items()
            if value not in (None, ())
        }
        self.totals: Counter[str] = Counter()
        """What this process has done, whichever partitions it owned."""
        self.saved_at = self._begun_at = time.monotonic()
        """When every partition was last known to be saved."""

    def restore(self, numbers: set[int], topic: Topic) -> None:
        started = time.monotonic()
        shards = self._board.shards  # before the watermarks, which must not be older
        checkpoints = self._store.load(numbers)
        with Reader(self._cluster, topic) as reader:
            marks = {number: reader.watermarks(number) for number in numbers}
        self._close_feed()
        for number in sorted(numbers):
            published = shards[number].progress if number in shards else None
            self._restore(number, checkpoints.pop(number), published, topic, marks[number])
        log.info(
            "restored in %.1f s: %s",
            time.monotonic() - started,
            ", ".join(
                f"partition {n} at offset {self.partitions[n].offset}" for n in sorted(numbers)
            ),
        )

    def _restore(
        self,
        number: int,
        checkpoint: Checkpoint | None,
        published: Progress | None,
        topic: Topic,
        marks: tuple[int, int],
    ) -> None:
        low, high = marks
        self._saved.pop(number, None)
        miner = self._mining.new_miner()
        if checkpoint:
            resume.check_same_map(
                checkpoint, self._cluster.settings.name, topic.name, self._mining.nodes
            )
            miner.load(checkpoint.miner)
            progress = checkpoint.progress
            if checkpoint.miner.summary.rules == miner.rules:
                self._saved[number] = progress
            else:
                log.info("fitted partition %d to the new settings", number)
        else:
            progress = resume.first_progress(topic, number, low, published)
        progress = resume.reconcile(progress, topic, low, high)
        self.partitions[number] = Partition(
            miner, resume.able_to_pass(progress, published, topic, high)
        )

    def misfits(self, topic: Topic) -> bool:
        """Whether the topic has changed under the partitions, so that they need `refit`."""
        return bool(self._feed and self._feed.out_of_range) or any(
            resume.was_recreated(progress, topic) or progress.partitions != topic.partitions
            for progress in self._progress().values()
            if progress.partition < topic.partitions
        )

    def refit(self, topic: Topic) -> None:
        with Reader(self._cluster, topic) as reader:
            marks = {n: reader.watermarks(n) for n in self.partitions if n < topic.partitions}
        self._close_feed()
        for number, (low, high) in marks.items():
            owned = self.partitions[number]
            progress = resume.reconcile(owned.progress(), topic, low, high)
            self.partitions[number] = Partition(owned.miner, progress)

    def release(self, numbers: Iterable[int]) -> None:
        self._close_feed()
        for number in numbers:
            self.partitions.pop(number, None)

    def fetch(self) -> bool:
        """Wait briefly for records, and say whether `count` has any."""
        if self._feed is None:
            self._feed = Feed(self._cluster, self._intake)
        return self._feed.fetch()

    def count(self) -> None:
        if self._feed is None:
            return
        before = self._counts()
        try:
            self._feed.count()
        finally:
            self.totals.update(self._counts() - before)

    def share(self) -> bool:
        """Publish the shards that the board lacks, and say whether it had them all."""
        self._dead_letters.writer.check()
        self._shard_writer.check()
        wanted = [n for n, at in self._progress().items() if self._board.wants(at, self.settings)]
        if not self._shard_writer.unconfirmed:  # Otherwise they would pile up in an outage.
            for number in wanted:
                shard = self.partitions[number].shard(self.settings)
                home = number % self._shard_topic.partitions
                for key, value in shard_records(shard, self._cluster.max_message_bytes):
                    self._shard_writer.send(self._shard_topic.name, key, value, home)
        return not wanted

    def begin_saving(self, seconds: float, only: set[int] | None = None) -> None:
        """Queue checkpoints of the partitions that have changed, once `saving` is false."""
        changed = [n for n in self._unsaved() if only is None or n in only]
        if changed:
            self._dead_letters.writer.confirm(seconds)
            self._begun_at = time.monotonic()
            self._store.begin(self.partitions[n].checkpoint() for n in changed)

    def saving(self) -> bool:
        """Take note of the checkpoints that have arrived, and say whether any are on their way."""
        for progress in self._store.settle():
            self._saved[progress.partition] = progress
            self.totals["checkpoints"] += 1
            self.saved_at = self._begun_at
        if not self._unsaved():
            self.saved_at = time.monotonic()
        return self._store.busy

    def save(self, seconds: float, only: set[int] | None = None) -> None:
        """Checkpoint the partitions that have changed, and wait for that."""
        while self.saving():
            self._store.wait(seconds)
        self.begin_saving(seconds, only)
        while self.saving():
            self._store.wait(seconds)

    def _unsaved(self) -> dict[int, Progress]:
        return {n: at for n, at in self._progress().items() if at != self._saved.get(n)}

    def offsets(self) -> dict[int, int]:
        return {number: owned.offset for number, owned in self.partitions.items()}

    def lags(self) -> dict[int, int]:
        return self._feed.lags() if self._feed else {}

    def _progress(self) -> dict[int, Progress]:
        return {number: owned.progress() for number, owned in self.partitions.items()}

    def _counts(self) -> Counter[str]:
        owned = self.partitions.values()
        return Counter(
            events=sum(p.miner.events for p in owned),
            late=sum(p.miner.late for p in owned),
            rejected=sum(p.rejected for p in owned),
            skipped=sum(p.skipped for p in owned),
            unkeyed=sum(p.unkeyed for p in owned),
        )

    def _close_feed(self) -> None:
        if self._feed:
            self._feed.close()
            self._feed = None
