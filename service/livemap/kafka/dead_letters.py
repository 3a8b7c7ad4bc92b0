"""Keeping the messages that cannot be read."""

import logging
from collections.abc import Iterator

from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.topics import PreferredSettings, Topic
from livemap.kafka.writer import Outgoing, Writer
from livemap.messages.record import Record, headers_of
from livemap.throttle import ThrottledLog

log = logging.getLogger(__name__)

_MIB = 2**20
LARGEST_LETTER = 32 * _MIB
DEAD_LETTERS: PreferredSettings = {
    "retention.bytes": str(1024 * _MIB),
    "segment.bytes": str(128 * _MIB),
    "max.message.bytes": [str(LARGEST_LETTER), str(8 * _MIB), str(2 * _MIB)],
}
_QUEUE = {
    "queue.buffering.max.messages": 10_000,
    "queue.buffering.max.kbytes": 2 * LARGEST_LETTER // 1024,
    "message.max.bytes": LARGEST_LETTER,
}
_SMALLEST_CUT = 1024


def ensure_dead_letter_topic(cluster: Cluster) -> Topic:
    return topics.ensure(cluster, cluster.settings.dead_letter_topic, 1, DEAD_LETTERS)


class DeadLetters:
    """Copies messages to the dead-letter topic, at least once. Its queue is bounded."""

    def __init__(self, cluster: Cluster) -> None:
        self.writer = Writer(cluster, cluster.settings.dead_letter_topic, defaults=_QUEUE)
        self._log = ThrottledLog(log, burst=5)

    def send(self, record: Record, reason: str) -> None:
        """Queue a copy of the record.

        Raises `Unavailable`, having sent nothing, while the queue is full.
        """
        about = [
            ("livemap.topic", record.topic()),
            ("livemap.partition", str(record.partition())),
            ("livemap.offset", str(record.offset())),
            ("livemap.reason", reason),
        ]
        key, value = record.key(), record.value() or b""
        letter = Outgoing(key, value, headers=[*headers_of(record), *about])
        self.writer.send(letter, _truncated_copies(key, value, about))
        self._log.warning(
            "sent offset %s of partition %s of %s to %s: %s",
            record.offset(),
            record.partition(),
            record.topic(),
            self.writer.topic,
            reason,
        )


def _truncated_copies(
    key: bytes | None, value: bytes, about: list[tuple[str, str]]
) -> Iterator[Outgoing]:
    """Ever shorter letters, for a topic that refuses the whole. The last has no value at all."""
    headers, size = [*about, ("livemap.truncated", str(len(value)))], len(value)
    while size > _SMALLEST_CUT:
        size //= 2
        yield Outgoing(key and key[:_SMALLEST_CUT], value[:size], headers=headers)
    yield Outgoing(key and key[:_SMALLEST_CUT], b"", headers=headers)
