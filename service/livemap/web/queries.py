"""What the routes may ask of the service."""

import threading
from typing import Final, Protocol

from cachetools import LRUCache

from livemap.analyses.cases.results import WaitingCase
from livemap.analyses.history.timeline import Timeline
from livemap.analyses.rules.checking.violation import Violation
from livemap.errors import LivemapError
from livemap.mining.periods import of_period
from livemap.mining.snapshot import Snapshot
from livemap.settings.period import PeriodSettings
from livemap.stream.health import Status
from livemap.web.exchange import checked, parameters

PERIOD: Final = tuple(PeriodSettings.model_fields)


class Service(Protocol):
    """The service, as the server's threads see it."""

    def snapshot(self) -> Snapshot:
        """The present snapshot. It is cheap, and the same object until the map changes."""

    def history(self) -> tuple[Snapshot, Timeline | None]:
        """A snapshot, and the panes of the same moment."""

    def waiting_cases(self, activity: str | None) -> list[WaitingCase] | None: ...

    def violations(self) -> list[Violation]: ...

    def status(self) -> Status: ...


class Queries:
    """The queries that the API and the page share."""

    def __init__(self, service: Service) -> None:
        self.service = service
        self._lock = threading.Lock()
        self._periods: LRUCache[PeriodSettings, tuple[Snapshot, Snapshot]] = LRUCache(maxsize=8)

    def take_period(self, given: dict[str, str]) -> tuple[Snapshot, Timeline | None]:
        """The map of the period that these parameters name, which are then removed."""
        asked = {name: value for name in PERIOD if (value := given.pop(name, ""))}
        period, snapshot, timeline = checked(PeriodSettings, asked), self.service.snapshot(), None
        if snapshot.history:
            snapshot, timeline = self.service.history()
        with self._lock:
            whole, of_it = self._periods.get(period, (None, snapshot))
        if whole is not snapshot:
            of_it = of_period(snapshot, timeline, *period.given)
            with self._lock:
                self._periods[period] = (snapshot, of_it)
        return of_it, timeline

    def waiting_cases(self, query: str) -> list[WaitingCase]:
        found = self.service.waiting_cases(parameters(query, "activity").get("activity"))
        if found is None:
            raise LivemapError(
                "these cases are not listed: an instance has --no-case-analysis, or cases wait at "
                "too many activities for this one to be among those that are listed"
            )
        return found
