"""What livemap works out beside the map. Each analysis is a folder."""

from typing import Final

from livemap.analyses.analysis import Analysis
from livemap.analyses.cases.analysis import CaseAnalysis
from livemap.analyses.history.analysis import HistoryAnalysis
from livemap.analyses.rules.checking.analysis import RuleChecks
from livemap.analyses.rules.discovery.analysis import DeclareAnalysis
from livemap.analyses.segments.analysis import SegmentAnalysis, SegmentSearch

ANALYSES: Final[dict[str, type[Analysis]]] = {
    each.name: each
    for each in (HistoryAnalysis, CaseAnalysis, DeclareAnalysis, RuleChecks, SegmentAnalysis)
}
"""By the name of each one's stored state. A later one's fields count over an earlier's."""


def reports() -> list[type[Analysis]]:
    """Each is made at its own pace. A program may have added to ANALYSES."""
    return [*ANALYSES.values(), SegmentSearch]
