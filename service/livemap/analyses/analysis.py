"""What every analysis offers. docs/development.md shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

from livemap.core.cases import CaseTable
from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.core.results import Notice
from livemap.core.state import CalendarSettings
from livemap.core.tracker import Tracker

_EPOCH = datetime(1970, 1, 1)
_NOTHING: Mapping[str, Any] = MappingProxyType({})

LARGEST_SETTING = 10**8

Fields = Mapping[str, Any]


class Part(NamedTuple):
    """One partition, as a report sees it. Times are microseconds, or NO_TIME."""

    section: bytes
    """Its tracker's summary."""
    clock: int
    """How far its events have come."""
    now: int
    """The watermark, or its clock if that is later. It lacks no earlier event but held ones."""
    ended: int
    dropped: int
    pages: Sequence[bytes] = ()
    retired: bool = False
    """The topic no longer has it. Its counts stand, and its settings can never change."""
    calendar: CalendarSettings = CalendarSettings()
    found: Fields = _NOTHING
    """What its report `builds_on`, of all partitions together."""


class Findings(NamedTuple):
    """Fields for the snapshot, by name."""

    snapshot: Fields = _NOTHING
    cases: Fields = _NOTHING
    activities: Mapping[str, Fields] = _NOTHING
    """For each activity in the map."""
    warnings: Sequence[Notice] = ()


class Analysis(ABC):
    """An instance holds the analysis' settings."""

    name: ClassVar[str]
    """Its key in shards and checkpoints, so it never changes."""
    slow: ClassVar[bool] = False
    """Whether its report can wait while a service catches up."""
    builds_on: ClassVar[tuple[str, ...]] = ()
    """If it names any of `arcs`, `changes` and `backlogs`, its report follows the others."""

    @classmethod
    def stored_as(cls) -> str:
        """The name of the analysis whose summaries it reports on."""
        return cls.name

    @abstractmethod
    def tracker(self, cases: CaseTable) -> Tracker:
        """A new tracker, for the partition whose open cases these are."""

    @staticmethod
    @abstractmethod
    def report(parts: list[Part], activities: list[str]) -> Findings:
        """Add up the partitions. `activities` are those that the map holds."""


def calendar_settings(parts: list[Part]) -> CalendarSettings:
    """Those that the partitions are mined with today."""
    return min(parts, key=lambda part: part.retired).calendar


def iso_time(time: int) -> str | None:
    """Microseconds since 1970 as a snapshot spells them. None for what is no time."""
    if not MIN_TIME <= time <= MAX_TIME:
        return None
    return (_EPOCH + timedelta(0, 0, time)).isoformat() + "Z"


def microseconds(time: str) -> int:
    """The inverse of `iso_time`."""
    return (datetime.fromisoformat(time).replace(tzinfo=None) - _EPOCH) // timedelta(0, 0, 1)


def let_others_run() -> None:
    """For long compiled loops, which keep Python's lock until they call interpreted code."""
