"""One partition's steps and verdicts, each counted in the pane of its time."""

from typing import Final

import msgspec
from mypy_extensions import i64

from livemap.analyses.history.links import EVICTED, NO_DURATION, OUTSIDE, duration_between
from livemap.analyses.history.pane import Pane
from livemap.analyses.history.row import PaneRow
from livemap.analyses.history.state import TrackerState
from livemap.analyses.history.store import MAX_RULES, PaneStore
from livemap.core.cases import CaseTable
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.core.names import NO_ACTIVITY
from livemap.core.tracker import DROPPED, Tracker
from livemap.core.verdicts import KINDS, VerdictCounter


class _Verdicts(VerdictCounter):
    def __init__(self, row: PaneRow) -> None:
        self._row: Final = row

    def count(self, rule: i64, kind: i64, time: i64, cases: i64) -> bool:
        if rule >= MAX_RULES or not NO_TIME < time <= MAX_TIME:
            return False
        pane, place = self._row.at(time), KINDS * rule + kind
        slots = len(pane.verdicts)
        if cases < 0 and (place >= slots or pane.verdicts[place] == 0):
            return False
        pane.count_verdicts(place, cases)
        self._row.verdict_slots += len(pane.verdicts) - slots
        return True


class HistoryTracker(Tracker):
    def __init__(self, cases: CaseTable, budget: i64, borders: tuple[int, ...] = ()) -> None:
        super().__init__(cases)
        self._started: Final = cases.keep_starts()
        self._store: Final = PaneStore(cases, budget, borders)
        self._nodes: Final = self._store.nodes
        cases.verdicts = _Verdicts(self._store.row)

    def tick(self, clock: i64) -> None:
        self._store.tick(clock)

    def event(self, case: int, activity: i64, time: i64) -> None:
        if time == NO_TIME:
            self._store.unplaced += 1
            return
        pane, source = self._store.count_event(time), self.cases.activity.values[case]
        if source == NO_ACTIVITY:
            pane.starts += 1
            self._add(pane, OUTSIDE, self._nodes.of(activity), NO_DURATION)
        else:
            duration = duration_between(self.cases.time.values[case], time)
            self._add(pane, self._nodes.of(source), self._nodes.of(activity), duration)

    def after_end(self, case: int, activity: i64, time: i64) -> None:
        self.event(case, activity, time)

    def leave(self, case: int, how: i64) -> None:
        time = self.cases.time.values[case]
        if how != DROPPED and time != NO_TIME:
            pane, last = self._store.row.at(time), self._nodes.of(self.cases.activity.values[case])
            pane.ends += 1
            self._add(pane, last, OUTSIDE, duration_between(self._started.values[case], time))

    def _add(self, pane: Pane, source: i64, target: i64, duration: i64) -> None:
        if source == EVICTED or target == EVICTED:
            pane.lose(source != OUTSIDE and target != OUTSIDE)
            if target == EVICTED:
                return
            if target != OUTSIDE:  # As when it is evicted, only a count or a cycle time remains.
                duration = NO_DURATION
        self._store.add(pane, source, target, duration)

    def summary(self, held_back: set[int]) -> bytes:
        return msgspec.msgpack.encode(self._store.section())

    def pages(self) -> list[bytes]:
        return self._store.pages()

    def dump(self) -> bytes:
        return msgspec.msgpack.encode(self._store.dump())

    def load(self, state: bytes | None) -> None:
        self._store.load(
            None if state is None else msgspec.msgpack.decode(state, type=TrackerState)
        )
