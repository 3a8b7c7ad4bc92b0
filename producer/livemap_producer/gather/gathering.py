"""The work of the one instance that gathers: read, merge, send, and note how far it has come."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from itertools import islice

from confluent_kafka import TopicPartition
from msgspec.structs import replace

from livemap.clock import Stopwatch
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.dead_letters import DeadLetters, ensure_dead_letter_topic
from livemap.kafka.fetcher import Place
from livemap.kafka.ordered import OrderedProducer
from livemap.kafka.status import INPUT_PATIENCE_SECONDS, PATIENCE_SECONDS
from livemap.kafka.topics import Topic
from livemap.kafka.writer import unacknowledged
from livemap.wire.gather_progress import MOST_TOPICS_NAMED, GatherProgress
from livemap.wire.origin import gap_headers, source_id
from livemap_producer.gather.bookmarks import Bookmark, to_commit
from livemap_producer.gather.decoders import Decoders
from livemap_producer.gather.horizon import Horizon
from livemap_producer.gather.merge import merge
from livemap_producer.gather.overlap import Overlap, TopicIds
from livemap_producer.gather.partition import SourcePartition
from livemap_producer.gather.progress import ProgressWriter
from livemap_producer.gather.reader import SourceReader
from livemap_producer.gather.records import RecordSorter, TopicDecoder
from livemap_producer.gather.reservations import Reservation
from livemap_producer.gather.starts import find_starts
from livemap_producer.gather.topic_checks import TopicChecks

log = logging.getLogger(__name__)

_WAIT_SECONDS = 0.02
_NO_END = 2**62


class Gathering:
    """It is for the topics as they are now: once it is `outdated`, make a new one.

    It raises `Unavailable` if Kafka does not answer. Closing `stack` closes its clients.
    """

    def __init__(
        self,
        cluster: Cluster,
        decoders: Decoders,
        sources: list[Topic],
        stored: Mapping[Place, Bookmark],
        truncated: Mapping[Place, int],
        from_start: bool,
        wait: float,
        stack: ExitStack,
    ) -> None:
        kafka = cluster.settings
        self._cluster, self._clock = cluster, cluster.clock
        output = topics.ensure(cluster, kafka.topic, kafka.partitions)
        ensure_dead_letter_topic(cluster)
        self.topics = TopicChecks(cluster, sources, output)
        self._delivered = find_starts(
            cluster, decoders, sources, output, stored, truncated, from_start
        )
        self.partitions: dict[Place, SourcePartition] = {}
        self._reservations: dict[Place, Reservation] = {}
        readers = {place: self._open(place, it, decoders) for place, it in self._delivered.items()}
        firsts = {it.name: self._delivered[it.name, 0] for it in sources}
        self._edits = {name: it.edit.text for name, it in firsts.items() if it.edit}
        self._overlap = Overlap({n: TopicIds(it.shared, it.lone_id) for n, it in firsts.items()})
        self._in_order = list(self.partitions.values())
        self._horizon = Horizon(cluster, sources, wait, stack)
        self._progress = ProgressWriter(cluster, stack)
        self._output_id, self._wait = output.id, round(wait * 1e6)
        self._letters = DeadLetters(cluster)
        stack.enter_context(self._letters.writer)
        # `serve` takes an event for a repeat once a later one of its source has come, so the
        # producer must never give up on one.
        self._producer = stack.enter_context(OrderedProducer(cluster, kafka.topic))
        sorter = RecordSorter(readers, self.partitions, self._letters.send, self._overlap)
        self.reader = SourceReader(cluster, self.partitions, sorter, decoders.hints)
        stack.callback(self.reader.close)
        self._backed_up = False
        self._awaited: tuple[Place, int] | None = None
        self._awaited_since = self._delivered_at = self._clock.now()
        self._undelivered, self._unfetched = Stopwatch(self._clock), Stopwatch(self._clock)

    def _open(
        self, place: Place, start: Bookmark, decoders: Decoders
    ) -> list[tuple[int, TopicDecoder]]:
        """Add a partition, and return what reads its records before which offset."""
        topic, name = place[0], self._cluster.settings.name
        source = source_id(*place, name, start.topic_id, start.epoch)
        partition = self.partitions[place] = SourcePartition(
            *place, source, start.offset, start.gap
        )
        partition.headers = gap_headers(start.gap_end)
        partition.has_topic_id = bool(start.topic_id) and start.epoch == 0
        self._reservations[place] = Reservation(partition, start, decoders.editions[topic])
        own = decoders.by_topic[topic]
        earlier = [(it.until, decoders.of_edition(it) or own) for it in start.editions]
        return [*earlier, (_NO_END, own)]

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

    def await_delivery(self) -> bool:
        """Wait briefly for Kafka to acknowledge all that was sent, and then move the bookmarks."""
        events_arrived = self._producer.flush(_WAIT_SECONDS)
        self._letters.writer.check()
        if not events_arrived or self._letters.writer.unconfirmed:
            return False
        self._delivered_at = self._clock.now()
        for topic in self._overlap.judge():
            log.warning("no case of %s has occurred on another topic: check its ids", topic)
        ids = self._overlap.topics
        self._delivered = {
            place: replace(
                self._delivered[place],
                offset=it.position(),
                gap=it.gap,
                shared=ids[it.topic].shared,
                lone_id=ids[it.topic].lone_id,
            )
            for place, it in self.partitions.items()
        }
        if (read_at := self._horizon.read_at(self.partitions)) is not None:
            lone = {topic: it.lone_id for topic, it in ids.items() if it.lone_id}
            said = (_first_few(self._edits), _first_few(lone), self._overlap.usual_id())
            self._progress.write(GatherProgress(self._output_id, read_at, self._wait, *said))
        return True

    @property
    def needs_commit(self) -> bool:
        """Whether it has read events that it may not send before the next commit."""
        return any(it.is_used_up for it in self._reservations.values())

    def commit(self, store: Callable[[list[TopicPartition]], bool]) -> dict[Place, Bookmark]:
        """Give `store` the bookmarks. It says whether it has sent them; `committed` follows."""
        bookmarks = {}
        for place, reservation in self._reservations.items():
            reservation.renew()
            delivered = self._delivered[place]
            bookmarks[place] = replace(delivered, editions=reservation.editions(delivered.offset))
        if store([to_commit(*entry) for entry in bookmarks.items()]):
            for reservation in self._reservations.values():
                reservation.note_committing()
        return bookmarks

    def committed(self) -> None:
        for reservation in self._reservations.values():
            reservation.note_committed()

    def stop_sending(self) -> None:
        """The next commit then lets an edited file apply from just where this one stopped."""
        for reservation in self._reservations.values():
            reservation.close()

    def problem(self) -> str:
        """What has been holding the work up for too long, if anything."""
        now, kafka = self._clock.now(), self._cluster.settings
        awaited = next(
            ((place, it.offset) for place, it in self.partitions.items() if it.is_awaited()), None
        )
        if awaited != self._awaited:
            self._awaited, self._awaited_since = awaited, now
        unfetched = self._unfetched.read(now - self._awaited_since, running=not self.reader.batch)
        if self._undelivered.read(now - self._delivered_at) > PATIENCE_SECONDS:
            letters = self._letters.writer.unconfirmed
            return unacknowledged(kafka.dead_letter_topic if letters else kafka.topic)
        if awaited and unfetched > INPUT_PATIENCE_SECONDS:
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


def _first_few(by_topic: dict[str, str]) -> dict[str, str]:
    return dict(islice(by_topic.items(), MOST_TOPICS_NAMED + 1))
