"""The analysis' settings, and what it adds to every snapshot."""

from dataclasses import dataclass
from typing import ClassVar

from livemap.analyses.analysis import LARGEST_SETTING, Analysis, Findings, Part, iso_time
from livemap.analyses.history.results import Change, History
from livemap.analyses.history.sums import sum_totals
from livemap.analyses.history.timeline import Timeline
from livemap.analyses.history.tracker import HistoryTracker
from livemap.core.cases import CaseTable

_FEWEST_EVENTS = 1000


@dataclass(frozen=True)
class HistoryAnalysis(Analysis):
    """The map of any period, and changes.

    Args:
        budget: the most entries to hold. An entry is an arc, a start or an end in one pane.
        borders: if given, it keeps just one pane between each two of these times.

    Raises:
        ValueError: the budget is out of range.
    """

    name: ClassVar[str] = "history"
    slow: ClassVar[bool] = True

    budget: int = 100_000
    borders: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not 1 <= self.budget <= LARGEST_SETTING:
            raise ValueError(f"budget must be from 1 to {LARGEST_SETTING:,}, not {self.budget}")

    def tracker(self, cases: CaseTable) -> HistoryTracker:
        return HistoryTracker(cases, self.budget, self.borders)

    @staticmethod
    def report(parts: list[Part], activities: list[str]) -> Findings:
        timeline = Timeline(parts)
        whole = timeline.begins is None
        history = History(
            whole=whole,
            since=iso_time(timeline.first_event if timeline.begins is None else timeline.begins),
            accuracy=sum_totals(timeline.panes).accuracy(),
            unplaced=timeline.unplaced,
        )
        return Findings(
            {
                "first_event": history.since if whole else None,
                "last_event": iso_time(timeline.last_event),
                "history": history,
                "changes": changes_in(timeline, parts),
            }
        )


def changes_in(timeline: Timeline, parts: list[Part]) -> list[Change]:
    """In the time that every partition has reached. One with no pane yet skews nothing."""
    latest = max(part.clock for part in parts)
    reached = min((part.now for part in parts if len(part.pages) > 1), default=latest)
    panes = [pane for pane in timeline.panes if pane.end <= reached or reached >= latest]
    panes = [pane for pane in panes if pane.start <= timeline.last_event]
    if sum_totals(panes).events < _FEWEST_EVENTS:
        return []
    # Only now, since NumPy takes a while to import.
    from livemap.analyses.history.changes.report import find_changes

    return find_changes(timeline, panes)
