"""The thread that follows the shards, and has their sum published."""

import logging
import threading
from collections.abc import Callable
from typing import NamedTuple

from livemap.clock import Clock
from livemap.errors import Unavailable
from livemap.kafka.reader import Reader
from livemap.stream.output.lease import Lease
from livemap.stream.output.live_map import LiveMap, Sum
from livemap.stream.output.positions import Positions
from livemap.stream.output.publisher import Publisher
from livemap.stream.output.shards import ShardBoard
from livemap.stream.watermark import Watermark
from livemap.throttle import ThrottledLog

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.03
_GATHER_SECONDS = 0.25


class Published(NamedTuple):
    """What this instance has published."""

    last: Sum | None = None
    snapshots: int = 0
    problem: str = ""
    """Why the last attempt failed, if it did."""


class Follower:
    """Publishes at most once an interval, as soon as that interval's shards have come in.

    Any thread may read `published` and call `hurry`.
    """

    def __init__(
        self,
        reader: Reader,
        board: ShardBoard,
        watermark: Watermark,
        live: LiveMap,
        publisher: Publisher,
        lease: Lease,
        clock: Clock,
        interval: float,
        topic_id: Callable[[], str],
    ) -> None:
        self._reader = reader
        self._board = board
        self._watermark = watermark
        self._live = live
        self._publisher = publisher
        self._lease = lease
        self._clock = clock
        self._interval = interval
        self._topic_id = topic_id
        self._complaints = ThrottledLog(log)
        self._hurried = threading.Event()
        self._gathering_since = clock.now()
        self._slot = self._heard_in = -1
        self._summed_version = -1
        self.published = Published()
        live.set_shards(board.contents.shards)

    def hurry(self) -> None:
        """From now on, publish without waiting for the interval."""
        self._hurried.set()

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            self.step()

    def step(self) -> None:
        if records := self._reader.follow(_POLL_SECONDS):
            self._board.take(records)
            self._heard_in = self._slot_now()[0]
        shards = self._board.contents.shards
        gathered = self._watermark.update(shards) and not records
        if not gathered and self._clock.now() - self._gathering_since < _GATHER_SECONDS:
            return
        self._gathering_since = self._clock.now()
        watermark = self._watermark
        self._live.set_shards(
            shards,
            watermark.known.complete_until,
            watermark.caught_up(shards),
            watermark.warnings(shards),
        )
        slot, elapsed = self._slot_now()
        # Publishing ahead of an interval's own shards would leave them for the next, and so on.
        early = slot != self._heard_in and elapsed < min(_GATHER_SECONDS, self._interval / 4)
        if not shards or ((slot == self._slot or early) and not self._hurried.is_set()):
            return
        # Every instance sums the shards, so that each logs the warnings.
        summed, last = self._live.current(), self.published.last
        due = self._lease.term() is not None and (last is None or last.version != summed.version)
        if due or summed.version != self._summed_version:
            self._slot, self._summed_version = slot, summed.version
        if due:
            self._publish(summed)
        self._live.renew_reports()  # Now, since the next shards are furthest off.
        self._gathering_since = self._clock.now()

    def _slot_now(self) -> tuple[int, float]:
        """Which interval it is by the wall clock, and the seconds since that began."""
        slot, elapsed = divmod(self._clock.wall(), self._interval)
        return int(slot), elapsed

    def _publish(self, summed: Sum) -> None:
        positions = Positions.of_shards(summed.shards)
        try:
            if self._publisher.publish(summed.snapshot, positions, self._topic_id()):
                self.published = Published(summed, self.published.snapshots + 1)
        except Unavailable as error:
            self.published = self.published._replace(problem=str(error))
            self._complaints.warning("no snapshot was published: %s", error)
