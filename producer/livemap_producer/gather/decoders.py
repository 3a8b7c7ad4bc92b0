"""What reads each source's messages."""

from livemap.messages.framed import FramedReader
from livemap.messages.hints import Hints
from livemap_producer.gather.bookmarks import Bookmark
from livemap_producer.gather.editions import Edition, describe_edit, digest, edition_of, unpacked
from livemap_producer.gather.records import TopicDecoder
from livemap_producer.gather.sources import Source

_UNKNOWN_EDIT = (
    "the earlier sources are not known, so an event of the message that each partition had "
    "reached may be lost or counted twice"
)


class Decoders:
    """They last as long as the process, so that each hint is given once."""

    def __init__(self, sources: list[Source], registry: FramedReader | None) -> None:
        self.digest = digest([source.model_dump(exclude_defaults=True) for source in sources])
        self._registry = registry
        self._sources: dict[str, list[Source]] = {}
        for source in sources:
            self._sources.setdefault(source.topic, []).append(source)
        self.by_topic = {name: TopicDecoder(its, registry) for name, its in self._sources.items()}
        """In the file's order."""
        self.editions = {name: edition_of(its) for name, its in self._sources.items()}
        self._by_edition = {it.digest: self.by_topic[name] for name, it in self.editions.items()}
        self.hints = [
            (topic, Hints(source.decoder, False, f"{topic}: "))
            for topic, decoder in self.by_topic.items()
            for source in decoder.sources
        ]

    def of_edition(self, edition: Edition) -> TopicDecoder | None:
        """None if its sources were not kept."""
        if edition.digest not in self._by_edition and (sources := unpacked(edition.packed)):
            self._by_edition[edition.digest] = TopicDecoder(sources, self._registry)
        return self._by_edition.get(edition.digest)

    def edit_since(self, topic: str, bookmark: Bookmark) -> str:
        """How the topic's sources differ from those that have read some of it. Mostly empty."""
        if not bookmark.editions:
            by_another_file = bookmark.sources not in ("", self.digest)
            return _UNKNOWN_EDIT if by_another_file and bookmark.offset > 0 else ""
        last = bookmark.editions[-1]
        if bookmark.offset == 0 and not any(edition.until for edition in bookmark.editions):
            return ""
        if any(self.of_edition(edition) is None for edition in bookmark.editions):
            return _UNKNOWN_EDIT
        if last.digest == self.editions[topic].digest:
            return ""
        return describe_edit(unpacked(last.packed) or [], self._sources[topic])
