"""The topics that one map needs."""

from typing import NamedTuple

from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.dead_letters import ensure_dead_letter_topic
from livemap.kafka.topics import COMPACTED, Topic


class MapTopics(NamedTuple):
    events: Topic
    snapshots: Topic
    shards: Topic
    checkpoints: Topic
    dead_letters: Topic
    violations: Topic | None = None

    @property
    def state(self) -> list[Topic]:
        """The topics whose last records must never expire."""
        return [self.snapshots, self.shards, self.checkpoints]


def ensure_topics(cluster: Cluster, violations: bool = False) -> MapTopics:
    """Create the map's topics that are missing. An existing one is left as it is."""
    names = cluster.settings
    events = topics.ensure(cluster, names.topic, names.partitions)
    return MapTopics(
        events,
        topics.ensure(cluster, names.snapshot_topic, 1, COMPACTED),
        topics.ensure(cluster, names.shard_topic, 1, COMPACTED),
        topics.ensure(cluster, names.checkpoint_topic, events.partitions, COMPACTED),
        ensure_dead_letter_topic(cluster),
        topics.ensure(cluster, names.violation_topic, 1) if violations else None,
    )
