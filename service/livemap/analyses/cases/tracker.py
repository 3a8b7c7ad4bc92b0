"""One partition's waiting cases, cycle times and variants."""

import heapq
from typing import Final

import msgspec
from mypy_extensions import i64

from livemap.analyses.cases.queues import Queues, SortedQueue
from livemap.analyses.cases.state import (
    ListedCase,
    Listing,
    QueueSample,
    Section,
    Totals,
)
from livemap.analyses.cases.tallies import Tally, TallyCache
from livemap.core.cases import CaseTable
from livemap.core.durations import Durations
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.core.names import NO_ACTIVITY, Renumbering
from livemap.core.packing import Packer, Unpacker
from livemap.core.paths import CUT, UNKNOWN, WHOLE, write_path
from livemap.core.tracker import DROPPED, Tracker

MAX_ACTIVITIES: Final = 2000
"""Those whose waits are remembered, and those whose queues a summary describes."""
EXACT_CASES: Final = 20_000
"""Up to this many open cases, a summary has the time of each. Past it, about as many in all."""

_FEWEST_SAMPLES: Final = 50
_LISTED_IN_ALL: Final = 2000
_FEWEST_LISTED: Final = 10
_MOST_LISTED: Final = 100
_LISTED_BYTES: Final = 2_000_000


