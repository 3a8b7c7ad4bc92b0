"""Following the snapshot topic."""

import logging
from collections.abc import Iterator

from livemap.core.snapshot import Snapshot
from livemap.errors import LivemapError, Unreadable
from livemap.stream import topics
from livemap.stream.cluster import Cluster
from livemap.stream.reader import Reader
from livemap.wire.registry_avro import RegistryAvro
from livemap.wire.snapshots import decode_snapshot

log = logging.getLogger(__name__)


def latest_snapshot(cluster: Cluster) -> Snapshot:
    """The newest snapshot of the named map. Raises `LivemapError` if there is none to read."""
    kafka = cluster.settings
    with _reader(cluster) as reader:
        record = reader.latest(kafka.name.encode())
    value = record and record.value()
    if not value:
        raise LivemapError(
            f"the topic {kafka.snapshot_topic} has no snapshot named {kafka.name}: "
            "start `livemap serve`, or check --name"
        )
    try:
        return decode_snapshot(value, _registry(cluster))
    except Unreadable as error:
        raise LivemapError(f"cannot read the newest snapshot: {error}") from None


def follow_snapshots(cluster: Cluster) -> Iterator[Snapshot]:
    """The newest snapshot of the named map, if any, and then every later one."""
    key, registry = cluster.settings.name.encode(), _registry(cluster)
    with _reader(cluster) as reader:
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


def _reader(cluster: Cluster) -> Reader:
    name = cluster.settings.snapshot_topic
    topic = topics.describe(cluster, name)
    if topic is None:
        raise LivemapError(
            f"Kafka at {cluster.address} has no topic {name}: start `livemap serve`, "
            "or check --snapshot-topic"
        )
    return Reader(cluster, topic)


def _registry(cluster: Cluster) -> RegistryAvro | None:
    return RegistryAvro(cluster.registry.lookup) if cluster.registry else None
