"""One attribute's links, for all time and in panes. It alone enforces their budgets."""

from typing import Final

from mypy_extensions import i64

from livemap.analyses.history.pane import Pane, read_pane
from livemap.analyses.history.store import PaneStore
from livemap.analyses.segments.links import VALUES, activity_in, relabel
from livemap.core.cases import CaseTable
from livemap.core.limits import MAX_TIME, MIN_TIME, NO_TIME
from livemap.times.days import DAY

_SPARE_BYTES: Final = 200_000


class LinkStore(PaneStore):
    """All time has the budget too, and evicts the rarest links.

    Panes lose no link, since they could not say whose it was. They merge, and then the oldest go.
    """

    def __init__(self, cases: CaseTable, budget: i64, borders: tuple[int, ...]) -> None:
        super().__init__(cases, budget, borders)
        self.all_time = Pane(MIN_TIME, MAX_TIME + 1 - MIN_TIME)
        self._next_look: i64 = _SPARE_BYTES

    def add_link(
        self, pane: Pane | None, source: i64, target: i64, duration: i64, ever: i64
    ) -> None:
        """`ever` is the duration to keep for all time."""
        whole = self.all_time
        whole.add(source, target, ever)
        if pane is not None:
            self.add(pane, source, target, duration)
        if whole.size() > self._next_look or whole.entries > self.most_entries:
            self._fit_all_time()

    def _fit_all_time(self) -> None:
        whole, lost = self.all_time, self.all_time.lost
        whole.combine()
        if whole.entries > self.budget:
            whole.trim(self.budget)
        while whole.size() > self.most_bytes and whole.entries > 0:
            whole.trim(whole.entries * 3 // 4)
        if whole.lost > lost:
            self.forget_unused_names()
        self._plan_next_look()

    def _plan_next_look(self) -> None:
        size = self.all_time.combined
        self._next_look = min(4 * size + _SPARE_BYTES, 2 * self.most_bytes)

    def merge_panes(self) -> None:
        self.row.merge_into_days(2 * DAY, self.budget, self.most_bytes)
        super().merge_panes()
        self.row.merge_into_days(0, self.budget, self.most_bytes)

    def evict(self) -> None:
        while not self.fits():
            until = min(self.row.drop_oldest().end - 1, i64(MAX_TIME))
            self.missed_until = max(self.missed_until or NO_TIME, int(until))

    def used_nodes(self) -> set[int]:
        used = super().used_nodes()
        self.all_time.note_nodes(used)
        return {activity_in(node) for node in used if node >= VALUES}

    def relabel(self, replaced: set[int], rules: list[int] | None = None) -> None:
        """As `links.relabel`, for every pane."""
        for pane in self.row.panes:
            self.row.entries -= pane.entries
            relabel(pane, replaced, rules)
            self.row.entries += pane.entries
        if replaced:
            relabel(self.all_time, replaced, None)
            self._plan_next_look()

    def combined_page(self) -> bytes:
        """Of all time, with one entry for each link. What it holds stays as it is."""
        copy = read_pane(self.all_time.page(), 0, 0)
        copy.combine()
        return copy.page()

    def load_all_time(self, page: bytes, entries: i64, combined: i64) -> None:
        """Before the panes, whose loading may forget names."""
        self.all_time = read_pane(page, entries, combined)
        self._plan_next_look()
