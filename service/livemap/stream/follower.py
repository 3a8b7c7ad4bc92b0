"""The thread that follows the shards, keeps their sum, and has it published."""

import logging
import threading
import time
from collections.abc import Callable

from livemap.core.snapshot import Snapshot
from livemap.errors import Unavailable
from livemap.kafka.reader import Reader
from livemap.stream.combine import combine
from livemap.stream.publisher import Publisher
from livemap.stream.shards import ShardBoard
from livemap.throttle import ThrottledLog
from livemap.wire.stored import Shard

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.03
_GATHER_SECONDS = 0.25


class LiveMap:
    """The sum of a board's shards, worked out once for each change. Any thread may ask."""

    def __init__(self, empty: Snapshot) -> None:
        self.board = ShardBoard()
        self._empty = empty
        self._lock = threading.Lock()
        self._summed = (self.board.shards, empty)
        self._warned: set[str] = set()
        self.changed_at = time.monotonic()

    def current(self) -> tuple[dict[int, Shard], Snapshot]:
        with self._lock:
            shards = self.board.shards
            if shards is not self._summed[0]:
                snapshot = combine(self._empty.name, shards) if shards else self._empty
                self._summed = (shards, snapshot)
                self.changed_at = time.monotonic()
                for warning in snapshot.warnings:
                    if warning.code not in self._warned:
                        log.warning("%s", warning.message)
                self._warned = {warning.code for warning in snapshot.warnings}
            return self._summed


class Follower:
    """Publishes at most once an interval, as soon as that interval's shards have come in."""

    def __init__(
        self,
        live: LiveMap,
        reader: Reader,
        publisher: Publisher,
        interval: float,
        topic_id: Callable[[], str],
    ) -> None:
        self._live = live
        self._reader = reader
        self._publisher = publisher
        self._interval = interval
        self._topic_id = topic_id
        self._complaints = ThrottledLog(log)
        self._slot = -1
        self._handled = live.board.shards.copy()
        self.published: dict[int, Shard] | None = None
        """The shards of the last snapshot that this instance published."""
        self.current_at = time.monotonic()
        """When this instance last had nothing to publish."""
        self.hurry = False
        """Set to publish without waiting for the interval."""

    def run(self, stop: threading.Event) -> None:
        gathering_since = time.monotonic()
        while not stop.is_set():
            records = self._reader.follow(_POLL_SECONDS)
            self._live.board.take(records)
            now = time.monotonic()
            if records and now - gathering_since < _GATHER_SECONDS:
                continue
            gathering_since = now
            slot = int(time.time() / self._interval)
            if self._live.board.shards is self.published or not self._publisher.leading:
                self.current_at = now
            if slot != self._slot or self.hurry:
                self._handle_change(slot)

    def _handle_change(self, slot: int) -> None:
        shards = self._live.board.shards
        due = self._publisher.leading and shards is not self.published
        if not shards or not (due or shards is not self._handled):
            return
        self._slot = slot
        # Every instance sums the shards, so that each logs the warnings.
        self._handled, snapshot = self._live.current()
        try:
            if due and self._publisher.publish(snapshot, self._handled, self._topic_id()):
                self.published = self._handled
                self.current_at = time.monotonic()
        except Unavailable as error:
            self._complaints.warning("no snapshot was published: %s", error)
