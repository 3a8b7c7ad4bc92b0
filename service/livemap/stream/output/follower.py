"""The thread that follows the shards, and has their sum published."""

import logging
import threading
from collections.abc import Callable, Mapping
from typing import NamedTuple

from livemap.clock import Clock, Timer
from livemap.errors import Unavailable
from livemap.kafka.reader import Reader
from livemap.stream.output.lease import Lease
from livemap.stream.output.live_map import Sum, Summer
from livemap.stream.output.positions import Positions
from livemap.stream.output.publisher import Publisher
from livemap.stream.output.shards import ShardBoard
from livemap.stream.watermark import Watermark
from livemap.throttle import ThrottledLog
from livemap.wire.stored import Shard

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.03
_GATHER_SECONDS = 0.25
_SUM_SECONDS = 1.0
"""However long the interval, the live map is no further behind the shards than this."""
_MOST_TIME_BEHIND = 0.2
_MOST_INTERVALS_BEHIND = 3
"""While there is a backlog, sums and snapshots take that share of the time, but come this often."""


class Published(NamedTuple):
    """What this instance has published."""

    last: Sum | None = None
    snapshots: int = 0
    problem: str = ""
    """Why the last attempt failed, if it did."""


class Follower:
    """Publishes at most once an interval, as soon as that interval's shards have come in.

    Any thread may read `published`, `has_summed` and `drained_at`, and call `hurry` and `obstacle`.
    """

    def __init__(
        self,
        reader: Reader,
        board: ShardBoard,
        watermark: Watermark,
        summer: Summer,
        publisher: Publisher,
        lease: Lease,
        clock: Clock,
        interval: float,
        topic_id: Callable[[], str],
    ) -> None:
        self._reader = reader
        self._board = board
        self._watermark = watermark
        self._summer = summer
        self._publisher = publisher
        self._lease = lease
        self._clock = clock
        self._interval = interval
        self._topic_id = topic_id
        self._complaints = ThrottledLog(log)
        self._hurried = threading.Event()
        self._gathering_since = clock.now()
        self._published_in = self._summed_in = self._heard_in = -1  # Each is an interval.
        self._summed_version = -1
        self._summing, self._catching_up = Timer(clock), Timer(clock)
        self.published = Published()
        self.has_summed = False
        self.far_behind = False
        """Whether mining needs the time. The loop sets it."""
        self.drained_at = clock.now()
        """When it last found that the shard topic had nothing more for it."""

    def hurry(self) -> None:
        """From now on, publish without waiting for the interval."""
        self._hurried.set()

    def obstacle(self) -> str:
        """What is known to keep this instance from publishing, if anything."""
        if self._lease.term() is None:
            return "the group accepts no commit"
        if awaited := self._publisher.awaited:
            return self.published.problem or f"partitions {awaited} are short of the last snapshot"
        return self.published.problem

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            self.step()

    def step(self) -> None:
        if records := self._reader.follow(_POLL_SECONDS):
            self._board.take(records)
            self._heard_in = self._slot_now()[0]
        else:
            self.drained_at = self._clock.now()
        shards = self._board.contents.shards
        gathered = self._watermark.update(shards) and not records
        if not gathered and self._clock.now() - self._gathering_since < _GATHER_SECONDS:
            return
        reports = self._summer.reports
        reports.caught_up = self._watermark.caught_up(shards)
        reports.hurried = self._hurried.is_set()
        if not (self._catching_up.due or reports.hurried) and self.far_behind:
            return
        started = self._clock.now()
        self._sum_and_publish(shards, at_once=reports.hurried or self._can_complete(shards))
        reports.renew()  # Now, since the next shards are furthest off.
        self._gathering_since = self._clock.now()
        spent = self._gathering_since - started
        longest = _MOST_INTERVALS_BEHIND * min(self._interval, _SUM_SECONDS)
        self._catching_up.again_in(min(spent / _MOST_TIME_BEHIND, longest) - spent)

    def _can_complete(self, shards: Mapping[int, Shard]) -> bool:
        """Whether the last snapshot had all of the input, and lacked a report that is now ready."""
        last, reports = self.published.last, self._summer.reports
        lacked = last is not None and last.shards is shards and bool(last.snapshot.stale_reports)
        return lacked and reports.caught_up and reports.owed()

    def _sum_and_publish(self, shards: Mapping[int, Shard], at_once: bool) -> None:
        slot, elapsed = self._slot_now()
        # Publishing ahead of an interval's own shards would leave them for the next, and so on.
        early = slot != self._heard_in and elapsed < min(_GATHER_SECONDS, self._interval / 4)
        if not at_once and (early or (slot == self._summed_in and not self._summing.due)):
            return
        # Every instance sums the shards, so that each serves the map and logs its warnings.
        watermark, last = self._watermark, self.published.last
        summed = self._summer.sum(
            shards, watermark.known.complete_until, watermark.warnings(shards)
        )
        self.has_summed = True
        is_news = bool(shards) and (last is None or last.version != summed.version)
        due = is_news and (at_once or slot != self._published_in) and self._lease.term() is not None
        if shards and (due or summed.version != self._summed_version):
            self._summed_in, self._summed_version = slot, summed.version
            self._summing.again_in(_SUM_SECONDS)
        if due:
            self._published_in = slot
            self._publish(summed)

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
