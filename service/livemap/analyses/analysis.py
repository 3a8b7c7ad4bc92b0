"""What every analysis offers. docs/development.md shows how to add one."""

from abc import ABC, abstractmethod
from typing import ClassVar

from livemap.core.cases import CaseTable
from livemap.core.tracker import Tracker


class Analysis(ABC):
    """An instance holds the analysis' settings."""

    name: ClassVar[str]
    """Its key in shards and checkpoints, so it never changes."""

    @abstractmethod
    def tracker(self, cases: CaseTable) -> Tracker:
        """A new tracker, for the partition whose open cases these are."""

    @staticmethod
    @abstractmethod
    def report(sections: list[bytes]) -> dict[str, object]:
        """Add up the trackers' summaries into fields of the snapshot, by name."""
