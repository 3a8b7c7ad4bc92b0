"""Following the topics of snapshots and of violations."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import chain
from typing import Annotated, Any

import msgspec
from cachetools import LRUCache
from confluent_kafka import Message

from livemap.clock import Timer
from livemap.errors import LivemapError, Unavailable, Unreadable
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.mining.snapshot import Snapshot
from livemap.throttle import ThrottledLog
from livemap.wire.snapshots import decode_snapshot

log = logging.getLogger(__name__)

_QUIET_SECONDS = 5.0
_REMEMBERED = 100_000


class _Violation(msgspec.Struct):
    """The least that one has."""

    id: str
    case_id: str
    rule: str
    at: Annotated[datetime, msgspec.Meta(tz=True)] | None
    reason: str


class NoSnapshot(LivemapError):
    """Nothing has been published under this name."""


def latest_snapshot(cluster: Cluster) -> Snapshot:
    """The newest snapshot of the named map."""
    kafka = cluster.settings
    record = cluster.patiently(lambda: _newest(cluster))
    value = record and record.value()
    if not value:
        raise NoSnapshot(
            f"there is no snapshot named {kafka.name} on {kafka.snapshot_topic} at "
            f"{cluster.address}: start `livemap serve`, or check --name and --snapshot-topic"
        )
    try:
        return decode_snapshot(value, cluster.framed_reader())
    except Unreadable as error:
        raise LivemapError(f"cannot read the newest snapshot: {error}") from None


def follow_snapshots(cluster: Cluster) -> Iterator[Snapshot]:
    """The newest snapshot of the named map, if any, and then every later one.

    It waits out an outage, and goes on if the topic is re-created or given more partitions.
    """
    registry, complaints, last = cluster.framed_reader(), ThrottledLog(log), None
    while True:
        try:
            for record in _follow(cluster, _await_topic(cluster, cluster.settings.snapshot_topic)):
                if (value := record.value()) and value != last:
                    try:
                        yield decode_snapshot(value, registry)
                    except Unreadable as error:
                        log.warning("skipping offset %s: %s", record.offset(), error)
                    last = value
        except Unavailable as error:
            complaints.warning("%s; still trying", error)
            cluster.clock.sleep(1)


def read_violations(cluster: Cluster, follow: bool) -> Iterator[dict[str, Any]]:
    """Those on the topic that stand, and with `follow`, every later violation and withdrawal.

    A recent repeat is left out.
    """
    name, recent = cluster.settings.violation_topic, LRUCache[str, bool](_REMEMBERED)
    topic = cluster.patiently(lambda: topics.describe(cluster, name))
    if topic is None and not follow:
        raise LivemapError(f"there is no topic {name}: give `livemap serve` --deadline or --rules")
    with Reader(cluster, topic or _await_topic(cluster, name)) as reader:
        # The offset of each one's last withdrawal. Whatever came before that is void.
        void_until = {
            message["id"]: record.offset() or 0
            for record in reader.read_all()
            if b'"withdrawn"' in (record.value() or b"") and (message := violation_in(record))
            if message.get("withdrawn")
        }
        later = chain.from_iterable(iter(lambda: reader.follow(0.05), None)) if follow else ()
        for record in chain(reader.read_all(), later):
            message = violation_in(record)
            if message is None or (record.offset() or 0) <= void_until.get(message["id"], -1):
                continue
            stands = not message.get("withdrawn")
            if recent.get(message["id"]) != stands:
                recent[message["id"]] = stands
                yield message


def violation_in(record: Message) -> dict[str, Any] | None:
    try:
        message = msgspec.json.decode(record.value() or b"", type=dict)
        msgspec.convert(message, _Violation)
    except msgspec.DecodeError as error:
        log.warning("skipping offset %s: %s", record.offset(), error)
        return None
    return message


def _newest(cluster: Cluster) -> Message | None:
    if topic := topics.describe(cluster, cluster.settings.snapshot_topic):
        with Reader(cluster, topic) as reader:
            return reader.latest(cluster.settings.name.encode())
    return None


def _follow(cluster: Cluster, topic: topics.Topic) -> Iterator[Message]:
    """The map's records from its newest on, until the topic changes."""
    key, look = cluster.settings.name.encode(), Timer(cluster.clock)
    with Reader(cluster, topic) as reader:
        if newest := reader.latest(key):
            yield newest
        else:
            log.info("waiting for the first snapshot named %s", cluster.settings.name)
        while True:
            look.again_in(_QUIET_SECONDS)
            while not look.due:
                for record in reader.follow(0.05):
                    if record.key() == key:
                        yield record
                        look.again_in(_QUIET_SECONDS)
            with suppress(Unavailable):
                if topics.describe(cluster, topic.name) != topic:
                    return


def _await_topic(cluster: Cluster, name: str) -> topics.Topic:
    waiting = ThrottledLog(log, interval=60)
    while (topic := topics.describe(cluster, name)) is None:
        waiting.warning("waiting for `livemap serve` to create the topic %s", name)
        cluster.clock.sleep(0.5)
    return topic
