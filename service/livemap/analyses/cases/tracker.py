"""One partition's waiting cases, cycle times and variants."""

import heapq
from typing import Final

import msgspec
from mypy_extensions import i64

from livemap.analyses.cases.flows import FlowListener, Flows
from livemap.analyses.cases.outcomes import Outcomes
from livemap.analyses.cases.queues import (
    NOWHERE,
    Queues,
    SortedQueue,
    activity_at,
    is_running,
    place_of,
)
from livemap.analyses.cases.state import (
    ListedCase,
    Listing,
    PathSample,
    QueueSample,
    Section,
    TalliesState,
    Totals,
)
from livemap.analyses.cases.tallies import ActivityTallies
from livemap.core.cases import CaseTable
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.core.names import Renumbering
from livemap.core.packing import Packer
from livemap.core.paths import CUT, UNKNOWN, WHOLE, write_path
from livemap.core.tracker import DROPPED, ENDED, Tracker
from livemap.times.days import zone_named

MAX_ACTIVITIES: Final = 2000
"""Those whose waits are remembered, and those whose queues a summary describes."""
EXACT_CASES: Final = 20_000
"""Up to this many open cases, a summary has the time of each. Past it, about as many in all."""

_FEWEST_SAMPLES: Final = 50
_LISTED_IN_ALL: Final = 2000
_FEWEST_LISTED: Final = 10
_MOST_LISTED: Final = 100
_LISTED_BYTES: Final = 2_000_000
_PATHS_IN_ALL: Final = 600
_FEWEST_PATHS: Final = 6
_MOST_PATHS: Final = 40
_LONGEST_PATH: Final = 200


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
        self.hides_ids: Final = hide_ids
        self._started: Final = cases.keep_starts()
        self._paths: Final = cases.keep_paths(max_path)
        if not hide_ids:
            cases.keep_step_times()
        self.queues: Final = Queues(cases)
        self.listener: FlowListener | None = None
        self._waits: Final = ActivityTallies(MAX_ACTIVITIES, cases.names)
        self._work: Final = ActivityTallies(MAX_ACTIVITIES, cases.names)
        self._flows: Final = Flows(cases.names, zone_named(cases.calendar.timezone))
        self._outcomes: Final = Outcomes(cases, self._paths, variant_budget)
        self._saw_the_start = True
        self._first: i64 = MAX_TIME + 1
        self._last: i64 = NO_TIME

    def event(self, case: int, activity: i64, time: i64) -> None:
        self._move(case, time, activity, time)

    def worked(self, activity: i64, duration: i64) -> None:
        self._work.add(activity, duration)

    def moved(self, case: int, time: i64) -> None:
        self._move(case, time, self.cases.activity.values[case], self.cases.time.values[case])

    def after_end(self, case: int, activity: i64, time: i64) -> None:
        self._cover(time)

    def _move(self, case: int, time: i64, last_activity: i64, last_time: i64) -> None:
        place, since = self.queues.leave(case), self.queues.since.values[case]
        if place != NOWHERE and not is_running(place) and NO_TIME < since <= time:
            self._waits.add(activity_at(place), time - since)
        self._cover(time)
        self._join(case, last_activity, last_time)
        reached, arrival = self.queues.where(case), self.queues.since.values[case]
        if is_running(place) and reached == place and arrival == since:
            return  # Another step has completed, and this one runs on.
        if place != NOWHERE and NO_TIME < since <= time:
            self._flows.depart(place, since, time)
            if self.listener is not None:
                self.listener.depart(case, place, since, time)
        if arrival != NO_TIME:
            self._flows.arrive(reached, arrival)
            if self.listener is not None:
                self.listener.arrive(case, reached, arrival)

    def _cover(self, time: i64) -> None:
        if time != NO_TIME:
            self._first, self._last = min(self._first, time), max(self._last, time)

    def _join(self, case: int, last_activity: i64, last_time: i64) -> None:
        running = self.cases.running
        if running is not None and running.has_any(case):
            self.queues.join(case, place_of(running.node(case), True), running.since(case))
        else:
            self.queues.join(case, place_of(last_activity, False), last_time)

    def leave(self, case: int, how: i64) -> None:
        place = self.queues.leave(case)
        if how != ENDED and place != NOWHERE:
            self._flows.give_up(place, self.queues.since.values[case])
            if self.listener is not None:
                self.listener.give_up(case, place, self.queues.since.values[case])
        if how != DROPPED:
            self._outcomes.count(case)

    def reopen(self, case: int) -> None:
        self._outcomes.take_back(case)

    def summary(self, held_back: set[int]) -> bytes:
        cases = self.cases
        queues, times = self.reported_queues(), self.queues.since.values
        moving: dict[int, list[int]] = {}
        for case in held_back:
            if times[case] != NO_TIME:
                moving.setdefault(self.queues.where(case), []).append(times[case])
        most = EXACT_CASES
        if cases.size() > EXACT_CASES:
            most = max(_FEWEST_SAMPLES, EXACT_CASES // len(queues))
        samples = [self._sample(at, q, moving.get(at, []), most) for at, q in queues.items()]
        unlisted = int(cases.size()) - sum(sample.open for sample in samples)
        listing = msgspec.msgpack.encode(self._listing(queues))
        paths = msgspec.msgpack.encode(self._path_sample(queues))
        return msgspec.msgpack.encode(
            Section(self._totals(), self._top_variants, samples, unlisted, listing, paths)
        )

    def _name_at(self, place: i64) -> str:
        return self.cases.names.name(activity_at(place))

    def reported_queues(self) -> dict[int, SortedQueue]:
        """By place: at the busiest activities, and wherever cases have waited longest of all."""
        times = self.queues.since.values
        every: dict[str, dict[int, SortedQueue]] = {}
        for place, queue in enumerate(self.queues.by_place):
            if queue is not None and queue.size > 0:
                every.setdefault(self._name_at(place), {})[place] = queue
        sizes = [(-sum([int(q.size) for q in at.values()]), name) for name, at in every.items()]
        kept = heapq.nsmallest(MAX_ACTIVITIES, sizes)
        if len(every) > MAX_ACTIVITIES:
            timed = [(q, name) for name, at in every.items() for q in at.values() if q.timed]
            kept += heapq.nsmallest(_MOST_LISTED, [(times[q.first(1)[0]], n) for q, n in timed])
        return {place: queue for _, name in kept for place, queue in every[name].items()}

    def _sample(
        self, place: i64, queue: SortedQueue, held_back: list[int], most: int
    ) -> QueueSample:
        times, stride = self.queues.since.values, max(1, -(-int(queue.timed) // most))
        sampled: list[int] = [times[case] for case in queue.every(stride, queue.timed)]
        name, since, held = self._name_at(place), times[queue.first(1)[0]], sorted(held_back)
        return QueueSample(
            name, queue.size, since, queue.timed, stride, sampled, held[::stride], is_running(place)
        )

    def _listing(self, queues: dict[int, SortedQueue]) -> Listing:
        most = min(max(_LISTED_IN_ALL // max(len(queues), 1), _FEWEST_LISTED), _MOST_LISTED)
        firsts = {place: queue.first(most) for place, queue in queues.items()}
        most = self._most_that_fit(list(firsts.values()), most)
        numbers = Renumbering(self.cases.names)
        cases: dict[str, list[ListedCase]] = {}
        for place, first in firsts.items():
            listed = [self._listed(case, numbers) for case in first[:most]]
            cases.setdefault(self._name_at(place), []).extend(listed)
        return Listing(numbers.names, most, cases)

    def _path_sample(self, queues: dict[int, SortedQueue]) -> PathSample:
        places = [at for at in queues if not is_running(at) and self._flows.of(at) is not None]
        most = min(max(_PATHS_IN_ALL // max(len(places), 1), _FEWEST_PATHS), _MOST_PATHS)
        numbers, times = Renumbering(self.cases.names), self.queues.since.values
        sampled: dict[str, list[tuple[int, int, bytes]]] = {}
        for place in places:
            ranks = _ever_closer(queues[place].timed, most)
            own = sampled[self._name_at(place)] = []
            for n, case in enumerate(queues[place].at_ranks(ranks[:-1])):
                if self._paths.kind(case) == WHOLE and self._paths.length(case) <= _LONGEST_PATH:
                    path = Packer()
                    write_path(path, self._paths.packed(case), numbers)
                    own.append((int(times[case]), ranks[n + 1] - ranks[n], path.packed()))
        return PathSample(numbers.names, sampled)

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
            None if self.hides_ids else self.cases.id_of(case),
            self.queues.since.values[case],
            self._started.values[case],
            None if kind == UNKNOWN else path.packed(),
            kind == CUT,
            is_running(self.queues.where(case)),
        )

    def usual_times(self) -> tuple[TalliesState, TalliesState]:
        """How long cases have waited after each activity, and how long they were at work on it."""
        return self._waits.dump(), self._work.dump()

    def _totals(self) -> Totals:
        outcomes, cycle_times, work = self._outcomes, Packer(), self._work.dump()
        outcomes.cycle_times.pack(cycle_times)
        return Totals(
            first_event=self._first if self._saw_the_start else None,
            last_event=self._last,
            tracked=outcomes.tracked,
            too_long=outcomes.too_long,
            cycle_times=cycle_times.packed(),
            waits=self._waits.dump(),
            variants=None if outcomes.variants is None else outcomes.variants.dump(),
            work=work if work.observed else None,
            flows=self._flows.dump(),
            thinned_at=self._flows.thinned_at,
        )

    def dump(self) -> bytes:
        totals = self._totals()
        totals.outcomes = self._outcomes.dump_columns()
        return msgspec.msgpack.encode(totals)

    def load(self, state: bytes | None) -> None:
        cases = self.cases
        for case in cases.in_order():
            row = int(case)
            self._join(row, cases.activity.values[row], cases.time.values[row])
        if state is None:
            self._saw_the_start = len(cases.names) == 0  # The map holds a name after any event.
            return
        totals = msgspec.msgpack.decode(state, type=Totals)
        self._saw_the_start = totals.first_event is not None
        if totals.first_event is not None:
            self._first = totals.first_event
        self._last = totals.last_event
        self._waits.load(totals.waits)
        if totals.work is not None:
            self._work.load(totals.work)
        self._outcomes.load(totals)
        self._flows.load(totals.flows)
        self._flows.thinned_at = totals.thinned_at


def _ever_closer(count: int, most: int) -> list[int]:
    """Ranks from 0 to `count` that part it into at most so many runs, the last ones shortest."""
    if count <= most:
        return list(range(count + 1))
    return sorted({count - n - (count - most) * n**3 // most**3 for n in range(most + 1)})
