"""How far each source partition has been sent, as the group's offsets keep it."""

import msgspec
from confluent_kafka import TopicPartition
from msgspec.structs import replace

from livemap.kafka.fetcher import Place
from livemap.kafka.reader import Watermarks
from livemap.kafka.resume import resumption, was_recreated
from livemap.kafka.topics import Topic
from livemap_producer.gather.editions import Edition, unfinished

_LARGEST_METADATA = 4000
"""A broker refuses over 4,096 characters, unless its `offset.metadata.max.bytes` is raised."""


class Edit(msgspec.Struct, frozen=True):
    """A change to a topic's sources, before which some of its records had been read."""

    text: str
    output_end: int
    """The sum of the offsets at which the topic of events ended then."""


class Bookmark(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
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
    editions: list[Edition] = []
    """Which sources read the next records. 0.2.0 kept none."""
    edit: Edit | None = None
    shared: bool = False
    lone_id: str = ""
    """This and `shared` are those of the topic's `TopicIds`."""


def to_commit(place: Place, bookmark: Bookmark) -> TopicPartition:
    metadata = msgspec.json.encode(bookmark)
    if len(metadata) > _LARGEST_METADATA:
        editions = [replace(edition, packed="") for edition in bookmark.editions]
        metadata = msgspec.json.encode(replace(bookmark, editions=editions))
    return TopicPartition(*place, bookmark.offset, metadata.decode())


def from_commit(committed: TopicPartition) -> Bookmark | None:
    """An offset that an operator has set comes with nothing else."""
    if committed.offset < 0:
        return None
    try:
        bookmark = msgspec.json.decode(committed.metadata or "", type=Bookmark)
    except ValueError:
        return Bookmark(offset=committed.offset)
    return replace(bookmark, offset=committed.offset)


def fitted(
    bookmark: Bookmark, topic: Topic, number: int, marks: Watermarks, truncated_at: int | None
) -> Bookmark:
    """Where to go on in the partition as it is now. Whatever was lost is logged."""
    sent_is_cut = truncated_at is not None and truncated_at < bookmark.offset
    cut = truncated_at if sent_is_cut else None
    after = resumption(topic, number, marks, bookmark.topic_id, bookmark.offset, cut)
    lost = after.gaps > 0 or truncated_at is not None
    return replace(
        bookmark,
        offset=after.offset,
        topic_id=topic.id,
        # Kafka drops a deleted topic's offsets, and an instance that finds none must agree.
        epoch=0 if was_recreated(bookmark.topic_id, topic) else bookmark.epoch + after.rewound,
        gap=bookmark.gap or lost,
        gap_end=after.offset if lost else bookmark.gap_end,
        editions=[] if after.rewound else unfinished(bookmark.editions, after.offset, marks.high),
    )
