"""What livemap works out beside the map. Each analysis is a folder, and knows of no other."""

from typing import Final

from livemap.analyses.analysis import Analysis

ANALYSES: Final[dict[str, type[Analysis]]] = {}
"""By the name under which each one's state is stored."""
