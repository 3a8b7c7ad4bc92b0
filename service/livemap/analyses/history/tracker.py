"""One partition's panes. It alone enforces their budget."""

from typing import Final

import msgspec
from librt.vecs import append, vec
from mypy_extensions import i64

from livemap.analyses.history.grid import RECENT_EVENTS, width_at
from livemap.analyses.history.links import EVICTED, FIRST_ACTIVITY, NO_DURATION, OUTSIDE
from livemap.analyses.history.pane import Pane, read_pane
from livemap.analyses.history.state import Section, TrackerState
from livemap.core.cases import CaseTable
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.core.names import NO_ACTIVITY, UNNAMED
from livemap.core.tracker import DROPPED, Tracker

_PANES_BETWEEN_MERGES: Final = 64
_BYTES_AN_ENTRY: Final = 100
_FEWEST_BYTES: Final = 10_000_000


class HistoryTracker(Tracker):
    """Holds `budget` entries, and a quarter more that have not been combined yet.

    They take 10 MB, or 100 bytes for each of `budget` if that is more, and as much again until
    they are combined.
    """

    def __init__(self, cases: CaseTable, budget: i64) -> None:
        super().__init__(cases)
        self._budget = budget
        self._most_entries = budget + budget // 4
        self._bytes: i64 = max(_BYTES_AN_ENTRY * budget, i64(_FEWEST_BYTES))
        self._started: Final = cases.keep_starts()
        # Panes have numbers of their own for activities, which a restore leaves as they are.
        self._nodes = vec[i64]([EVICTED])  # for UNNAMED, whose links are lost as they come
        self._names: list[str | None] = [None] * FIRST_ACTIVITY
        self._unused: list[int] = []
        self._names_page: bytes | None = None
        self._panes: dict[int, Pane] = {}
        self._pane = Pane(0, 0)  # the one that was used last
        self._entries: i64 = 0
        self._opened: i64 = 0
        self._horizon: i64 = NO_TIME
        self._first: i64 = MAX_TIME + 1
        self._last: i64 = NO_TIME
        self._unplaced: i64 = 0
        self._missed_until: int | None = None

    def tick(self, clock: i64) -> None:
        if self._last == NO_TIME and self._missed_until == NO_TIME:
            # The restored clock, or else the first event's. Events may run a little ahead of it.
            times = [self.cases.time.values[int(case)] for case in self.cases.in_order()]
            self._missed_until = max([int(clock), *times])

    def event(self, case: int, activity: i64, time: i64) -> None:
        if time == NO_TIME:
            self._unplaced += 1
            return
        if self._last == NO_TIME:
            self.tick(time)  # Its time may not have moved the clock.
        self._first, self._last = min(self._first, time), max(self._last, time)
        pane, source = self._pane_at(time), self.cases.activity.values[case]
        pane.events += 1
        if source == NO_ACTIVITY:
            pane.starts += 1
            self._add(pane, OUTSIDE, self._node(activity), NO_DURATION)
        else:
            duration = _duration(self.cases.time.values[case], time)
            self._add(pane, self._node(source), self._node(activity), duration)

    def after_end(self, case: int, activity: i64, time: i64) -> None:
        self.event(case, activity, time)

    def leave(self, case: int, how: i64) -> None:
        time = self.cases.time.values[case]
        if how != DROPPED and time != NO_TIME:
            pane, last = self._pane_at(time), self._node(self.cases.activity.values[case])
            pane.ends += 1
            self._add(pane, last, OUTSIDE, _duration(self._started.values[case], time))

    def _add(self, pane: Pane, source: i64, target: i64, duration: i64) -> None:
        if source == EVICTED or target == EVICTED:
            pane.lose(source != OUTSIDE and target != OUTSIDE)
            if target == EVICTED:
                return
            if target != OUTSIDE:  # As when it is evicted, only a count or a cycle time remains.
                duration = NO_DURATION
        pane.add(source, target, duration)
        self._entries += 1
        if pane.is_bloated():
            self._combine(pane)
            if self._size() > 2 * self._bytes:
                self._fit_budget()
        if self._entries > self._most_entries:
            self._fit_budget()

    def _size(self) -> i64:
        size: i64 = 0
        for pane in self._panes.values():
            size += pane.size()
        return size

    def _combine(self, pane: Pane) -> None:
        self._entries -= pane.entries
        pane.combine()
        self._entries += pane.entries

    def _node(self, activity: i64) -> i64:
        if activity >= len(self._nodes) or self._nodes[activity] == OUTSIDE:
            if not self._unused:
                self._unused.append(len(self._names))
                self._names.append(None)
            self._name(self._unused.pop(), self.cases.names.name(activity))
        return self._nodes[activity]

    def _name(self, node: int, name: str) -> None:
        activity = self.cases.names.hold_name(name)
        while activity >= len(self._nodes):
            self._nodes = append(self._nodes, OUTSIDE)
        self._nodes[activity], self._names[node], self._names_page = node, name, None

    def _pane_at(self, time: i64) -> Pane:
        if self._pane.start <= time < self._pane.end:
            return self._pane
        if self._opened >= _PANES_BETWEEN_MERGES:
            self._merge_old_panes()
        width = width_at(time, self._horizon)
        start = time - time % width
        pane = self._panes.get(start)
        if pane is None:
            pane = self._panes[start] = Pane(start, width)
            self._opened += 1
        self._pane = pane
        return pane

    def _in_order(self) -> list[Pane]:
        return [self._panes[start] for start in sorted(self._panes)]

    def _merge_old_panes(self) -> None:
        panes, self._opened = self._in_order(), 0
        recent: i64 = 0
        for pane in reversed(panes):
            recent += pane.events
            if recent >= RECENT_EVENTS:
                self._horizon = max(self._horizon, pane.start)
                break
        self._panes, last = {}, Pane(NO_TIME, 0)
        for pane in panes:
            if pane.start < last.end:
                last.absorb(pane)
                if last.is_bloated():
                    self._combine(last)
            else:
                last, width = pane, width_at(pane.start, self._horizon, pane.end - pane.start)
                last.widen(width)
                self._panes[last.start] = last

    def _fit_budget(self) -> None:
        panes = self._in_order()
        for pane in panes:
            if not pane.is_combined():
                self._combine(pane)
        if self._entries <= self._budget and self._size() <= self._bytes:
            return
        most = min(self._entries, self._budget)
        self._trim(panes, most)
        while self._size() > self._bytes and most > 0:
            most = most * 3 // 4
            self._trim(panes, most)
        self._forget_unused_names(panes)

    def _trim(self, panes: list[Pane], most: i64) -> None:
        """Old panes lose links first, but none goes below an equal share of `most` entries."""
        share = most // len(panes)
        for pane in panes:
            excess = self._entries - most
            if excess > 0 and pane.entries > share:
                self._entries -= pane.entries
                pane.trim(max(share, pane.entries - excess))
                self._entries += pane.entries

    def _forget_unused_names(self, panes: list[Pane]) -> None:
        used: set[int] = {OUTSIDE}
        for pane in panes:
            pane.note_nodes(used)
        for activity in range(UNNAMED + 1, len(self._nodes)):
            if (node := self._nodes[activity]) not in used:
                self._nodes[activity], self._names[node], self._names_page = OUTSIDE, None, None
                self.cases.names.release(activity)
        self._list_unused()

    def _list_unused(self) -> None:
        nodes = range(len(self._names) - 1, FIRST_ACTIVITY - 1, -1)
        self._unused = [node for node in nodes if self._names[node] is None]

    def _section(self) -> Section:
        return Section(self._first, self._last, self._unplaced, self._missed_until, self._horizon)

    def summary(self, held_back: set[int]) -> bytes:
        return msgspec.msgpack.encode(self._section())

    def pages(self) -> list[bytes]:
        if self._names_page is None:
            self._names_page = msgspec.msgpack.encode(self._names)
        return [self._names_page, *(pane.page() for pane in self._in_order())]

    def dump(self) -> bytes:
        sizes = [(int(pane.entries), int(pane.combined)) for pane in self._in_order()]
        return msgspec.msgpack.encode(
            TrackerState(self._section(), self.pages(), sizes, self._opened)
        )

    def load(self, state: bytes | None) -> None:
        if state is None:
            if len(self.cases.names) > 0:  # The map holds a name after any event.
                self._missed_until = NO_TIME
            return
        stored = msgspec.msgpack.decode(state, type=TrackerState)
        section, self._opened = stored.section, stored.opened
        self._first, self._last = section.first_event, section.last_event
        self._unplaced, self._missed_until = section.unplaced, section.missed_until
        self._horizon = section.horizon
        self._names = msgspec.msgpack.decode(stored.pages[0])
        for node, name in enumerate(self._names):
            if name is not None:
                self._name(node, name)
        self._list_unused()
        for page, (entries, combined) in zip(stored.pages[1:], stored.sizes, strict=True):
            pane = read_pane(page, entries, combined)
            self._panes[pane.start] = pane
            self._entries += entries
        if self._entries > self._most_entries:
            self._fit_budget()


def _duration(start: i64, end: i64) -> i64:
    return end - start if NO_TIME < start <= end else i64(NO_DURATION)
