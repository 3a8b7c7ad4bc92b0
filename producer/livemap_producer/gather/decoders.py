"""What reads each source's messages."""

from livemap.messages.decoder import Decoder
from livemap.messages.framed import FramedReader
from livemap.messages.hints import Hints
from livemap_producer.gather.bookmarks import digest
from livemap_producer.gather.sources import Source


class Decoders:
    """They last as long as the process, so that each hint is given once."""

    def __init__(self, sources: list[Source], registry: FramedReader | None) -> None:
        self.digest = digest([source.model_dump(exclude_defaults=True) for source in sources])
        self.by_topic: dict[str, list[Decoder]] = {}
        """In the file's order."""
        self.hints: list[tuple[str, Hints]] = []
        for source in sources:
            decoder = Decoder(source.new_fields(), registry)
            self.by_topic.setdefault(source.topic, []).append(decoder)
            self.hints.append((source.topic, Hints(decoder, False, f"{source.topic}: ")))
