"""Where the story on a topic has stopped, found from the topic's own last records."""

import logging
import threading
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from confluent_kafka import Message

from livemap.core.event import Event
from livemap.errors import LivemapError, Unreadable
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader, Watermarks
from livemap.kafka.topics import Topic, describe
from livemap.messages.decoder import Decoder
from livemap.stream.output.subscribe import NoSnapshot, latest_snapshot
from livemap_producer.batch import Batch
from livemap_producer.replay import UNCONFIRMED_SPAN
from livemap_producer.story import HISTORY, Story
from livemap_producer.synthetic import CASE_PREFIX

log = logging.getLogger(__name__)

_DEPTH = 4000  # more than the story has in an UNCONFIRMED_SPAN
_RIVAL_SECONDS = 1.0
_LONGEST_LULL_SECONDS = 30.0
_CURRENT_SECONDS = 3.0
_PLAYER_SECONDS = 45.0
"""A player that has just been started sends its first event within this long."""


class StoryPosition(NamedTuple):
    """What is left to send of a story."""

    story: Story
    since: int = 0
    sent: frozenset[tuple[str, int]] = frozenset()
    """The case ids and times of the events that have been sent all the same."""

    def batches(self) -> Iterator[Batch]:
        return self.story.batches(self.since, self.sent)

    def next_due(self) -> float:
        """The time of the first event that is left, in seconds since 1970."""
        return (next(self.batches()).timestamps[0] or 0) / 1e6


class TopicContents(NamedTuple):
    """What a topic's last records turn out to be."""

    place: StoryPosition | None = None
    made_up: bool = False
    """Whether there are made-up events that are not of that story."""
    foreign: bool = False
    """Whether there are records that livemap did not make up."""
    ends: tuple[int, ...] = ()


class _Tail(Reader):
    def last_records(self, marks: dict[int, Watermarks]) -> Iterator[Message]:
        starts = {n: max(low, high - _DEPTH) for n, (low, high) in marks.items() if low < high}
        return self.read_from(starts) if starts else iter(())


def find_story(cluster: Cluster) -> TopicContents:
    topic = cluster.patiently(lambda: describe(cluster, cluster.settings.topic))
    return cluster.patiently(lambda: _find(cluster, topic)) if topic else TopicContents()


def refuse_a_second_player(cluster: Cluster, found: TopicContents, stop: threading.Event) -> None:
    """Wait until the story's next event is due. If the topic has grown by then, raise."""
    topic = cluster.patiently(lambda: describe(cluster, cluster.settings.topic))
    if found.place is None or topic is None:
        return
    due = found.place.next_due() - cluster.clock.wall()
    if stop.wait(min(max(due, 0), _LONGEST_LULL_SECONDS) + _RIVAL_SECONDS):
        return
    with Reader(cluster, topic) as reader:
        ends = cluster.patiently(reader.ends)
    if sum(ends.values()) > sum(found.ends):
        raise LivemapError(
            f"something else is writing to {topic.name}. If it is playing the story too, every "
            "event would come twice: stop it first, or give another --topic"
        )


def wait_until_current(cluster: Cluster) -> None:
    """Return once the topic lacks none of its story's past, or nothing is sending that."""
    clock, known, deadline = cluster.clock, None, 0.0
    while True:
        asked_at, found = clock.wall(), find_story(cluster)
        if found.place is None or (due := found.place.next_due()) > asked_at - _CURRENT_SECONDS:
            return
        if known is None:
            log.info("waiting for the producer to bring the made-up story up to now")
        if due != known:
            known, deadline = due, clock.now() + _PLAYER_SECONDS
        elif clock.now() > deadline:
            log.warning("nothing is playing the story, so its open orders will miss deadlines")
            return
        clock.sleep(1)


def _find(cluster: Cluster, topic: Topic) -> TopicContents:
    decoder, foreign, made_up = Decoder(registry=cluster.framed_reader()), False, False
    story_events: list[tuple[Story, int, str, int]] = []
    with _Tail(cluster, topic) as reader:
        marks = reader.watermarks()
        for record in reader.last_records(marks):
            event = _event(decoder, record)
            case_id = event.case_id.decode(errors="replace") if event else ""
            if event and (story := Story.of_case(case_id)):
                story_events.append((story, event.time, case_id, record.partition() or 0))
            elif case_id.startswith(CASE_PREFIX):
                made_up = True
            else:
                foreign = True
    # The map outlasts the events that retention has deleted.
    mapped = _from_the_map(cluster) if any(low for low, _ in marks.values()) else None
    place = _from_records(story_events, marks, mapped) if story_events else mapped
    made_up |= any(place is None or story != place.story for story, *_ in story_events)
    return TopicContents(place, made_up, foreign, tuple(high for _, high in marks.values()))


def _event(decoder: Decoder, record: Message) -> Event | None:
    try:
        event = decoder.decode(record)
    except Unreadable:
        return None
    return event if isinstance(event, Event) else None


def _from_records(
    story_events: list[tuple[Story, int, str, int]],
    marks: dict[int, Watermarks],
    mapped: StoryPosition | None,
) -> StoryPosition | None:
    """Where the story stopped, by its records.

    A kill may leave some partitions ahead of others, by up to `UNCONFIRMED_SPAN`.
    """
    story, latest, *_ = max(story_events)
    if not _has_event_at(story, latest):
        return None
    since = latest - UNCONFIRMED_SPAN
    own = [event[1:] for event in story_events if event[0] == story]
    seen_whole = {number for time, _, number in own if time < since}
    seen_whole |= {number for number, (low, high) in marks.items() if not low and high <= _DEPTH}
    # A story that has only just begun has nothing earlier, whatever else the topic has held.
    if len(seen_whole) == len(marks) or since < story.start:
        return StoryPosition(story, since, frozenset((case_id, time) for time, case_id, _ in own))
    return StoryPosition(
        story, max(latest + 1, mapped.since if mapped and mapped.story == story else 0)
    )


def _from_the_map(cluster: Cluster) -> StoryPosition | None:
    try:
        snapshot = latest_snapshot(cluster)
    except NoSnapshot:
        return None
    if not (snapshot.first_event and snapshot.last_event):
        return None
    story = Story(_microseconds(snapshot.first_event) + HISTORY)
    latest = _microseconds(snapshot.last_event)
    return (
        StoryPosition(story, latest + 1)
        if latest > story.start and _has_event_at(story, latest)
        else None
    )


def _has_event_at(story: Story, time: int) -> bool:
    """Whether the story has an event at this very microsecond, as no other would by chance."""
    return next(story.batches(time)).timestamps[0] == time


def _microseconds(time: str) -> int:
    since_1970 = datetime.fromisoformat(time) - datetime.fromtimestamp(0, UTC)
    return since_1970 // timedelta(microseconds=1)
