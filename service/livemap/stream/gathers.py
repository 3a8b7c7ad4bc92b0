"""How far the gathers that feed the topic of events say that they have read."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import msgspec

from livemap.analyses.analysis import iso_time
from livemap.core.judge import DAY
from livemap.core.limits import NO_TIME
from livemap.core.results import Notice
from livemap.errors import LivemapError
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.kafka.topics import Topic
from livemap.throttle import ThrottledLog
from livemap.wire.gather_progress import GatherProgress
from livemap.wire.stored import Shard

log = logging.getLogger(__name__)

_PATIENCE = 15_000_000
"""Microseconds. It is longer than a failover of gather takes."""


def is_behind_gather(shards: Mapping[int, Shard]) -> bool:
    """Whether a live topic has had an event from gather within a day of its latest."""
    latest = max((shard.summary.clock for shard in shards.values()), default=NO_TIME)
    gathered = max((shard.progress.gathered_until for shard in shards.values()), default=NO_TIME)
    live = any(shard.progress.live for shard in shards.values())
    return live and gathered > max(latest - DAY, NO_TIME)


class Gathers(NamedTuple):
    """Each gather's last word, by its name. Times are microseconds."""

    said: Mapping[str, GatherProgress] = {}
    sought_since: int | None = None

    def read_at(self, latest: int) -> int:
        """The time by which all have read, or NO_TIME. `latest` is the latest event's time."""
        return min((word.read_at for word in self._in_use(latest).values()), default=NO_TIME)

    def _in_use(self, latest: int) -> dict[str, GatherProgress]:
        """One that the events have left a day behind has been retired."""
        return {name: word for name, word in self.said.items() if word.read_at > latest - DAY}

    def warnings(self, latest: int, wall: int) -> Iterator[Notice]:
        in_use = sorted(self._in_use(latest).items())
        stopped = [
            f"Gather {name} has not read its sources past {iso_time(word.read_at)}"
            for name, word in in_use
            if wall - word.read_at - word.merge_wait > _PATIENCE
        ]
        if not in_use and self.sought_since is not None and wall - self.sought_since > _PATIENCE:
            stopped = ["Events come from gather, which does not say how far it has read"]
        if stopped:
            yield Notice(
                "gather_stalled",
                f"{'. '.join(stopped)}. Until it goes on, events may be missing, and waits and "
                "deadlines stand still. Look at its log and its /readyz.",
            )


class GatherListener:
    """Follows the topic on which gathers say how far they have read."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._topic: Topic | None = None
        self._reader: Reader | None = None
        self._said: dict[str, GatherProgress] = {}
        self._since: int | None = None
        self._complaints = ThrottledLog(log, interval=300)

    def listen(self, topic_id: str) -> Gathers:
        """Of those that write to this topic of events. If it cannot read, they seem stalled."""
        self._since = self._since or round(self._cluster.clock.wall() * 1e6)
        try:
            self._read()
        except LivemapError as error:
            self._complaints.warning("cannot tell how far gather has read: %s", error)
            self.close()
        said = {name: word for name, word in self._said.items() if word.topic_id == topic_id}
        return Gathers(said, self._since)

    def _read(self) -> None:
        topic = topics.describe(self._cluster, self._cluster.settings.gather_topic)
        if topic != self._topic:
            self.close()
        if topic is None:
            return
        if self._reader is None:
            self._topic, self._reader = topic, Reader(self._cluster, topic)
            records = self._reader.read_all()
        else:
            records = iter(self._reader.follow(0))
        for record in records:
            name = (record.key() or b"").decode(errors="replace")
            self._said.pop(name, None)
            with suppress(msgspec.DecodeError):  # A tombstone retires a gather.
                self._said[name] = msgspec.json.decode(record.value() or b"", type=GatherProgress)

    def close(self) -> None:
        if self._reader:
            self._reader.__exit__()
        self._reader = None