class CaseTracker(Tracker):
    def __init__(
        self,
        cases: CaseTable,
        variant_budget: int,
        top_variants: int,
        max_path: int,
        hide_ids: bool,
    ) -> None:
        super().__init__(cases)
        self._top_variants = top_variants
        self._hide_ids = hide_ids
        self._started: Final = cases.keep_starts()
        self._paths: Final = cases.keep_paths(max_path)
        self._queues: Final = Queues(cases)
        self._waits: Final = TallyCache(MAX_ACTIVITIES, cases.names)
        self._last_waits: Final[list[Tally | None]] = []  # by an activity's number
        self._variants = TallyCache(variant_budget, cases.names) if variant_budget else None
        self._cycle_times: Final = Durations()
        self._tracked: i64 = 0
        self._too_long: i64 = 0
        self._saw_the_start = True
        self._first: i64 = MAX_TIME + 1
        self._last: i64 = NO_TIME

    def event(self, case: int, activity: i64, time: i64) -> None:
        last_activity, before = self.cases.activity.values[case], self.cases.time.values[case]
        if last_activity != NO_ACTIVITY:
            self._queues.leave(case, last_activity)
            if NO_TIME < before <= time:
                self._count_wait(last_activity).durations.add(time - before)
        self._queues.join(case, activity, time)
        if time != NO_TIME:
            self._first, self._last = min(self._first, time), max(self._last, time)

    def leave(self, case: int, how: i64) -> None:
        self._queues.leave(case, self.cases.activity.values[case])
        kind = self._paths.kind(case)
        if how != DROPPED and kind != UNKNOWN:
            self._tracked += 1
            started, ended = self._started.values[case], self.cases.time.values[case]
            timed = NO_TIME < started <= ended
            if timed:
                self._cycle_times.add(ended - started)
            if self._variants is not None and kind == WHOLE:
                durations = self._variants.count(self._paths.packed(case)).durations
                if timed:
                    durations.add(ended - started)
            elif self._variants is not None:
                self._too_long += 1

    def _count_wait(self, activity: i64) -> Tally:
        while activity >= len(self._last_waits):
            self._last_waits.append(None)
        tally = self._last_waits[activity]
        if tally is None or tally.evicted:
            one_step = Packer()
            one_step.count(activity)
            tally = self._last_waits[activity] = self._waits.count(one_step.packed())
        else:
            self._waits.count_again(tally)
        return tally

    def summary(self, held_back: set[int]) -> bytes:
        cases = self.cases
        queues, times = self._reported_queues(), cases.time.values
        moving: dict[str, list[int]] = {}
        for case in held_back:
            if times[case] != NO_TIME:
                moving.setdefault(cases.last_activity(case), []).append(times[case])
        most = EXACT_CASES
        if cases.size() > EXACT_CASES:
            most = max(_FEWEST_SAMPLES, EXACT_CASES // len(queues))
        samples = [self._sample(name, q, moving.get(name, []), most) for name, q in queues.items()]
        unlisted = int(cases.size()) - sum(sample.open for sample in samples)
        listing = msgspec.msgpack.encode(self._listing(queues))
        return msgspec.msgpack.encode(
            Section(self._totals(), self._top_variants, samples, unlisted, listing)
        )

    def _reported_queues(self) -> dict[str, SortedQueue]:
        """The busiest, and those that hold the cases which have waited longest of all."""
        names, times = self.cases.names, self.cases.time.values
        every = {names.name(n): q for n, q in enumerate(self._queues.by_activity) if q.size}
        kept = heapq.nsmallest(MAX_ACTIVITIES, [(-q.size, name) for name, q in every.items()])
        if len(every) > MAX_ACTIVITIES:
            oldest = [(times[q.first(1)[0]], name) for name, q in every.items() if q.timed]
            kept += heapq.nsmallest(_MOST_LISTED, oldest)
        return {name: every[name] for _, name in kept}

    def _sample(
        self, name: str, queue: SortedQueue, held_back: list[int], most: int
    ) -> QueueSample:
        times, stride = self.cases.time.values, max(1, -(-int(queue.timed) // most))
        sampled: list[int] = [times[case] for case in queue.every(stride, queue.timed)]
        since = times[queue.first(1)[0]]
        return QueueSample(
            name, queue.size, since, queue.timed, stride, sampled, sorted(held_back)[::stride]
        )

    def _listing(self, queues: dict[str, SortedQueue]) -> Listing:
        most = min(max(_LISTED_IN_ALL // max(len(queues), 1), _FEWEST_LISTED), _MOST_LISTED)
        firsts = {name: queue.first(most) for name, queue in queues.items()}
        most = self._most_that_fit(list(firsts.values()), most)
        numbers = Renumbering(self.cases.names)
        cases = {
            name: [self._listed(case, numbers) for case in first[:most]]
            for name, first in firsts.items()
        }
        return Listing(numbers.names, most, cases)

    def _most_that_fit(self, queues: list[list[int]], most: int) -> int:
        """How many of each queue's cases to list, where ids or paths are long. At least one."""
        size: i64 = 0
        for place in range(most):
            for queue in queues:
                if place < len(queue):
                    size += len(self.cases.id_of(queue[place])) + self._paths.length(queue[place])
            if size > _LISTED_BYTES:
                return max(place, 1)
        return most

    def _listed(self, case: int, numbers: Renumbering) -> ListedCase:
        path, kind = Packer(), self._paths.kind(case)
        write_path(path, self._paths.packed(case), numbers)
        return ListedCase(
            None if self._hide_ids else self.cases.id_of(case),
            self.cases.time.values[case],
            self._started.values[case],
            None if kind == UNKNOWN else path.packed(),
            kind == CUT,
        )

    def _totals(self) -> Totals:
        cycle_times = Packer()
        self._cycle_times.pack(cycle_times)
        return Totals(
            first_event=self._first if self._saw_the_start else None,
            last_event=self._last,
            tracked=self._tracked,
            too_long=self._too_long,
            cycle_times=cycle_times.packed(),
            waits=self._waits.dump(),
            variants=None if self._variants is None else self._variants.dump(),
        )

    def dump(self) -> bytes:
        return msgspec.msgpack.encode(self._totals())

    def load(self, state: bytes | None) -> None:
        cases = self.cases
        for case in cases.in_order():
            row = int(case)
            self._queues.join(row, cases.activity.values[row], cases.time.values[row])
        if state is None:
            self._saw_the_start = len(cases.names) == 0  # The map holds a name after any event.
            return
        totals = msgspec.msgpack.decode(state, type=Totals)
        self._saw_the_start = totals.first_event is not None
        if totals.first_event is not None:
            self._first = totals.first_event
        self._last, self._tracked = totals.last_event, totals.tracked
        self._cycle_times.merge(Unpacker(totals.cycle_times))
        self._waits.load(totals.waits)
        if self._variants is not None and totals.variants is not None:
            self._variants.load(totals.variants)
            self._too_long = totals.too_long
