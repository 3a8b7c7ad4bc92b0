"""What the routes may ask of the service."""

import copy
import threading
import time
from typing import Final, NamedTuple, Protocol

from cachetools import LRUCache
from msgspec.structs import replace

from livemap.analyses.cases.results import WaitingCase
from livemap.analyses.history.results import Change
from livemap.analyses.history.timeline import Timeline
from livemap.analyses.rules.checking.violation import Violation
from livemap.errors import LivemapError
from livemap.mining.questions import Panes, Question, answer, changes_of, chosen
from livemap.mining.snapshot import Snapshot
from livemap.settings.period import PeriodSettings
from livemap.stream.health import ServiceState, Status
from livemap.stream.output.live_map import Sum
from livemap.web.exchange import checked, parameters, segments_in
from livemap.web.lists.cases import CaseLists
from livemap.web.lists.violations import ViolationLists

PERIOD: Final = (*PeriodSettings.model_fields, "segment")
"""The parameters that say which cases and which time a map is of."""

_MOST_TIME_SEARCHING: Final = 0.1


class Service(Protocol):
    """The service, as the server's threads see it."""

    def snapshot(self) -> Snapshot:
        """The present snapshot. It is cheap, and the same object until the map changes."""

    def history(self) -> tuple[Snapshot, Timeline | None]:
        """A snapshot, and the panes of the same moment."""

    def waiting_cases(self, activity: str | None) -> list[WaitingCase] | None: ...

    def violations(self) -> list[Violation]: ...

    def status(self) -> Status: ...


class _Changes(NamedTuple):
    found: list[Change]
    good_until: float


class Queries:
    """The queries that the API and the page share.

    Segments and whole lists need a `ServiceState`. Without one, `cases` and `violations` are None.
    """

    def __init__(self, service: Service, password: str | None = None) -> None:
        self.service = service
        self._state = service if isinstance(service, ServiceState) else None
        self.cases = CaseLists(self._state, password) if self._state else None
        self.violations = ViolationLists(self._state) if self._state else None
        self.lists_cases = self._state is not None and not self._state.hides_case_ids
        self._moment: tuple[Snapshot, Panes] | None = None
        self._sum: Sum | None = None
        self._lock = threading.Lock()
        self._answers: LRUCache[Question, tuple[Snapshot, Snapshot, Timeline | None]] = LRUCache(8)
        self._changes: LRUCache[tuple[str, ...], _Changes] = LRUCache(32)

    def held(self) -> "Queries":
        """Queries whose maps all stay those of this moment. Lists of cases do not."""
        held = copy.copy(self)
        held._sum = self._state.live.current() if self._state else None
        held._moment, held._answers = held._now(True), LRUCache(2)
        return held

    def snapshot(self) -> Snapshot:
        """Of all cases, over all time."""
        return self._moment[0] if self._moment else self.service.snapshot()

    def with_more_variants(self) -> Snapshot:
        """The same, with variants that are too rare for a snapshot."""
        if self._state is None:
            return self.snapshot()
        return self._state.live.with_more_variants(self._sum or self._state.live.current())

    def take_period(self, given: dict[str, str]) -> tuple[Snapshot, Timeline | None]:
        """The map of the period and segment that these parameters name, which are then removed."""
        segment = segments_in(given.pop("segment", ""))
        asked = {name: value for name in PERIOD if (value := given.pop(name, ""))}
        question = Question(*checked(PeriodSettings, asked).given, segment)
        snapshot, panes = self._moment or self._now(any(question))
        with self._lock:
            known = self._answers.get(question)
        if known is None or known[0] is not snapshot:
            of_it, timeline = answer(snapshot, panes, question)
            if segment and timeline:
                of_it = replace(of_it, changes=self._changes_of(panes, segment))
            with self._lock:
                known = self._answers[question] = (snapshot, of_it, timeline)
        return known[1:]

    def _now(self, with_segments: bool) -> tuple[Snapshot, Panes]:
        if self._state and with_segments:
            snapshot, panes = self._state.panes(self._sum)
            return snapshot, panes if snapshot.history else panes._replace(timeline=None)
        snapshot, timeline = self.service.snapshot(), None
        if snapshot.history:
            snapshot, timeline = self.service.history()
        return snapshot, Panes(timeline)

    def _changes_of(self, panes: Panes, segment: tuple[str, ...]) -> list[Change]:
        """A search that takes long is not made for every snapshot."""
        started = time.monotonic()
        with self._lock:
            known = self._changes.get(segment)
        if known is None or known.good_until < started:
            found = changes_of(chosen(panes.segments, segment))
            known = _Changes(found, started + (time.monotonic() - started) / _MOST_TIME_SEARCHING)
            with self._lock:
                self._changes[segment] = known
        return known.found

    def waiting_cases(self, query: str) -> list[WaitingCase]:
        """The first few, as the shards list them, so without ids if those are hidden."""
        found = self.service.waiting_cases(parameters(query, "activity").get("activity"))
        if found is None:
            raise LivemapError(
                "these cases are not listed: an instance has --no-case-analysis, or cases wait at "
                "too many activities for this one to be among those that are listed"
            )
        return found
