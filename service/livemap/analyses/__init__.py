"""What livemap works out beside the map. Each analysis is a folder, and knows of no other."""

from typing import Final

from livemap.analyses.analysis import Analysis
from livemap.analyses.cases.analysis import CaseAnalysis

ANALYSES: Final[dict[str, type[Analysis]]] = {CaseAnalysis.name: CaseAnalysis}
"""By the name under which each one's state is stored."""
