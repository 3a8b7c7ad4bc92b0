"""One obligation, held against every open case."""

import heapq
from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from livemap.analyses.rules.checking.obligations import Obligation
from livemap.analyses.rules.checking.state import MonitorState, TimedOutCase
from livemap.analyses.rules.checking.times import NOTHING, TimeHeap, Times
from livemap.analyses.rules.checking.window import Window
from livemap.analyses.rules.rule import NO_LIMIT, Rule
from livemap.core.cases import CaseTable
from livemap.core.columns import Column
from livemap.core.limits import NEVER, NO_TIME
from livemap.times.calendar import calendar_of

# What an event shows.
FINE: Final = 0
BROKEN: Final = 1
OVERDUE: Final = 2
REPEATED: Final = 3
UNKNOWABLE: Final = 4

_SPARE_ENTRIES: Final = 1024
_MAX_TIMED_OUT: Final = 200_000
_MAX_TIMED_OUT_BYTES: Final = 64 * _MAX_TIMED_OUT


class Monitor:
    """`seen` are the partners so far, and `owed` the triggers that still wait for one.

    `pauses` is whether its deadlines can stand still.
    """

    def __init__(
        self, cases: CaseTable, rule: Rule, obligation: Obligation, pauses: bool = False
    ) -> None:
        self.reason: Final = obligation.reason
        self.chain: Final = obligation.chain
        self._cases: Final = cases
        self._started: Final = cases.keep_starts()
        self._negative: Final = obligation.negative
        self._alternate: Final = obligation.alternate
        self._looks_back: Final = obligation.before
        self._gated: Final = obligation.from_start and rule.max_gap != NO_LIMIT
        self._timed: Final = not obligation.from_start and rule.max_gap != NO_LIMIT
        self._min_gap: i64 = rule.min_gap
        self.max_gap: i64 = rule.max_gap
        self.seen: Final = Times(cases) if obligation.before and not obligation.chain else None
        self.owed: Final = Times(cases) if obligation.after else None
        self._window: Final = Window(rule, calendar_of(cases.calendar))
        self._times: i64 = obligation.times
        self._counts: Final = cases.add_column(0) if obligation.times > 1 else None
        self._stood: Final = cases.add_column(0) if pauses else None
        """How much of the window's time each deadline has stood still."""
        varies = self._timed and obligation.after and (pauses or not self._window.is_plain)
        self._due: Final = cases.add_column(NEVER) if varies else None
        self._heap = TimeHeap()  # by deadline
        self._heap_limit: i64 = _SPARE_ENTRIES
        self.timed_out: Final[dict[bytes, TimedOutCase]] = {}
        self._timed_out_heap: list[TimedOutCase] = []
        self._timed_out_bytes: i64 = 0

    def meet(self, case: int, time: i64) -> i64:
        """A partner has come for the triggers that wait."""
        owed = self.owed
        if owed is None or (first := owed.first.values[case]) == NOTHING:
            return FINE
        if self._timed:
            if time == NO_TIME:
                return UNKNOWABLE
            if time > self.deadline(case):
                return OVERDUE
        if self._counts is not None:
            if not self._timed or self._window.holds(first, time):
                self._counts.values[case] += 1
            if self._counts.values[case] < self._times:
                return FINE
        elif self._timed and (self._min_gap > 0 or time < first - self.max_gap):
            owed.replace(case, [t for t in owed.all(case) if not self._window.holds(t, time)])
            self._schedule(owed, case, first)
            return BROKEN if self.chain and owed.first.values[case] != NOTHING else FINE
        owed.first.values[case] = NOTHING
        return FINE

    def trigger(self, case: int, time: i64, after_partner: bool) -> i64:
        """`after_partner` is whether the event before this one was a partner."""
        if self._gated and (outside := self._outside(case, time)) != FINE:
            return i64(FINE) if outside == BROKEN and self._negative else outside
        if self._looks_back:
            found = self._look_back(case, time, after_partner)
            if self._negative and found != UNKNOWABLE:
                return FINE if found == BROKEN else BROKEN
            if found != BROKEN:
                return found
        owed = self.owed
        if owed is None and self._counts is not None:
            self._counts.values[case] += 1
            return FINE if self._counts.values[case] < self._times else BROKEN
        if owed is None:
            return BROKEN
        first = owed.first.values[case]
        if first != NOTHING and self._alternate:
            return REPEATED
        if self._timed and time == NO_TIME:
            return UNKNOWABLE
        if self._timed and self._min_gap > 0:
            if not owed.replace(case, [*owed.all(case), time]):
                return UNKNOWABLE
        elif first == NOTHING or time < first:
            owed.first.values[case] = time
        self._schedule(owed, case, first)
        return FINE

    def note(self, case: int, time: i64) -> i64:
        """A partner has come for the triggers that follow."""
        seen = self.seen
        if seen is None:
            return FINE
        if self._gated and (outside := self._outside(case, time)) != FINE:
            return UNKNOWABLE if outside == UNKNOWABLE and time == NO_TIME else FINE
        if self._timed and self._min_gap > 0:
            recent = [t for t in seen.all(case) if t == NO_TIME or self._window.closes(t) >= time]
            return FINE if seen.replace(case, [*recent, time]) else UNKNOWABLE
        if time == NO_TIME or time > seen.first.values[case]:
            seen.first.values[case] = time
        return FINE

    def _look_back(self, case: int, time: i64, after_partner: bool) -> i64:
        """FINE if a partner came, and BROKEN if none did."""
        seen = self.seen
        if seen is None:
            return self._judge([self._cases.time.values[case]] if after_partner else [], time)
        if not self._timed:
            found: i64 = BROKEN if seen.first.values[case] == NOTHING else FINE
        else:
            found = self._judge(seen.all(case), time)
        if self._alternate:
            seen.clear(case)
        return found

    def _judge(self, partners: list[int], time: i64) -> i64:
        if not partners or not self._timed:
            return FINE if partners else BROKEN
        if time != NO_TIME and any(t != NO_TIME and self._window.holds(t, time) for t in partners):
            return FINE
        # A trigger that came late may have had a partner that has since been forgotten.
        return UNKNOWABLE if partners[0] == NO_TIME or time < partners[-1] else BROKEN

    def _outside(self, case: int, time: i64) -> i64:
        """FINE for a time in the rule's window from the case's start."""
        started = self._started.values[case]
        if time == NO_TIME or started == NO_TIME:
            return UNKNOWABLE
        return FINE if self._window.holds(started, time) else BROKEN

    def deadline(self, case: int) -> i64:
        """NEVER if it has none, or while that stands still."""
        first = NOTHING if self.owed is None else self.owed.first.values[case]
        if not self._timed or first == NOTHING:
            return NEVER
        return first + self.max_gap if self._due is None else self._due.values[case]

    def pause(self, case: int, time: i64) -> None:
        """The case's deadline stands still from this time on, unless it has passed."""
        if self._due is not None and time <= self.deadline(case):
            self._due.values[case] = NEVER

    def resume(self, case: int, paused: i64, time: i64) -> None:
        if self.owed is not None and self._stood is not None and self.is_paused(case):
            self._stood.values[case] += self._window.between(paused, time)
            self._work_out_deadline(case, self.owed.first.values[case])

    def is_paused(self, case: int) -> bool:
        return self._stood is not None and self.is_owed(case) and self.deadline(case) == NEVER

    def lacks_several(self, case: int) -> bool:
        """Whether one more partner would not be enough."""
        return self._counts is not None and self._counts.values[case] + 1 < self._times

    def is_owed(self, case: int) -> bool:
        return self.owed is not None and self.owed.first.values[case] != NOTHING

    def forget(self, case: int) -> None:
        if self.seen is not None:
            self.seen.clear(case)
        if self.owed is not None:
            self.owed.clear(case)

    def _schedule(self, owed: Times, case: int, before: i64) -> None:
        """Note the case's deadline, if it has a new one. The old one stays in the heap, stale."""
        first = owed.first.values[case]
        if self._timed and first != before and first != NOTHING:
            if self._stood is not None and before == NOTHING:
                self._stood.values[case] = 0
            self._work_out_deadline(case, first)

    def _work_out_deadline(self, case: int, first: i64) -> None:
        if self._due is not None:
            due = self._window.closes(first)
            if self._stood is not None:
                due = self._window.put_off(due, self._stood.values[case])
            self._due.values[case] = due
        self._heap.push(self.deadline(case), case)
        if len(self._heap.times) > self._heap_limit and self.owed is not None:
            self._drop_stale(self.owed)

    def _drop_stale(self, owed: Times) -> None:
        old, self._heap = self._heap, TimeHeap()
        firsts, hidden = owed.first.values, vec[i64]()
        for place in range(len(old.times)):
            case = old.cases[place]
            if self.deadline(case) == old.times[place] != NEVER:
                self._heap.push(old.times[place], case)
                hidden = append(append(hidden, case), firsts[case])
                firsts[case] = NOTHING  # for now, so that no case is kept twice
        for place in range(0, len(hidden), 2):
            firsts[hidden[place]] = hidden[place + 1]
        self._heap_limit = 2 * len(self._heap.times) + _SPARE_ENTRIES

    def next_deadline(self) -> i64:
        """No deadline is earlier. NEVER if there is none."""
        due: i64 = self._heap.times[0] if len(self._heap.times) > 0 else NEVER
        if self._timed_out_heap:
            due = min(due, i64(self._timed_out_heap[0].time) + self.max_gap)
        return due

    def drop_met(self) -> None:
        """Have `next_deadline` pass over those that have been met. No answer changes."""
        heap = self._heap
        while len(heap.times) > 0 and self.deadline(heap.cases[0]) != heap.times[0]:
            heap.drop_top()

    def take_overdue(self, clock: i64) -> set[int]:
        """The cases whose deadline the clock has passed."""
        heap, overdue = self._heap, set()
        while len(heap.times) > 0 and heap.times[0] < clock:
            if self.deadline(heap.cases[0]) < clock:
                overdue.add(int(heap.cases[0]))
            heap.drop_top()
        return overdue

    def keep_timed_out(self, old_case: TimedOutCase) -> bool:
        """False if it cannot be kept."""
        full = len(self.timed_out) >= _MAX_TIMED_OUT or self._timed_out_bytes > _MAX_TIMED_OUT_BYTES
        if full or old_case.case in self.timed_out:
            return False
        self.timed_out[old_case.case] = old_case
        self._timed_out_bytes += len(old_case.case)
        heapq.heappush(self._timed_out_heap, old_case)
        if len(self._timed_out_heap) > 2 * len(self.timed_out) + _SPARE_ENTRIES:
            self._timed_out_heap = sorted(self.timed_out.values())
        return True

    def meet_timed_out(self, case_id: bytes, time: i64) -> TimedOutCase | None:
        """The old case, if this partner, of a case that has begun anew, came in time for it."""
        old_case = self.timed_out.get(case_id)
        if old_case is None or time == NO_TIME:
            return None
        gap = time - old_case.time
        if gap > self.max_gap or (self._due is None and gap < -self.max_gap):
            return None
        return self.drop_timed_out(case_id) if max(gap, -gap) >= self._min_gap else None

    def drop_timed_out(self, case_id: bytes) -> TimedOutCase | None:
        """None if it has none with this id."""
        if (old_case := self.timed_out.pop(case_id, None)) is not None:
            self._timed_out_bytes -= len(case_id)
        return old_case

    def take_overdue_timed_out(self, clock: i64) -> list[TimedOutCase]:
        heap, overdue = self._timed_out_heap, []
        while heap and heap[0].time + self.max_gap < clock:
            old_case = heapq.heappop(heap)
            if self.timed_out.get(old_case.case) == old_case:
                overdue.append(self.timed_out.pop(old_case.case))
                self._timed_out_bytes -= len(old_case.case)
        return overdue

    def dump(self) -> MonitorState:
        return MonitorState(
            None if self.seen is None else self.seen.dump(),
            None if self.owed is None else self.owed.dump(),
            sorted(self.timed_out.values()),
            self._dumped(self._counts),
            self._dumped(self._stood),
        )

    def _dumped(self, column: Column | None) -> bytes:
        return b"" if column is None else self._cases.dump_column(column)

    def load(self, state: MonitorState) -> None:
        """Deadlines are worked out anew, so they follow a calendar that has changed."""
        if self._counts is not None:
            self._cases.load_column(self._counts, state.counts)
        if self._stood is not None and state.stood:
            self._cases.load_column(self._stood, state.stood)
        if self.seen is not None and state.seen is not None:
            self.seen.load(state.seen)
        if self.owed is not None and state.owed is not None:
            self.owed.load(state.owed)
            for case in range(self._cases.size()):
                if self._timed and self.is_owed(case):
                    self._work_out_deadline(case, self.owed.first.values[case])
        for old_case in state.timed_out:
            self.keep_timed_out(old_case)
