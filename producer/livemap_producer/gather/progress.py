"""Telling the service how far the sources have been read, so that its watermark waits for that."""

import logging
from contextlib import ExitStack

import msgspec

from livemap.clock import Timer
from livemap.errors import LivemapError
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.writer import Outgoing, Writer
from livemap.throttle import ThrottledLog
from livemap.wire.gather_progress import GatherProgress

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 10.0
_RETRY_SECONDS = 30.0


class ProgressWriter:
    """A failure holds no event up: it is logged here, and the service warns of the silence.

    Closing `stack` closes its client.
    """

    def __init__(self, cluster: Cluster, stack: ExitStack) -> None:
        self._cluster = cluster
        self._stack = stack
        self._writer: Writer | None = None
        self._trying = Timer(cluster.clock)
        self._complaints = ThrottledLog(log, interval=300)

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
            self._complaints.warning("cannot tell the service how far it has read: %s", error)
            if self._writer is None:
                self._trying.again_in(_RETRY_SECONDS)
