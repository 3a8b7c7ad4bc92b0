"""Telling the service how far the sources have been read, so that its watermark waits for that."""

import logging
from contextlib import ExitStack

import msgspec

from livemap.clock import Timer
from livemap.errors import LivemapError
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.writer import Outgoing, Writer
from livemap.wire.gather_progress import GatherProgress

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 10.0
_LONGEST_PAUSE_SECONDS = 600.0


class ProgressWriter:
    """A failure holds no event up: the service then does without.

    Closing `stack` closes its client.
    """

    def __init__(self, cluster: Cluster, stack: ExitStack) -> None:
        self._cluster = cluster
        self._stack = stack
        self._writer: Writer | None = None
        self._trying = Timer(cluster.clock)
        self._pause = 1.0
        self._warned = False

    def write(self, progress: GatherProgress) -> None:
        """Call it only once Kafka has acknowledged the events that it speaks for."""
        if not self._trying.due:
            return
        kafka = self._cluster.settings
        try:
            if self._writer is None:
                topics.ensure(self._cluster, kafka.gather_topic, 1, topics.COMPACTED)
                writer = Writer(self._cluster, kafka.gather_topic, patience=_PATIENCE_SECONDS)
                self._writer = self._stack.enter_context(writer)
            self._writer.send(Outgoing(kafka.name.encode(), msgspec.json.encode(progress), 0))
            self._writer.check()
        except LivemapError as error:
            if not self._warned:
                log.warning("cannot say how far it has read, and goes on without: %s", error)
            self._warned = True
            if self._writer is None:  # Each try to create the topic keeps the events waiting.
                self._trying.again_in(self._pause)
                self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
