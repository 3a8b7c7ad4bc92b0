"""One attribute's links, in panes and outside them. It alone enforces their budgets."""

from typing import Final

from mypy_extensions import i64

from livemap.analyses.history.pane import Pane, read_pane
from livemap.analyses.history.store import PaneStore
from livemap.analyses.segments.links import VALUES, activity_in, add_steps, relabel, timeless
from livemap.core.cases import CaseTable
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.times.days import DAY

_PANES_BETWEEN_MERGES: Final = 256


class LinkStore(PaneStore):
    """All time is the sum of the panes and of `rest`, which has the budget too.

    Panes lose no link, since they could not say whose it was. They merge, and then the oldest go
    to the rest, which evicts the rarest links.
    """

    def __init__(self, cases: CaseTable, budget: i64, borders: tuple[int, ...]) -> None:
        super().__init__(cases, budget, borders)
        self.row.between_merges = _PANES_BETWEEN_MERGES
        self.rest = timeless()

    def add_link(self, pane: Pane | None, source: i64, target: i64, duration: i64) -> None:
        if pane is not None:
            self.add(pane, source, target, duration)
            return
        rest = self.rest
        rest.add(source, target, duration)
        if (rest.is_bloated() or rest.entries > self.most_entries) and self._fit_rest():
            self.forget_unused_names()

    def _fit_rest(self) -> bool:
        """Whether that evicted any link."""
        rest, lost = self.rest, self.rest.lost
        rest.combine()
        if rest.entries > self.budget:
            rest.trim(self.budget)
        while rest.size() > self.most_bytes and rest.entries > 0:
            rest.trim(rest.entries * 3 // 4)
        return rest.lost > lost

    def merge_panes(self) -> None:
        self.row.merge_into_days(2 * DAY, self.budget, self.most_bytes)
        super().merge_panes()
        self.row.merge_into_days(0, self.budget, self.most_bytes)

    def evict(self) -> None:
        while not self.fits():
            oldest = self.row.drop_oldest()
            add_steps(self.rest, oldest)
            until = min(oldest.end - 1, i64(MAX_TIME))
            self.missed_until = max(self.missed_until or NO_TIME, int(until))
        self._fit_rest()

    def used_nodes(self) -> set[int]:
        used = super().used_nodes()
        self.rest.note_nodes(used)
        return {activity_in(node) for node in used if node >= VALUES}

    def relabel(self, replaced: set[int], rules: list[int] | None = None) -> None:
        """As `links.relabel`, for every pane."""
        for pane in self.row.panes:
            self.row.entries -= pane.entries
            relabel(pane, replaced, rules)
            self.row.entries += pane.entries
        if replaced:
            relabel(self.rest, replaced, None)

    def load_rest(self, page: bytes, entries: i64, combined: i64) -> None:
        """Before the panes, whose loading may forget names."""
        self.rest = read_pane(page, entries, combined)
