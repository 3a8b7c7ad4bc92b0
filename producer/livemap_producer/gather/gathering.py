"""The work of the one instance that gathers: read, merge, send, and note how far it has come."""

import logging
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack

from msgspec.structs import replace

from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.dead_letters import DeadLetters, ensure_dead_letter_topic
from livemap.kafka.fetcher import Place
from livemap.kafka.ordered import OrderedProducer
from livemap.kafka.reader import checked_watermarks
from livemap.kafka.status import INPUT_PATIENCE_SECONDS, PATIENCE_SECONDS
from livemap.kafka.topics import Topic
from livemap.kafka.writer import unacknowledged
from livemap.wire.gather_progress import GatherProgress
from livemap.wire.origin import gap_headers, source_id
from livemap_producer.gather import bookmarks
from livemap_producer.gather.bookmarks import Bookmark
from livemap_producer.gather.decoders import Decoders
from livemap_producer.gather.horizon import Horizon
from livemap_producer.gather.merge import merge
from livemap_producer.gather.partition import SourcePartition
from livemap_producer.gather.progress import ProgressWriter
from livemap_producer.gather.reader import SourceReader
from livemap_producer.gather.topic_checks import TopicChecks

log = logging.getLogger(__name__)

_WAIT_SECONDS = 0.02


class Gathering:
    """It is for the topics as they are now: once it is `outdated`, make a new one.

    It raises `Unavailable` if Kafka does not answer. Closing `stack` closes its clients.
    """

    def __init__(
        self,
        cluster: Cluster,
        decoders: Decoders,
        sources: list[Topic],
        starts: Mapping[Place, Bookmark],
        truncated: Mapping[Place, int],
        wait: float,
        stack: ExitStack,
    ) -> None:
        kafka = cluster.settings
        self._cluster, self._clock = cluster, cluster.clock
        output = topics.ensure(cluster, kafka.topic, kafka.partitions)
        ensure_dead_letter_topic(cluster)
        self.topics = TopicChecks(cluster, sources, output)
        self._stamp = {"output": bookmarks.digest(output[:2]), "sources": decoders.digest}
        if any(start.output not in ("", self._stamp["output"]) for start in starts.values()):
            log.warning("%s is not the topic that was written to: starting afresh", output.name)
            starts = {}
        self._starts: dict[Place, Bookmark] = {}
        self.partitions: dict[Place, SourcePartition] = {}
        for topic in sources:
            self._open(topic, starts, truncated)
        self._in_order = list(self.partitions.values())
        self._horizon = Horizon(cluster, sources, wait, stack)
        self._progress = ProgressWriter(cluster, stack)
        self._output_id, self._wait = output.id, round(wait * 1e6)
        self._letters = DeadLetters(cluster)
        stack.enter_context(self._letters.writer)
        # `serve` takes an event for a repeat once a later one of its source has come, so the
        # producer must never give up on one.
        self._producer = stack.enter_context(OrderedProducer(cluster, kafka.topic))
        self.reader = SourceReader(cluster, self.partitions, decoders, self._letters.send)
        stack.callback(self.reader.close)
        self._backed_up = False
        self._awaited: tuple[Place, int] | None = None
        self._awaited_since = self._delivered_at = self._clock.now()

    def _open(
        self, topic: Topic, starts: Mapping[Place, Bookmark], truncated: Mapping[Place, int]
    ) -> None:
        name = self._cluster.settings.name
        watermarks = checked_watermarks(self._cluster, topic, range(topic.partitions))
        for number, marks in watermarks.items():
            place = (topic.name, number)
            start = starts.get(place) or Bookmark(offset=marks.low)
            start = bookmarks.fitted(start, topic, number, marks, truncated.get(place))
            source = source_id(topic.name, number, name, start.topic_id, start.epoch)
            self._starts[place] = replace(start, **self._stamp)
            self.partitions[place] = SourcePartition(*place, source, start.offset, start.gap)
            self.partitions[place].headers = gap_headers(start.gap_end)
            self.partitions[place].has_topic_id = bool(start.topic_id) and start.epoch == 0

    @property
    def outdated(self) -> bool:
        return self.topics.changed or self.reader.stopped

    @property
    def has_failed(self) -> bool:
        """Whether something that was sent will never arrive."""
        return self._producer.error is not None or self.topics.output_gone

    def step(self) -> None:
        """Read a batch, and send what can go."""
        self._letters.writer.check()
        if self._horizon.due:
            self._look_at_topics()
        if not (self.outdated or self._backed_up):
            self.reader.read(_WAIT_SECONDS)
        if not self.outdated:
            self._backed_up = not self._send()

    def _send(self) -> bool:
        """Send what the merge allows. False if the queue had no room for it all."""
        try:
            with self._producer.sending():
                merge(self._in_order, self._producer.topic, self._producer.produce)
        except BufferError:
            self._producer.wait_for_room()
            return False
        return True

    def _look_at_topics(self) -> None:
        self.topics.check()
        if not self.topics.changed:
            for partition in self._in_order:
                partition.may_be_compacted = self.topics.compacted[partition.topic] is not False
            self._horizon.advance(self.partitions)

    def delivered(self) -> dict[Place, Bookmark] | None:
        """The bookmarks, if Kafka has acknowledged all that was sent. It waits briefly for that."""
        events_arrived = self._producer.flush(_WAIT_SECONDS)
        self._letters.writer.check()
        if not events_arrived or self._letters.writer.unconfirmed:
            return None
        self._delivered_at = self._clock.now()
        if (read_at := self._horizon.read_at(self.partitions)) is not None:
            self._progress.write(GatherProgress(self._output_id, read_at, self._wait))
        return {
            place: replace(self._starts[place], offset=it.position(), gap=it.gap)
            for place, it in self.partitions.items()
        }

    def problem(self) -> str:
        """What has been holding the work up for too long, if anything."""
        now, kafka = self._clock.now(), self._cluster.settings
        awaited = next(
            ((place, it.offset) for place, it in self.partitions.items() if it.is_awaited()), None
        )
        if awaited != self._awaited:
            self._awaited, self._awaited_since = awaited, now
        if now - self._delivered_at > PATIENCE_SECONDS:
            letters = self._letters.writer.unconfirmed
            return unacknowledged(kafka.dead_letter_topic if letters else kafka.topic)
        if awaited and now - self._awaited_since > INPUT_PATIENCE_SECONDS:
            topic, number = awaited[0]
            return f"partition {number} of {topic} has records that do not arrive: check its leader"
        return ""

    def totals(self) -> Counter[tuple[str, str]]:
        """By what is counted, and by topic."""
        totals: Counter[tuple[str, str]] = Counter()
        for it in self._in_order:
            totals["events", it.topic] += it.sent
            totals["rejected", it.topic] += it.rejected
            totals["skipped", it.topic] += it.skipped
        return totals
