"""Each owned partition as it stands at the watermark, which is what its shard shows."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from livemap.analyses.rules.checking.violation import Violation
from livemap.clock import Clock, Timer
from livemap.core.judge import SKEW, Evidence
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.mining.provisional import Provisional, next_due, provisional, time_of_last
from livemap.stream.delay import DelayGauge
from livemap.stream.output.shards import ShardBoard
from livemap.stream.output.violations import ViolationSender
from livemap.stream.state.partition import LIVE_DELAY, Partition
from livemap.stream.watermark import SETTLING_SECONDS, Completeness, Watermark
from livemap.wire.stored import Progress, Shard, Timing

_LOOK_SECONDS = 0.25
_MOST_TIME_LOOKING = 0.1
_READ_AT_AGE = 5_000_000
"""Microseconds by which `read_at` may lag though nothing is unread."""


class View:
    """One partition. `shared` is its furthest shard, which another owner may have written."""

    def __init__(self, partition: Partition, shared: Shard | None, clock: Clock) -> None:
        self.partition = partition
        self.changed = False
        """Whether its shard is out of date, though it may have read no further."""
        self.provisional: Provisional | None = None
        """None while the miner's own state is the whole answer."""
        self._clock = clock
        self._gauge = DelayGauge(shared.timing.delay if shared else None)
        self._until = shared.timing.complete_until if shared else NO_TIME
        self._shared = shared
        self._behind = self._is_behind()
        self._taken = partition.miner.taken()
        self._moved_at, self._moved_wall = clock.now(), self._wall()
        self._made_from: object = None
        self._confirmed: int | None = None
        self._next_due = NO_TIME

    def progress(self) -> Progress:
        return self.partition.progress()

    def _is_behind(self) -> bool:
        """Whether it lacks events that the watermark counts on, as after a restore or a freeze."""
        shared = self._shared
        return shared is not None and self.progress().position < shared.progress.position

    def _wall(self) -> int:
        return round(self._clock.wall() * 1e6)

    def note_events(self, known: Completeness, shared: Shard | None) -> None:
        """Measure how late the events are that have been counted since the last call."""
        taken, oldest = self.partition.miner.taken(), self.partition.take_oldest_news()
        if taken != self._taken:
            self._taken, self._moved_at, self._moved_wall = taken, self._clock.now(), self._wall()
        was_behind, self._shared = self._behind, shared
        self._behind = self._is_behind()
        has_news = oldest != MAX_TIME or self._gauge.delay is None
        if has_news and self.partition.live and not (was_behind or self._behind):
            self._measure(oldest, known.read_at)

    def _measure(self, oldest: int, read_at: int) -> None:
        """Time that the events spent unread on the topic is no delay of the pipeline's."""
        wall, gauge = self._wall(), self._gauge
        if not gauge.is_measured:  # The first may have come with the last of a backfill.
            oldest = self.partition.newest_time(wall + SKEW)
        if oldest == NO_TIME:
            return
        self.changed |= gauge.delay is None
        if read_at != NO_TIME:
            gauge.measure(min(wall, read_at + _READ_AT_AGE) - oldest, wall)
        else:
            gauge.assume(min(wall - oldest, LIVE_DELAY))

    def refresh(self, known: Completeness, sent: Callable[[], Mapping[str, Violation]]) -> bool:
        """Bring `provisional` up to date, and say whether that took any work.

        `sent` gives the provisional violations that have been published.
        """
        miner, until = self.partition.miner, self._limit(known)
        confirmed = known.confirmed if miner.judge.held else None
        made_from = (miner.taken(), self.progress().gaps, confirmed)
        receded = self.provisional is not None and until < self._until
        if self._behind or (
            made_from == self._made_from and until <= self._next_due and not receded
        ):
            return False
        self._made_from, self._confirmed, self._until = made_from, confirmed, until
        self.changed |= self.provisional is not None
        self.provisional, self._next_due = None, next_due(miner)
        published = sent()
        if miner.judge.held or self._next_due < max(until, time_of_last(miner, published)):
            expected = MAX_TIME if known.delay is None else self._moved_wall - known.delay
            evidence = Evidence(self._moved_wall, expected, known.confirmed)
            self.provisional = provisional(miner, evidence, until, published)
            self._next_due, self.changed = self.provisional.next_due, True
        return True

    def _limit(self, known: Completeness) -> int:
        """The watermark, less what this partition's newest events have yet to tell it."""
        until = self._until if known.settled_until == NO_TIME else known.settled_until
        just_moved = self._clock.now() - self._moved_at < SETTLING_SECONDS
        delay = self._gauge.delay
        if delay and (just_moved or self._shared is None or self._shared.timing.delay != delay):
            return min(until, self._wall() - delay.amount)
        return min(until, self._until) if just_moved and known.delay is None else until

    def shard(self, settings: dict[str, str], unsaved: bool) -> Shard:
        miner = self.partition.miner
        timing = Timing(
            self._gauge.delay, miner.judge.testimony(), self._until, self._next_due, self._confirmed
        )
        summary = self.provisional.summary if self.provisional else miner.summary()
        return self.partition.shard(settings, unsaved, summary, timing)


class Views:
    """Keeps a view of each owned partition, and has their provisional violations sent."""

    def __init__(
        self,
        partitions: Mapping[int, Partition],
        board: ShardBoard,
        watermark: Watermark,
        violations: ViolationSender | None,
        clock: Clock,
    ) -> None:
        self._partitions = partitions
        self._board = board
        self._watermark = watermark
        self._violations = violations
        self._clock = clock
        self._looking = Timer(clock)
        self._views: dict[int, View] = {}
        self._unreported: set[int] = set()

    def follow(self) -> None:
        """Call it after each batch. Raises `Unavailable` while violations cannot be sent."""
        self._note_events()
        if not self._looking.due:
            return
        started = self._clock.now()
        self._refresh()
        spent = self._clock.now() - started
        self._looking.again_in(max(_LOOK_SECONDS, spent / _MOST_TIME_LOOKING))
        if self._violations:
            self._violations.keep_only(self._views)
            for number in sorted(self._unreported & self._views.keys()):
                view = self._views[number]
                self._violations.report(view.progress(), view.provisional)
                self._unreported.remove(number)

    def current(self) -> list[View]:
        self._note_events()
        self._refresh()
        return list(self._views.values())

    def take_changed(self) -> Iterator[int]:
        for number, view in self._views.items():
            if view.changed:
                view.changed = False
                yield number

    def _note_events(self) -> None:
        before, self._views = self._views, {}
        for number, partition in self._partitions.items():
            shared, view = self._board.contents.shards.get(number), before.get(number)
            if view is None or view.partition.miner is not partition.miner:
                view = View(partition, shared, self._clock)
            view.partition, self._views[number] = partition, view
            view.note_events(self._watermark.known, shared)

    def _refresh(self) -> None:
        for number, view in self._views.items():
            sent = partial(self._violations.unproved, number) if self._violations else dict
            if view.refresh(self._watermark.known, sent):
                self._unreported.add(number)
