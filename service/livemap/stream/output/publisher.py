"""Publishing snapshots that never go back."""

import logging
from collections.abc import Callable
from functools import partial

from livemap.errors import LivemapError, Unreplicated
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.kafka.topics import Topic
from livemap.kafka.writer import Outgoing, Writer
from livemap.mining.snapshot import Snapshot
from livemap.stream.output.lease import Lease
from livemap.stream.output.positions import Positions
from livemap.stream.watermark import Ends
from livemap.throttle import ThrottledLog
from livemap.wire import snapshots
from livemap.wire.schemas import SNAPSHOT_SCHEMA

log = logging.getLogger(__name__)


def snapshot_encoder(cluster: Cluster, snapshot_format: str) -> snapshots.Encoder:
    if snapshot_format != "registry":
        return snapshots.as_json if snapshot_format == "json" else snapshots.as_container
    registry = cluster.registry
    if registry is None:
        raise LivemapError("--snapshot-format registry needs --schema-registry")
    # The registry's client remembers the answer, so only the first call can meet an outage.
    register = partial(registry.register, cluster.settings.snapshot_topic, SNAPSHOT_SCHEMA)
    return lambda snapshot: snapshots.as_framed(register(), snapshot)


def last_published(cluster: Cluster, topic: Topic) -> Positions:
    with Reader(cluster, topic) as reader:
        return Positions.of(reader.latest(cluster.settings.name.encode()))


def last_readable(cluster: Cluster, topic: Topic) -> Positions:
    """Of the last snapshot, or of the last that Kafka hands out while it hides the topic's end."""
    try:
        return last_published(cluster, topic)
    except Unreplicated:
        key, last = cluster.settings.name.encode(), None
        with Reader(cluster, topic) as reader:
            for record in reader.read_all():
                last = record if record.key() == key else last
        return Positions.of(last)


class Publisher:
    """Publishes only under the lease, and never less than the topic's last snapshot held.

    Args:
        limit: the topic's max.message.bytes, if it is known.
        ends: gives the ends of the input, as they were last seen.
    """

    def __init__(
        self,
        cluster: Cluster,
        topic: Topic,
        encode: snapshots.Encoder,
        lease: Lease,
        limit: int | None = None,
        ends: Callable[[], Ends] = Ends,
    ) -> None:
        self._cluster = cluster
        self._topic = topic
        self._encode = encode
        self._lease = lease
        self.writer = Writer(cluster, topic.name, limit, patience=lease.send_seconds, hold=True)
        self._term: int | None = None
        self._term_began = 0.0
        self._before_term: Positions | None = None
        self._ends, self._ends_in_term = ends, Ends()
        self._complaints = ThrottledLog(log, interval=60)
        self.awaited: list[int] = []
        """The partitions that were last found to be short of the topic's last snapshot."""

    def publish(self, snapshot: Snapshot, positions: Positions, topic_id: str) -> bool:
        """Whether it was published. Raises `Unavailable`."""
        headers = positions.headers()
        room = self.writer.room - sum(len(value) for _, value in headers)
        value = snapshots.encode_within(snapshot, self._encode, room)
        term = self._lease.term()  # Only now, since it may lapse during a slow encoding.
        if term is None:
            return False
        if term != self._term:
            self._term, self._term_began, self._before_term = term, self._cluster.clock.now(), None
        if self._before_term is None:
            self._before_term = self._furthest_published(positions)
            log.info("this instance now publishes the snapshots")
        self.awaited = short = positions.behind(self._before_term, topic_id)
        if short:
            self._complaints.warning("holding snapshots back until partitions %s catch up", short)
            return False
        with self._lease.sending:
            # Queue before checking the lease. If the process freezes after the check, the queued
            # snapshot times out instead of arriving late.
            self.writer.send(Outgoing(self._cluster.settings.name.encode(), value, headers=headers))
            if self._lease.term() != term:
                self.writer.withdraw()
                return False
            self.writer.confirm(self._lease.send_seconds)
        return True

    def _furthest_published(self, own: Positions) -> Positions:
        try:
            return last_published(self._cluster, self._topic)
        except Unreplicated:
            # Lowering min.insync.replicas uncovers the end only at the next write, so waiting
            # could last for ever. No earlier snapshot holds more than the input had in this term.
            if self._ends_in_term.asked_at < self._term_began:
                self._ends_in_term = self._ends()
            ends = self._ends_in_term
            if ends.asked_at < self._term_began or not own.have_reached(ends):
                raise
            return own
