"""Each owned partition as it stands at the watermark, which is what its shard shows."""

from collections.abc import Callable, Iterator, Mapping
from datetime import tzinfo
from functools import partial

from livemap.analyses.rules.checking.violation import Violation
from livemap.clock import Clock, Timer
from livemap.core.judge import DAY, ERA, SKEW, Evidence
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.core.miner import PartitionMiner
from livemap.mining.provisional import Provisional, checker_of, next_due, provisional, time_of_last
from livemap.stream.delay import DelayGauge, has_only_dates
from livemap.stream.output.shards import ShardBoard
from livemap.stream.output.violations import ViolationSender
from livemap.stream.state.partition import LIVE_DELAY, Partition
from livemap.stream.watermark import SETTLING_SECONDS, Completeness, Watermark
from livemap.wire.stored import Progress, Shard, Timing

_LOOK_SECONDS = 0.25
_LONGEST_LOOK_SECONDS = 0.5
_MOST_TIME_LOOKING = 0.1
_READ_AT_AGE = 5_000_000
"""Microseconds by which `read_at` may lag though nothing is unread."""


class View:
    """One partition. `shared` is its furthest shard, which another owner may have written."""

    def __init__(
        self, partition: Partition, shared: Shard | None, clock: Clock, zone: tzinfo
    ) -> None:
        self.partition = partition
        self.changed = False
        """Whether its shard is out of date, though it may have read no further."""
        self.provisional: Provisional | None = None
        """None while the miner's own state is the whole answer."""
        self.unreported = False
        """Whether `provisional` has been worked out anew since its violations were sent."""
        self.refreshed_at = float("-inf")
        self._clock = clock
        self._zone = zone
        self._gauge = DelayGauge(shared.timing.delay if shared else None)
        self._until = shared.timing.complete_until if shared else NO_TIME
        self._furthest = self._until  # A time that it has once passed is not too soon again.
        self._shared = shared
        self._behind = self._is_behind()
        self._taken = partition.miner.taken()
        self._moved_at, self._moved_wall = clock.now(), self._wall()
        self._made_from: tuple[int, int] | None = None
        self._confirmed: int | None = None
        self._next_due = NO_TIME
        self._evidence = Evidence()
        self._settled: tuple[object, PartitionMiner] | None = None

    def miner(self) -> PartitionMiner | None:
        """With the events whose times are in doubt. None while it is behind its shard."""
        miner, made_from = self.partition.miner, (self._input(), self._evidence)
        if self._behind or not miner.judge.held:
            return None if self._behind else miner
        if self._settled is None or self._settled[0] != made_from:
            self._settled = None
            copy = miner.blank()
            if checker := checker_of(copy):
                checker.on_violation = None  # The provisional copy has reported them.
            copy.load(miner.dump())
            copy.settle(self._evidence)
            self._settled = made_from, copy
        return self._settled[1]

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
            self._settled = None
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
        least = DAY if has_only_dates(self.partition.miner.judge, self._zone, wall) else -ERA
        if read_at != NO_TIME:
            gauge.measure(max(min(wall, read_at + _READ_AT_AGE) - oldest, least), wall)
        else:
            gauge.assume(max(min(wall - oldest, LIVE_DELAY), least))

    def lacks_events(self) -> bool:
        return self._made_from != self._input()

    def _input(self) -> tuple[int, int]:
        return self.partition.miner.taken(), self.progress().gaps

    def refresh(self, known: Completeness, sent: Callable[[], Mapping[str, Violation]]) -> None:
        """Bring `provisional` up to date. `sent` gives those violations that are published."""
        miner, until = self.partition.miner, self._limit(known)
        self._furthest = max(self._furthest, until)
        confirmed = known.confirmed if miner.judge.held else None
        receded = self.provisional is not None and until < self._until
        outdated = receded or until > self._next_due or confirmed != self._confirmed
        if self._behind:
            self.unreported = False
        if self._behind or not (outdated or self.lacks_events()):
            return
        self._made_from, self._confirmed, self._until = self._input(), confirmed, until
        self.unreported, self.refreshed_at = True, self._clock.now()
        self.changed |= self.provisional is not None
        self.provisional, self._next_due = None, next_due(miner)
        published = sent()
        if miner.judge.held or self._next_due < max(until, time_of_last(miner, published)):
            expected = MAX_TIME if known.delay is None else self._moved_wall - known.delay
            evidence = Evidence(self._moved_wall, max(expected, self._furthest), known.confirmed)
            self._evidence = evidence
            self.provisional = provisional(miner, evidence, until, published)
            self._next_due, self.changed = self.provisional.next_due, True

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
        zone: tzinfo,
    ) -> None:
        self._zone = zone
        self._partitions = partitions
        self._board = board
        self._watermark = watermark
        self._violations = violations
        self._clock = clock
        self._looking = Timer(clock)
        self._views: dict[int, View] = {}

    def follow(self) -> None:
        """Call it after each batch. Raises `Unavailable` while violations cannot be sent."""
        self._note_events()
        if not self._looking.due:
            return
        started = self._clock.now()
        for view in sorted(self._views.values(), key=lambda each: each.refreshed_at):
            # Asked first, since a large partition's copy may outlast the answer.
            is_owned = self._violations and self._violations.owns(view.partition.number)
            self._refresh(view)
            if self._violations and is_owned and view.unreported:
                self._violations.report(view.progress(), view.provisional)
                view.unreported = False
            if self._clock.now() - started > _LONGEST_LOOK_SECONDS:
                break  # The others go first next time.
        spent = self._clock.now() - started
        self._looking.again_in(max(_LOOK_SECONDS, spent / _MOST_TIME_LOOKING))

    def current(self) -> list[View]:
        """The views, each with all of its partition's events."""
        self._note_events()
        for view in self._views.values():
            if view.lacks_events():
                self._refresh(view)
        return list(self._views.values())

    def by_partition(self) -> Mapping[int, View]:
        self._note_events()
        return self._views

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
                view = View(partition, shared, self._clock, self._zone)
            view.partition, self._views[number] = partition, view
            view.note_events(self._watermark.known, shared)

    def _refresh(self, view: View) -> None:
        number = view.partition.number
        sent = partial(self._violations.unproved, number) if self._violations else dict
        view.refresh(self._watermark.known, sent)
