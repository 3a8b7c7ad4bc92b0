"""How far each source partition has been sent, as the group's offsets keep it."""

from hashlib import blake2b

import msgspec
from confluent_kafka import TopicPartition

from livemap.kafka.fetcher import Place
from livemap.kafka.reader import Watermarks
from livemap.kafka.resume import resumption, was_recreated
from livemap.kafka.topics import Topic


class Bookmark(msgspec.Struct, frozen=True, kw_only=True):
    offset: int
    """Every event before it has been sent."""
    topic_id: str = ""
    epoch: int = 0
    """How often the partition has begun its offsets again under this id."""
    gap: bool = False
    """Whether it has lost records that were never sent."""
    gap_end: int = 0
    """The offset from which it went on after the last time that it found records gone."""
    output: str = ""
    """A digest of the topic that they were sent to."""
    sources: str = ""
    """A digest of the file that they were read by."""


def digest(value: object) -> str:
    return blake2b(msgspec.json.encode(value), digest_size=6).hexdigest()


def to_commit(place: Place, bookmark: Bookmark) -> TopicPartition:
    return TopicPartition(*place, bookmark.offset, msgspec.json.encode(bookmark).decode())


def from_commit(committed: TopicPartition) -> Bookmark | None:
    """An offset that an operator has set comes with nothing else."""
    if committed.offset < 0:
        return None
    try:
        bookmark = msgspec.json.decode(committed.metadata or "", type=Bookmark)
    except ValueError:
        return Bookmark(offset=committed.offset)
    return msgspec.structs.replace(bookmark, offset=committed.offset)


def fitted(
    bookmark: Bookmark, topic: Topic, number: int, marks: Watermarks, truncated_at: int | None
) -> Bookmark:
    """Where to go on in the partition as it is now. Whatever was lost is logged."""
    sent_is_cut = truncated_at is not None and truncated_at < bookmark.offset
    cut = truncated_at if sent_is_cut else None
    after = resumption(topic, number, marks, bookmark.topic_id, bookmark.offset, cut)
    lost = after.gaps > 0 or truncated_at is not None
    return Bookmark(
        offset=after.offset,
        topic_id=topic.id,
        # Kafka drops a deleted topic's offsets, and an instance that finds none must agree.
        epoch=0 if was_recreated(bookmark.topic_id, topic) else bookmark.epoch + after.rewound,
        gap=bookmark.gap or lost,
        gap_end=after.offset if lost else bookmark.gap_end,
    )
