"""The partitions that this instance owns. Nothing else adds, replaces or removes one."""

import logging
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType

from msgspec.structs import replace

from livemap.core.miner import PartitionMiner
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import checked_watermarks
from livemap.kafka.topics import Topic
from livemap.stream.output.shards import ShardBoard
from livemap.stream.state import resume
from livemap.stream.state.changes import changes_since
from livemap.stream.state.checkpointer import Checkpointer
from livemap.stream.state.claim import check_same_map
from livemap.stream.state.partition import Partition
from livemap.wire.markers import Identity
from livemap.wire.stored import Checkpoint, Progress

log = logging.getLogger(__name__)

ProgressLookup = Callable[[int], Progress | None]
"""How far anyone is known to have come in a partition, other than by its checkpoints."""


class OwnedPartitions:
    """The partitions that this instance mines.

    Methods raise `Unavailable` if Kafka does not answer, having changed nothing.
    """

    def __init__(
        self,
        cluster: Cluster,
        new_miner: Callable[[], PartitionMiner],
        flags: dict[str, str],
        board: ShardBoard,
        checkpointer: Checkpointer,
    ) -> None:
        self._cluster = cluster
        self._new_miner = new_miner
        self._flags = flags
        self._board = board
        self._generation = board.contents.generation
        self._checkpointer = checkpointer
        self._partitions: dict[int, Partition] = {}
        self.by_number: Mapping[int, Partition] = MappingProxyType(self._partitions)

    def progress(self) -> dict[int, Progress]:
        return {number: owned.progress() for number, owned in self._partitions.items()}

    def offsets(self) -> dict[int, int]:
        return {number: owned.offset for number, owned in self._partitions.items()}

    def restore(
        self,
        numbers: set[int],
        topic: Topic,
        published: ProgressLookup,
        meanwhile: Callable[[], None],
    ) -> None:
        """Between its steps it calls `meanwhile`, which may mine the other partitions."""
        started = self._cluster.clock.now()
        log.info("restoring partitions %s", sorted(numbers))
        furthest = {n: published(n) for n in numbers}  # before the watermarks, which must be newer
        checkpoints = self._checkpointer.load(numbers, self._generation, meanwhile)
        marks = checked_watermarks(self._cluster, topic, numbers)
        restored = {}
        for n in sorted(numbers):
            meanwhile()
            miner = self._new_miner()
            if checkpoint := checkpoints.pop(n):
                progress = self._load(miner, checkpoint, topic)
            else:
                progress = resume.first_progress(
                    topic, n, self._generation, marks[n].low, furthest[n]
                )
            gaps = progress.gaps
            progress = resume.reconcile(progress, topic, marks[n])
            progress = resume.bump_epoch_if_unreachable(progress, furthest[n], topic, marks[n].high)
            if progress.gaps > gaps:
                miner.note_gap()
            sources = checkpoint.sources if checkpoint else []
            restored[n] = Partition(miner, progress, sources, self._flags)
        self._partitions |= restored
        places = (f"partition {n} at offset {self._partitions[n].offset}" for n in sorted(numbers))
        log.info("restored in %.1f s: %s", self._cluster.clock.now() - started, ", ".join(places))

    def _load(self, miner: PartitionMiner, checkpoint: Checkpoint, topic: Topic) -> Progress:
        progress, stored = checkpoint.progress, checkpoint.miner.summary.settings
        check_same_map(
            self._cluster.settings.name,
            Identity(progress.topic, stored.nodes),
            Identity(topic.name, miner.settings.nodes),
        )
        miner.load(checkpoint.miner)
        if (stored, checkpoint.settings) == (miner.settings, self._flags):
            self._checkpointer.note_saved(progress)
            return progress
        log.info("fitted partition %d to the new settings", progress.partition)
        shard = self._board.contents.shards.get(progress.partition)
        return replace(progress, changes=changes_since(checkpoint, shard, miner, self._flags))

    def topic_changed(self, topic: Topic) -> bool:
        """Whether the partitions need `reconcile`."""
        return any(
            resume.topic_changed(progress, topic)
            for number, progress in self.progress().items()
            if number < topic.partitions
        )

    def reconcile(self, topic: Topic, truncated: Mapping[int, int]) -> None:
        """Fit the partitions to the topic as it is now."""
        present = [number for number in self._partitions if number < topic.partitions]
        for number, marks in checked_watermarks(self._cluster, topic, present).items():
            progress = self._partitions[number].progress()
            self._resume(resume.reconcile(progress, topic, marks, truncated.get(number)))

    def note_compaction(self, compacted: bool | None) -> None:
        for progress in self.progress().values():
            if (noted := resume.note_compaction(progress, compacted)) != progress:
                self._resume(noted)

    def release(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            self._partitions.pop(number, None)

    def _resume(self, progress: Progress) -> None:
        old = self._partitions[progress.partition]
        if progress.gaps > old.progress().gaps:
            old.miner.note_gap()
        self._partitions[progress.partition] = Partition(
            old.miner, progress, old.sources.dump(), self._flags
        )
