"""Keeping the messages that cannot be read."""

import logging

from livemap.kafka.cluster import Cluster
from livemap.kafka.topics import DEAD_LETTERS
from livemap.kafka.writer import Headers, Writer
from livemap.throttle import ThrottledLog
from livemap.wire.record import Record, headers_of

log = logging.getLogger(__name__)

_QUEUE = {
    "queue.buffering.max.messages": 10_000,
    "queue.buffering.max.kbytes": 2 * int(DEAD_LETTERS["max.message.bytes"]) // 1024,
    "message.max.bytes": int(DEAD_LETTERS["max.message.bytes"]),
    "batch.size": 500_000,
}
_SMALLEST_CUT = 1024


class DeadLetters:
    """Copies messages to the dead-letter topic, at least once. Its queue is bounded."""

    def __init__(self, cluster: Cluster) -> None:
        self._source = cluster.settings.topic
        self._topic = cluster.settings.dead_letter_topic
        self.writer = Writer(cluster, defaults=_QUEUE)
        self._log = ThrottledLog(log, burst=5)

    def send(self, record: Record, reason: str) -> None:
        """Raises `Unavailable`, having sent nothing, while the queue is full."""
        about: Headers = [
            ("livemap.topic", self._source),
            ("livemap.partition", str(record.partition())),
            ("livemap.offset", str(record.offset())),
            ("livemap.reason", reason),
        ]
        key, value = record.key(), record.value() or b""
        self.writer.send(
            self._topic,
            key,
            value,
            headers=[*headers_of(record), *about],
            if_too_large=lambda: self._send_cut(
                key, value, [*about, ("livemap.truncated", str(len(value)))]
            ),
        )
        self._log.warning(
            "sent offset %s of partition %s to %s: %s",
            record.offset(),
            record.partition(),
            self._topic,
            reason,
        )

    def _send_cut(self, key: bytes | None, value: bytes, about: Headers) -> None:
        half = value[: len(value) // 2]
        again = (lambda: self._send_cut(key, half, about)) if len(half) > _SMALLEST_CUT else None
        key = key and key[:_SMALLEST_CUT]
        self.writer.send(self._topic, key, half, headers=about, if_too_large=again)
