"""A live process map of an endless event stream, in bounded memory."""

from livemap import moved
from livemap.analyses.cases.analysis import CaseAnalysis
from livemap.analyses.history.analysis import HistoryAnalysis
from livemap.analyses.rules.checking.analysis import RuleChecks
from livemap.analyses.rules.discovery.analysis import DeclareAnalysis
from livemap.analyses.segments.analysis import SegmentAnalysis
from livemap.core import miner as _miner
from livemap.core.policies import POLICIES
from livemap.mining.miner import Miner
from livemap.mining.snapshot import Snapshot

__all__ = [
    "COMPILED",
    "POLICIES",
    "CaseAnalysis",
    "DeclareAnalysis",
    "HistoryAnalysis",
    "Miner",
    "RuleChecks",
    "SegmentAnalysis",
    "Snapshot",
    "__version__",
]

__version__ = "0.3.0"

COMPILED = not _miner.__file__.endswith(".py")
"""Whether the hot path runs as C, built by mypyc, or as interpreted Python."""

moved.install()
