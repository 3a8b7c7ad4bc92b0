"""Following the snapshot topic."""

import logging
from collections.abc import Iterator

from livemap.errors import LivemapError, Unreadable
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.mining.snapshot import Snapshot
from livemap.throttle import ThrottledLog
from livemap.wire.snapshots import decode_snapshot

log = logging.getLogger(__name__)


class NoSnapshot(LivemapError):
    """Nothing has been published under this name."""


def latest_snapshot(cluster: Cluster) -> Snapshot:
    """The newest snapshot of the named map."""
    kafka = cluster.settings
    record = None
    if topic := topics.describe(cluster, kafka.snapshot_topic):
        with Reader(cluster, topic) as reader:
            record = reader.latest(kafka.name.encode())
    value = record and record.value()
    if not value:
        raise NoSnapshot(
            f"there is no snapshot named {kafka.name} on {kafka.snapshot_topic} at "
            f"{cluster.address}: start `livemap serve`, or check --name and --snapshot-topic"
        )
    try:
        return decode_snapshot(value, cluster.registry_avro())
    except Unreadable as error:
        raise LivemapError(f"cannot read the newest snapshot: {error}") from None


def follow_snapshots(cluster: Cluster) -> Iterator[Snapshot]:
    """The newest snapshot of the named map, if any, and then every later one."""
    key, registry = cluster.settings.name.encode(), cluster.registry_avro()
    with Reader(cluster, _await_topic(cluster)) as reader:
        records = [newest] if (newest := reader.latest(key)) else []
        if not records:
            log.info("waiting for the first snapshot named %s", cluster.settings.name)
        while True:
            for record in records:
                if record.key() == key and (value := record.value()):
                    try:
                        yield decode_snapshot(value, registry)
                    except Unreadable as error:
                        log.warning("skipping offset %s: %s", record.offset(), error)
            records = reader.follow(0.05)


def _await_topic(cluster: Cluster) -> topics.Topic:
    name, waiting = cluster.settings.snapshot_topic, ThrottledLog(log, interval=60)
    while (topic := topics.describe(cluster, name)) is None:
        waiting.warning("waiting for `livemap serve` to create the topic %s", name)
        cluster.clock.sleep(0.5)
    return topic
