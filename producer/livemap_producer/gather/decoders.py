"""What reads each source's messages."""

from livemap.messages.framed import FramedReader
from livemap.messages.hints import Hints
from livemap_producer.gather.bookmarks import digest
from livemap_producer.gather.records import TopicDecoder
from livemap_producer.gather.sources import Source


class Decoders:
    """They last as long as the process, so that each hint is given once."""

    def __init__(self, sources: list[Source], registry: FramedReader | None) -> None:
        self.digest = digest([source.model_dump(exclude_defaults=True) for source in sources])
        listed: dict[str, list[Source]] = {}
        for source in sources:
            listed.setdefault(source.topic, []).append(source)
        self.by_topic = {topic: TopicDecoder(its, registry) for topic, its in listed.items()}
        """In the file's order."""
        self.hints = [
            (topic, Hints(source.decoder, False, f"{topic}: "))
            for topic, decoder in self.by_topic.items()
            for source in decoder.sources
        ]
