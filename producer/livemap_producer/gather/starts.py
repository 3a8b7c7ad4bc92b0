"""Where a gather begins in each partition, and what it takes over from the one before it."""

import logging
from collections.abc import Mapping

from msgspec.structs import replace

from livemap.kafka.cluster import Cluster
from livemap.kafka.fetcher import Place
from livemap.kafka.reader import checked_watermarks
from livemap.kafka.topics import Topic
from livemap_producer.gather.bookmarks import Bookmark, Edit, fitted
from livemap_producer.gather.decoders import Decoders
from livemap_producer.gather.editions import digest

log = logging.getLogger(__name__)


def find_starts(
    cluster: Cluster,
    decoders: Decoders,
    sources: list[Topic],
    output: Topic,
    stored: Mapping[Place, Bookmark],
    truncated: Mapping[Place, int],
    from_start: bool,
) -> dict[Place, Bookmark]:
    """A bookmark for every partition of the sources, as they and the file are now."""
    stamp = digest(output[:2])
    if any(bookmark.output not in ("", stamp) for bookmark in stored.values()):
        log.warning("%s is not the topic that was written to: starting afresh", output.name)
        stored = {}
    edits = _edits(cluster, decoders, output, stored, from_start)
    starts = {}
    for topic in sources:
        for number, marks in checked_watermarks(cluster, topic, range(topic.partitions)).items():
            place = (topic.name, number)
            start = (None if from_start else stored.get(place)) or Bookmark(offset=marks.low)
            start = fitted(start, topic, number, marks, truncated.get(place))
            if start.sources != decoders.digest:
                start = replace(start, shared=False, lone_id="")
            starts[place] = replace(
                start, output=stamp, sources=decoders.digest, edit=edits.get(topic.name)
            )
    return starts


def _edits(
    cluster: Cluster,
    decoders: Decoders,
    output: Topic,
    stored: Mapping[Place, Bookmark],
    from_start: bool,
) -> dict[str, Edit]:
    """Each topic's latest. It stands until the events before it are deleted and gathered anew."""
    edits = {topic: it.edit for (topic, _), it in stored.items() if it.edit}
    new = {t: text for (t, _), it in stored.items() if (text := decoders.edit_since(t, it))}
    if not (edits or new):
        return {}
    marks = checked_watermarks(cluster, output, range(output.partitions)).values()
    deleted, end = sum(it.low for it in marks), sum(it.high for it in marks)
    edits |= {topic: Edit(text, end) for topic, text in new.items()}
    if from_start:
        edits = {topic: edit for topic, edit in edits.items() if edit.output_end > deleted}
    for topic, edit in edits.items():
        log.warning("the sources of %s changed after some of it was read: %s", topic, edit.text)
    return edits
