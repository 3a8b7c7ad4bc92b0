"""The analysis' settings, and its two reports."""

from collections.abc import Iterable
from typing import ClassVar

from livemap.analyses.analysis import LARGEST_SETTING, Analysis, Findings, Part
from livemap.analyses.segments.attributes import parse_attributes
from livemap.analyses.segments.report import report
from livemap.analyses.segments.sums import Segments
from livemap.analyses.segments.tracker import SegmentTracker
from livemap.core.cases import CaseTable

DEFAULT_BUDGET = 50_000


class SegmentAnalysis(Analysis):
    """The cases with each value of some attributes, and the values that go with bad outcomes.

    Args:
        by: the attributes' names, as `Miner.observe` is given them.
        by_number: the same, of those that are amounts and not codes.
        budget: the most entries to hold for each attribute, for all time and again in panes.
        borders: as for `HistoryAnalysis`.

    Raises:
        ValueError: an attribute cannot be read, or the budget is out of range.
    """

    name: ClassVar[str] = "segments"
    builds_on: ClassVar[tuple[str, ...]] = ("backlogs",)

    def __init__(
        self,
        by: Iterable[str] = (),
        by_number: Iterable[str] = (),
        budget: int = DEFAULT_BUDGET,
        borders: tuple[int, ...] = (),
    ) -> None:
        if not 1 <= budget <= LARGEST_SETTING:
            raise ValueError(f"budget must be from 1 to {LARGEST_SETTING:,}, not {budget}")
        texts, numbers = ([it] if isinstance(it, str) else it for it in (by, by_number))
        self.attributes = parse_attributes(texts, numbers)
        self.budget, self.borders = budget, borders

    def tracker(self, cases: CaseTable) -> SegmentTracker:
        return SegmentTracker(cases, self.attributes, self.budget, self.borders)

    @staticmethod
    def report(parts: list[Part], activities: list[str]) -> Findings:
        return report(parts, parts[0].found["backlogs"])


class SegmentSearch(SegmentAnalysis):
    """The search for associations and for segments' changes, which counts need not wait for."""

    name: ClassVar[str] = "associations"
    slow: ClassVar[bool] = True
    builds_on: ClassVar[tuple[str, ...]] = ("arcs", "changes")

    @classmethod
    def stored_as(cls) -> str:
        return SegmentAnalysis.name

    @staticmethod
    def report(parts: list[Part], activities: list[str]) -> Findings:
        # Only now, since NumPy takes a while to import.
        from livemap.analyses.segments.associations import associations, of_changes
        from livemap.analyses.segments.changes import segment_changes

        segments, arcs, known = Segments(parts), parts[0].found["arcs"], parts[0].found["changes"]
        changes = segment_changes(segments, known)
        found = associations(segments, arcs, None) + of_changes(segments, arcs, [*known, *changes])
        return Findings({"associations": found, "changes": changes})
