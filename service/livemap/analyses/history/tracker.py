"""One partition's panes. It alone enforces their budget."""

from typing import Final

import msgspec
from librt.vecs import append, vec
from mypy_extensions import i64

from livemap.analyses.history.dates import with_time
from livemap.analyses.history.links import EVICTED, FIRST_ACTIVITY, NO_DURATION, OUTSIDE
from livemap.analyses.history.pane import Pane, read_pane
from livemap.analyses.history.row import PaneRow
from livemap.analyses.history.state import Section, TrackerState
from livemap.core.cases import CaseTable
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.core.names import NO_ACTIVITY, UNNAMED
from livemap.core.tracker import DROPPED, Tracker
from livemap.core.verdicts import KINDS, VerdictCounter
from livemap.times.days import zone_named

MAX_RULES: Final = 200
"""Verdicts are counted by period for the first so many."""

_BYTES_AN_ENTRY: Final = 100
_FEWEST_BYTES: Final = 10_000_000
_ENTRIES_BETWEEN_LOOKS: Final = 20_000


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
    """Holds `budget` entries, and a quarter more that have not been combined yet.

    They take 10 MB, or 100 bytes for each of `budget` if that is more, and as much again until
    they are combined. As many rules in a pane make old panes merge too, but none is evicted.
    """

    def __init__(self, cases: CaseTable, budget: i64, borders: tuple[int, ...] = ()) -> None:
        super().__init__(cases)
        self._budget = budget
        self._most_entries = budget + budget // 4
        self._most_slots = KINDS * self._most_entries
        self._bytes: i64 = max(_BYTES_AN_ENTRY * budget, i64(_FEWEST_BYTES))
        self._started: Final = cases.keep_starts()
        # Panes have numbers of their own for activities, which a restore leaves as they are.
        self._nodes = vec[i64]([EVICTED])  # for UNNAMED, whose links are lost as they come
        self._names: list[str | None] = [None] * FIRST_ACTIVITY
        self._unused: list[int] = []
        self._names_page: bytes | None = None
        self._zone: Final = zone_named(cases.calendar.timezone)
        self._row: Final = PaneRow(self._zone)
        if borders:
            self._row.part_at(borders)
        cases.verdicts = _Verdicts(self._row)
        self._added: i64 = 0
        """Entries since its bytes were last looked at."""
        self._first: i64 = MAX_TIME + 1
        self._last: i64 = NO_TIME
        self._midnights: list[int] | None = []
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
        if self._midnights is not None and time != self._last:
            self._midnights = with_time(self._midnights, time, self._last, self._zone)
        self._first, self._last = min(self._first, time), max(self._last, time)
        pane, source = self._row.at(time), self.cases.activity.values[case]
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
            pane, last = self._row.at(time), self._node(self.cases.activity.values[case])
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
        row = self._row
        row.entries += 1
        if pane.is_bloated():
            row.combine(pane)
        self._added += 1
        if self._added >= _ENTRIES_BETWEEN_LOOKS:
            self._added = 0
            if row.size() > 2 * self._bytes:
                self._fit_budget()
        if row.entries > self._most_entries or row.verdict_slots > self._most_slots:
            self._fit_budget()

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

    def _fit_budget(self) -> None:
        """Old days merge first. Only if that is not enough are links evicted."""
        row = self._row
        for pane in row.panes:
            if not pane.is_combined():
                row.combine(pane)
        if not self._fits() or row.verdict_slots > KINDS * self._budget:
            row.merge_oldest(self._budget, self._bytes, KINDS * self._budget)
        self._most_slots = max(KINDS * self._most_entries, row.verdict_slots * 5 // 4)
        if self._fits():
            return
        most = min(row.entries, self._budget)
        self._trim(row.panes, most)
        while row.size() > self._bytes and most > 0:
            most = most * 3 // 4
            self._trim(row.panes, most)
        self._forget_unused_names(row.panes)

    def _fits(self) -> bool:
        return self._row.entries <= self._budget and self._row.size() <= self._bytes

    def _trim(self, panes: list[Pane], most: i64) -> None:
        """Old panes lose links first, but none goes below an equal share of `most` entries."""
        row, share = self._row, most // len(panes)
        for pane in panes:
            excess = row.entries - most
            if excess > 0 and pane.entries > share:
                row.entries -= pane.entries
                pane.trim(max(share, pane.entries - excess))
                row.entries += pane.entries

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
        return Section(
            self._first,
            self._last,
            self._unplaced,
            self._missed_until,
            self._row.horizon,
            self._zone.name,
            self._row.kept_until,
            self._midnights,
            self.cases.rules[:MAX_RULES],
        )

    def summary(self, held_back: set[int]) -> bytes:
        return msgspec.msgpack.encode(self._section())

    def pages(self) -> list[bytes]:
        if self._names_page is None:
            self._names_page = msgspec.msgpack.encode(self._names)
        return [self._names_page, *[pane.page() for pane in self._row.panes]]

    def dump(self) -> bytes:
        sizes = [(int(pane.entries), int(pane.combined)) for pane in self._row.panes]
        counts = (self._row.opened, self._added, self._most_slots)
        return msgspec.msgpack.encode(TrackerState(self._section(), self.pages(), sizes, *counts))

    def load(self, state: bytes | None) -> None:
        if state is None:
            if len(self.cases.names) > 0:  # The map holds a name after any event.
                self._missed_until = NO_TIME
            return
        stored = msgspec.msgpack.decode(state, type=TrackerState)
        section, row = stored.section, self._row
        row.opened, self._added = stored.opened, stored.added
        self._most_slots = max(self._most_slots, i64(stored.most_slots))
        self._first, self._last = section.first_event, section.last_event
        self._unplaced, self._missed_until = section.unplaced, section.missed_until
        row.horizon, row.kept_until = section.horizon, section.kept_until
        self._midnights = section.midnights
        self._names = msgspec.msgpack.decode(stored.pages[0])
        for node, name in enumerate(self._names):
            if name is not None:
                self._name(node, name)
        self._list_unused()
        self._load_panes(stored)
        if section.timezone != self._zone.name:
            # Later panes are single minutes, which fit any zone.
            row.kept_until = max(row.kept_until, row.horizon)
            self._midnights = None if row.panes else []
        if row.entries > self._most_entries:
            self._fit_budget()

    def _load_panes(self, stored: TrackerState) -> None:
        """The verdicts of a rule that is no longer checked go."""
        row, places = self._row, {rule.key: n for n, rule in enumerate(self._section().rules)}
        new_places = [places.get(rule.key, -1) for rule in stored.section.rules]
        for page, (entries, combined) in zip(stored.pages[1:], stored.sizes, strict=True):
            pane = read_pane(page, entries, combined)
            pane.renumber_rules(new_places)
            row.panes.append(pane)
            row.entries += entries
            row.verdict_slots += len(pane.verdicts)


def _duration(start: i64, end: i64) -> i64:
    return end - start if NO_TIME < start <= end else i64(NO_DURATION)
