"""How far the gathers that feed the topic of events say that they have read."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import msgspec

from livemap.analyses.analysis import iso_time
from livemap.clock import Timer
from livemap.core.judge import DAY
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.core.quoting import quote
from livemap.core.results import Notice
from livemap.errors import LivemapError, Unavailable
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.kafka.topics import Topic
from livemap.wire.gather_progress import MOST_TOPICS_NAMED, GatherProgress
from livemap.wire.stored import Shard

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 15.0
"""It is longer than a failover of gather takes."""
_RETRY_SECONDS = 60.0


def is_gathered(shards: Mapping[int, Shard]) -> bool:
    """Whether any event has come from gather."""
    return any(shard.progress.has_sources for shard in shards.values())


def is_behind_gather(shards: Mapping[int, Shard]) -> bool:
    """Whether a live topic has had an event from gather within a day of its latest."""
    latest = max((shard.summary.clock for shard in shards.values()), default=NO_TIME)
    gathered = max((shard.progress.gathered_until for shard in shards.values()), default=NO_TIME)
    live = any(shard.progress.live for shard in shards.values())
    return live and gathered > max(latest - DAY, NO_TIME)


class Gathers(NamedTuple):
    """Each gather's last word, by its name. Times are microseconds."""

    said: Mapping[str, GatherProgress] = {}
    waited: bool = False
    """Whether a gather that can say something has had the time to."""

    def read_at(self, latest: int) -> int:
        """The time by which all have read. `latest` is the latest event's time.

        One that never says, as an earlier release or for want of the topic, holds nothing up.
        """
        otherwise = MAX_TIME if self.waited else NO_TIME
        return min((word.read_at for word in self._in_use(latest).values()), default=otherwise)

    def _in_use(self, latest: int) -> dict[str, GatherProgress]:
        """One that the events have left a day behind has been retired."""
        return {name: word for name, word in self.said.items() if word.read_at > latest - DAY}

    def warnings(self, latest: int, wall: int) -> Iterator[Notice]:
        stopped = [
            f"Gather {name} has not read its sources past {iso_time(word.read_at)}"
            for name, word in sorted(self._in_use(latest).items())
            if wall - word.read_at - word.merge_wait > _PATIENCE_SECONDS * 1e6
        ]
        if stopped:
            yield Notice(
                "gather_stalled",
                f"{'. '.join(stopped)}. Until it goes on, events may be missing, and waits and "
                "deadlines stand still. Look at its log and its /readyz.",
            )

    def source_warnings(self, shards: Mapping[int, Shard]) -> Iterator[Notice]:
        """What the gathers have found wrong with their sources. It holds for a replay too."""
        words = [word for _, word in sorted(self.said.items())] if is_gathered(shards) else []
        if edits := [f"{topic} ({text})" for it in words for topic, text in it.edits.items()]:
            yield Notice(
                "sources_changed",
                f"Gather's sources changed after part of these topics had been read: "
                f"{_listed(edits)}. The map holds what the old sources made of the earlier "
                "messages. To apply the change to them, stop both commands, run `livemap reset "
                "--events`, and start gather once with --from-start.",
            )
        if apart := next((word for word in words if word.lone_ids), None):
            shows_ids = all(it.settings.get("--hide-case-ids") != "True" for it in shards.values())
            yield _about_lone_topics(apart, shows_ids)


def _about_lone_topics(word: GatherProgress, shows_ids: bool) -> Notice:
    topics = [
        f"{topic} (with ids such as {quote(case_id)})" if shows_ids else topic
        for topic, case_id in word.lone_ids.items()
    ]
    usual = f" Other ids look like {quote(word.usual_id)}." if shows_ids and word.usual_id else ""
    return Notice(
        "sources_apart",
        f"No case of these topics has occurred in another of gather's sources: {_listed(topics)}."
        f"{usual} If they are steps of one process, each case is counted in parts: check `case` "
        "and `case-encoding` in gather's file. If not, give each process a gather of its own.",
    )


def _listed(topics: list[str]) -> str:
    more = ", and others" if len(topics) > MOST_TOPICS_NAMED else ""
    return ", ".join(topics[:MOST_TOPICS_NAMED]) + more


class GatherListener:
    """Follows the topic on which gathers say how far they have read."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._topic: Topic | None = None
        self._reader: Reader | None = None
        self._said: dict[str, GatherProgress] = {}
        self._since: float | None = None
        self._trying = Timer(cluster.clock)
        self._problem = ""
        self._warned = False

    def listen(self, topic_id: str) -> Gathers:
        """Of those that write to this topic of events."""
        now = self._cluster.clock.now()
        self._since = now if self._since is None else self._since
        if self._trying.due:
            self._try_to_read()
        said = {name: word for name, word in self._said.items() if word.topic_id == topic_id}
        waited = now - self._since > _PATIENCE_SECONDS
        if waited and not said and not self._warned:
            log.warning(
                "gather does not say how far it has read (%s). If it stops, deadlines will seem "
                "missed until it goes on. From 0.3.0 on, gather writes that to the topic %s: see "
                "that it exists, and that gather may write and serve may read it",
                self._problem or "it has written no word",
                self._cluster.settings.gather_topic,
            )
        self._warned = waited and not said
        return Gathers(said, waited)

    def _try_to_read(self) -> None:
        """What was said stands through an outage, but not once the topic is forbidden."""
        try:
            self._read()
            self._problem = ""
        except LivemapError as error:
            self._problem = str(error)
            self.close()
            if not isinstance(error, Unavailable):
                self._said.clear()
                self._trying.again_in(_RETRY_SECONDS)

    def _read(self) -> None:
        topic = topics.describe(self._cluster, self._cluster.settings.gather_topic)
        if topic != self._topic:
            self.close()
            self._said.clear()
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
