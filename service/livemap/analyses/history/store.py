"""A row of panes, with what it knows of the stream's times. It alone enforces their budget."""

from typing import Final

from mypy_extensions import i64

from livemap.analyses.history.dates import with_time
from livemap.analyses.history.nodes import Nodes
from livemap.analyses.history.pane import Pane, read_pane
from livemap.analyses.history.row import PaneRow
from livemap.analyses.history.state import Section, TrackerState
from livemap.core.cases import CaseTable
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.core.verdicts import KINDS
from livemap.times.days import zone_named

MAX_RULES: Final = 200
"""Verdicts are counted by period for the first so many."""

_BYTES_AN_ENTRY: Final = 100
_FEWEST_BYTES: Final = 10_000_000
_ENTRIES_BETWEEN_LOOKS: Final = 20_000


class PaneStore:
    """Holds `budget` entries, and a quarter more that have not been combined yet.

    They take 10 MB, or 100 bytes for each of `budget` if that is more, and as much again until
    they are combined. As many rules in a pane make old panes merge too, but none is evicted.
    """

    def __init__(self, cases: CaseTable, budget: i64, borders: tuple[int, ...]) -> None:
        self.budget: Final = budget
        self.most_entries: Final = budget + budget // 4
        self.most_bytes: Final[i64] = max(_BYTES_AN_ENTRY * budget, i64(_FEWEST_BYTES))
        self.nodes: Final = Nodes(cases.names)
        self._cases: Final = cases
        self._zone: Final = zone_named(cases.calendar.timezone)
        self.row: Final = PaneRow(self._zone)
        if borders:
            self.row.part_at(borders)
        self.unplaced: i64 = 0
        self.missed_until: int | None = None
        self._most_slots = KINDS * self.most_entries
        self._added: i64 = 0
        """Entries since its bytes were last looked at."""
        self._first: i64 = MAX_TIME + 1
        self._last: i64 = NO_TIME
        self._midnights: list[int] | None = []

    def tick(self, clock: i64) -> None:
        if self._last == NO_TIME and self.missed_until == NO_TIME:
            # The restored clock, or else the first event's. Events may run a little ahead of it.
            times = [self._cases.time.values[int(case)] for case in self._cases.in_order()]
            self.missed_until = max([int(clock), *times])

    def count_event(self, time: i64) -> Pane:
        """Count an event that has a time, and give its pane."""
        if self._last == NO_TIME:
            self.tick(time)  # Its time may not have moved the clock.
        if self._midnights is not None and time != self._last:
            self._midnights = with_time(self._midnights, time, self._last, self._zone)
        self._first, self._last = min(self._first, time), max(self._last, time)
        pane = self.row.at(time)
        pane.events += 1
        return pane

    def add(self, pane: Pane, source: i64, target: i64, duration: i64) -> None:
        """Afterwards a pane may have merged, and a node that no pane has may be gone."""
        pane.add(source, target, duration)
        row = self.row
        row.entries += 1
        if pane.is_bloated():
            row.combine(pane)
        self._added += 1
        if self._added >= _ENTRIES_BETWEEN_LOOKS:
            self._added = 0
            if row.size() > 2 * self.most_bytes:
                self._fit_budget()
        if row.entries > self.most_entries or row.verdict_slots > self._most_slots:
            self._fit_budget()

    def _fit_budget(self) -> None:
        row = self.row
        for pane in row.panes:
            if not pane.is_combined():
                row.combine(pane)
        if not self.fits() or row.verdict_slots > KINDS * self.budget:
            self.merge_panes()
        self._most_slots = max(KINDS * self.most_entries, row.verdict_slots * 5 // 4)
        if not self.fits():
            self.evict()
            self.forget_unused_names()

    def fits(self) -> bool:
        return self.row.entries <= self.budget and self.row.size() <= self.most_bytes

    def merge_panes(self) -> None:
        """The first way to make room."""
        self.row.merge_oldest(self.budget, self.most_bytes, KINDS * self.budget)

    def evict(self) -> None:
        """The second, if that is not enough."""
        most = min(self.row.entries, self.budget)
        self._trim(most)
        while self.row.size() > self.most_bytes and most > 0:
            most = most * 3 // 4
            self._trim(most)

    def _trim(self, most: i64) -> None:
        """Old panes lose links first, but none goes below an equal share of `most` entries."""
        row, share = self.row, most // len(self.row.panes)
        for pane in row.panes:
            excess = row.entries - most
            if excess > 0 and pane.entries > share:
                row.entries -= pane.entries
                pane.trim(max(share, pane.entries - excess))
                row.entries += pane.entries

    def used_nodes(self) -> set[int]:
        used: set[int] = set()
        for pane in self.row.panes:
            pane.note_nodes(used)
        return used

    def forget_unused_names(self) -> None:
        self.nodes.keep_only(self.used_nodes())

    def section(self) -> Section:
        return Section(
            self._first,
            self._last,
            self.unplaced,
            self.missed_until,
            self.row.horizon,
            self._zone.name,
            self.row.kept_until,
            self._midnights,
            self._cases.rules[:MAX_RULES],
        )

    def pages(self) -> list[bytes]:
        return [self.nodes.page(), *[pane.page() for pane in self.row.panes]]

    def dump(self) -> TrackerState:
        sizes = [(int(pane.entries), int(pane.combined)) for pane in self.row.panes]
        counts = (self.row.opened, self._added, self._most_slots)
        return TrackerState(self.section(), self.pages(), sizes, *counts)

    def load(self, stored: TrackerState | None) -> None:
        """None if events may have come before it was kept."""
        if stored is None:
            if len(self._cases.names) > 0:  # The map holds a name after any event.
                self.missed_until = NO_TIME
            return
        section, row = stored.section, self.row
        row.opened, self._added = stored.opened, stored.added
        self._most_slots = max(self._most_slots, i64(stored.most_slots))
        self._first, self._last = section.first_event, section.last_event
        self.unplaced, self.missed_until = section.unplaced, section.missed_until
        row.horizon, row.kept_until = section.horizon, section.kept_until
        self._midnights = section.midnights
        self.nodes.load(stored.pages[0])
        places = self.new_places(section)
        for page, (entries, combined) in zip(stored.pages[1:], stored.sizes, strict=True):
            pane = read_pane(page, entries, combined)
            pane.renumber_rules(places)
            row.panes.append(pane)
            row.entries += entries
            row.verdict_slots += len(pane.verdicts)
        if section.timezone != self._zone.name:
            # Later panes are single minutes, which fit any zone.
            row.kept_until = max(row.kept_until, row.horizon)
            self._midnights = None if row.panes else []
        if row.entries > self.most_entries:
            self._fit_budget()

    def new_places(self, stored: Section) -> list[int]:
        """Where each stored rule is among today's. -1 for one that is no longer checked."""
        places = {rule.key: n for n, rule in enumerate(self._cases.rules[:MAX_RULES])}
        return [places.get(rule.key, -1) for rule in stored.rules]
