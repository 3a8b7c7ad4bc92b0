"""Watching the topics from a thread of its own, so that mining never waits on an admin request."""

import logging
import threading
from collections.abc import Callable, Mapping
from typing import NamedTuple

from livemap.clock import Timer
from livemap.errors import Unavailable
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.kafka.topics import Topic, TopicConfig
from livemap.stream.gathers import GatherListener, Gathers
from livemap.stream.map_topics import MapTopics
from livemap.stream.watermark import Ends
from livemap.throttle import ThrottledLog

log = logging.getLogger(__name__)

_LOOK_SECONDS = 1.0
_ENDS_SECONDS = 2.0
_CONFIG_SECONDS = 15.0


class Observation(NamedTuple):
    topic: Topic
    """The topic of events, as it was last seen."""
    asked_at: float
    """The topic was like this at that time or later."""
    configs: Mapping[str, TopicConfig]
    """The settings of that topic and the state topics, by name."""
    ends: Ends
    deleted: bool = False
    state_deleted: str = ""
    """The name of a state topic that is gone."""
    state_changed: str = ""
    """The name of one that has been re-created, or given more partitions."""
    problem: str = ""
    """Why Kafka has not been answering since `failing_since`."""
    failing_since: float = 0.0
    gathers: Gathers = Gathers()

    @property
    def compacted(self) -> bool | None:
        return self.configs[self.topic.name].compacted


class TopicWatcher:
    """Polls the topics' ids, settings and ends. Any thread may read `latest` and call `hurry`."""

    def __init__(
        self,
        cluster: Cluster,
        map_topics: MapTopics,
        reader: Reader,
        is_gathered: Callable[[], bool] = bool,
    ) -> None:
        """`reader` is for the topic of events, and becomes this watcher's.

        While `is_gathered` says so, it also listens for how far gather has read.
        """
        self._is_gathered = is_gathered
        self._listener = GatherListener(cluster)
        self._cluster = cluster
        self._clock = cluster.clock
        self._reader = reader
        self._state_topics = map_topics.state
        self._hurried = threading.Event()
        self._complaints = ThrottledLog(log)
        self._look, self._ends, self._configs = (Timer(cluster.clock) for _ in range(3))
        unknown = {topic.name: TopicConfig() for topic in [map_topics.events, *map_topics.state]}
        self.latest = Observation(map_topics.events, float("-inf"), unknown, Ends())
        self._read_configs()
        self._advise(map_topics)

    def hurry(self) -> None:
        """Have it look at the topic and its ends again now."""
        self._hurried.set()

    def close(self) -> None:
        self._listener.close()

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            self.step()
            self._hurried.wait(0.1)

    def step(self) -> None:
        hurried = self._hurried.is_set() and not self.latest.problem
        self._hurried.clear()
        if not (hurried or self._look.due):
            return
        started = self._clock.now()
        try:
            self._describe(started)
            if self._configs.due or self.latest.state_deleted:
                self._describe_state()
                self._read_configs()
            if (hurried or self._ends.due) and not self.latest.deleted:
                self._reader.follow(0)  # Otherwise its client's errors would pile up unread.
                topic, now = self.latest.topic, self._clock.now()
                ends = Ends(topic.id, now, self._reader.ends(range(topic.partitions)))
                self.latest = self.latest._replace(ends=ends)
                self._ends.again_in(_ENDS_SECONDS)
            if self._is_gathered():
                gathers = self._listener.listen(self.latest.topic.id)
                self.latest = self.latest._replace(gathers=gathers)
        except Unavailable as error:
            since = self.latest.failing_since if self.latest.problem else started
            self.latest = self.latest._replace(problem=str(error), failing_since=since)
            self._complaints.warning("%s; still trying", error)
            self._look.back_off()
        else:
            self.latest = self.latest._replace(problem="")
            self._look.again_in(_LOOK_SECONDS)

    def _describe(self, now: float) -> None:
        before = self.latest
        topic = topics.describe(self._cluster, before.topic.name)
        if topic is None:
            self.latest = before._replace(deleted=True, ends=Ends())
            return
        if topic.id != before.topic.id:
            before = before._replace(ends=Ends())
            self._configs.again_in(0)
        self.latest = before._replace(topic=topic, asked_at=now, deleted=False)

    def _describe_state(self) -> None:
        now = {was: topics.describe(self._cluster, was.name) for was in self._state_topics}
        deleted = next((was.name for was, topic in now.items() if topic is None), "")
        changed = next((was.name for was, topic in now.items() if topic != was), "")
        self.latest = self.latest._replace(
            state_deleted=deleted, state_changed="" if deleted else changed
        )

    def _read_configs(self) -> None:
        """Refresh the topics' settings.

        What was once known stands until the broker says otherwise.
        """
        configs = dict(self.latest.configs)
        for name in configs:
            if (config := topics.config_of(self._cluster, name)) != TopicConfig():
                configs[name] = config
        self.latest = self.latest._replace(configs=configs)
        self._configs.again_in(_CONFIG_SECONDS)

    def _advise(self, map_topics: MapTopics) -> None:
        configs = self.latest.configs
        if unknown := [name for name, config in configs.items() if config.compacted is None]:
            log.warning(
                "Kafka does not tell the cleanup.policy of %s, so livemap takes care as if it were "
                "the worst: allow it DescribeConfigs",
                ", ".join(unknown),
            )
        for topic in map_topics.state:
            if configs[topic.name].expires:
                log.warning(
                    "retention applies to the topic %s: set its cleanup.policy to compact. Until "
                    "then, what it holds lasts only while an instance is running to renew it",
                    topic.name,
                )
