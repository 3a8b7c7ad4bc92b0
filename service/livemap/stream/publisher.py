"""Publishing snapshots that never go back."""

import logging
import threading
import time
from functools import partial

import msgspec
from confluent_kafka import Message

from livemap.core.snapshot import Snapshot
from livemap.errors import LivemapError
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.kafka.topics import Topic
from livemap.kafka.writer import Writer
from livemap.throttle import ThrottledLog
from livemap.wire import snapshots
from livemap.wire.record import headers_of
from livemap.wire.schemas import SNAPSHOT_SCHEMA
from livemap.wire.stored import Position, Shard

log = logging.getLogger(__name__)

POSITIONS_HEADER = "livemap.positions"

Positions = dict[int, tuple[str, int, int]]
"""By partition: the topic's id, the epoch and the next offset."""


def snapshot_encoder(cluster: Cluster, snapshot_format: str) -> snapshots.Encoder:
    if snapshot_format != "registry":
        return snapshots.as_json if snapshot_format == "json" else snapshots.as_container
    registry = cluster.registry
    if registry is None:
        raise LivemapError("--snapshot-format registry needs --schema-registry")
    # The registry's client remembers the answer, so only the first call can meet an outage.
    register = partial(registry.register, cluster.settings.snapshot_topic, SNAPSHOT_SCHEMA)
    return lambda snapshot: snapshots.as_framed(register(), snapshot)


def behind(shards: dict[int, Shard], published: Positions, topic_id: str) -> list[int]:
    """The partitions in which these shards fall short of a published snapshot.

    Positions in a topic that has since been re-created can never be reached, and do not count.
    """
    short = []
    for partition, (published_id, epoch, offset) in published.items():
        shard = shards.get(partition)
        at = shard.progress.position if shard else Position(0, 0)
        if published_id == topic_id and at.epoch <= epoch and at.offset < offset:
            short.append(partition)
    return short


class Publisher:
    """Publishes only under a lease, and never less than the topic's last snapshot held.

    The group cannot give partition 0 to another instance sooner than a session timeout after
    this one was last heard. A lease lasts half of that, and a snapshot that is not delivered
    within a further third is given up. So an instance that wakes from a freeze stays silent.
    """

    def __init__(
        self, cluster: Cluster, topic: Topic, encode: snapshots.Encoder, session: float
    ) -> None:
        self._cluster = cluster
        self._topic = topic
        self._key = cluster.settings.name.encode()
        self._encode = encode
        self._session = session
        self._writer = Writer(cluster, patience=session / 3, hold=True)
        self._sending = threading.Lock()
        self._lease_ends = 0.0
        self._term = 0
        self._published: tuple[int, Positions] | None = None  # with the term it was known in
        self._complaints = ThrottledLog(log, interval=60)
        self.count = 0

    @property
    def leading(self) -> bool:
        return time.monotonic() < self._lease_ends

    def renew(self, heard: float) -> None:
        """The group confirmed, no earlier than `heard`, that this instance owns partition 0."""
        if not self.leading:
            self._term += 1
        self._lease_ends = heard + self._session / 2

    def resign(self) -> None:
        """Returns once no snapshot of this instance is on its way."""
        self._lease_ends = 0.0
        with self._sending:
            self._published = None

    def publish(self, snapshot: Snapshot, shards: dict[int, Shard], topic_id: str) -> bool:
        """Whether the snapshot of these shards was published. Raises `Unavailable`."""
        term = self._term
        if self._published is None or self._published[0] != term:
            with Reader(self._cluster, self._topic) as reader:
                self._published = known = (term, _positions(reader.latest(self._key)))
            log.info("this instance now publishes the snapshots")
        else:
            known = self._published
        if short := behind(shards, known[1], topic_id):
            self._complaints.warning("holding snapshots back until partitions %s catch up", short)
            return False
        positions = {n: (s.progress.topic_id, *s.progress.position) for n, s in shards.items()}
        header = msgspec.json.encode(positions)
        room = self._cluster.max_message_bytes - len(header)
        value = snapshots.encode_within(snapshot, self._encode, room)
        with self._sending:
            # Queued first and checked second: from here on, a freeze runs down its timeout.
            self._writer.send(
                self._topic.name, self._key, value, headers=[(POSITIONS_HEADER, header)]
            )
            if not self.leading or term != self._term:
                self._writer.withdraw()
                return False
            self._writer.confirm(self._session / 3)
        self.count += 1
        return True


def _positions(record: Message | None) -> Positions:
    header = dict(headers_of(record)).get(POSITIONS_HEADER) if record else None
    try:
        return msgspec.json.decode(header or b"{}", type=Positions)
    except msgspec.DecodeError:
        return {}
