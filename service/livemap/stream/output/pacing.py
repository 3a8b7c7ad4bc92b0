"""Making the analyses' reports beside the map, each as often as its cost allows."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import NamedTuple

from livemap.analyses.analysis import Analysis, Findings, Part, iso_time
from livemap.clock import Clock
from livemap.mining.merge import afresh
from livemap.mining.snapshot import StaleReport

_MOST_TIME = 0.2
"""The share of all time that one analysis' reports may take."""
_SAVED_SECONDS = 1.0
"""How much of that it may save up, so that a report that is seldom needed has no pause."""
_MOST_TIME_BEHIND = 0.03
_LONGEST_PAUSE_BEHIND = 30.0
_QUICK_SECONDS = 1.0
_QUICK_SECONDS_BEHIND = 0.03
"""A sum waits for a report that should be ready within this time. `slow` ones have the second."""
_PATIENCE_SECONDS = 2.0
"""For all of them together, should they take longer than they did."""
_LEAST_PATIENCE_SECONDS = 0.25


class _Request(NamedTuple):
    parts: list[Part]
    names: list[str]


class _Report(NamedTuple):
    request: _Request
    findings: Findings
    started: float
    ended: float
    busy: float
    """Its processor time, which is far less than it took if mining competed with it."""


Runner = Callable[[str, Callable[[], _Report]], Future[_Report]]


def in_a_thread(name: str, make: Callable[[], _Report]) -> Future[_Report]:
    """A pool's threads would keep the process from exiting."""
    made: Future[_Report] = Future()
    threading.Thread(target=lambda: made.set_result(make()), name=name, daemon=True).start()
    return made


class _Reports:
    """One analysis' last report, and the making of its next."""

    def __init__(self, analysis: type[Analysis], clock: Clock, run: Runner) -> None:
        self._analysis = analysis
        self._clock = clock
        self._run = run
        self._wanted = _Request([], [])
        self._making: Future[_Report] | None = None
        self._started = self._earned_at = self._earned_behind_at = self._slow_at = float("-inf")
        self._mark = self._wanted_mark = self._making_mark = StaleReport(analysis.name)
        self.last: _Report | None = None

    def want(self, request: _Request, mark: StaleReport) -> None:
        """`mark` is how a later snapshot would describe the report on this request."""
        self._wanted, self._wanted_mark = request, mark
        self.collect(0)

    def is_outdated(self) -> bool:
        return self.last is None or self.last.request.parts != self._wanted.parts

    def staleness(self) -> StaleReport | None:
        """None if the last report lacks nothing but the passing of time."""
        if self.last is None or _timeless(self.last.request) != _timeless(self._wanted):
            return self._mark
        self._mark = self._wanted_mark
        return None

    def is_ready(self) -> bool:
        return self._making is not None and self._making.done()

    def pause(self, caught_up: bool) -> float:
        """The seconds until the next may begin."""
        until = self._earned_at if caught_up else max(self._earned_behind_at, self._slow_at)
        return max(until - self._clock.now(), 0)

    def expected_seconds(self) -> float:
        """How long it should take to make the wanted report, once it may begin."""
        cost = self.last.ended - self.last.started if self.last else 0.0
        return 2 * max(cost, self._clock.now() - self._started) if self._making else cost

    def begin(self) -> None:
        if self._making is None and self.is_outdated():
            self._started, self._making_mark = self._clock.now(), self._wanted_mark
            self._making = self._run(self._analysis.name, partial(self._make, self._wanted))

    def _make(self, request: _Request) -> _Report:
        clock = self._clock
        started, busy, findings = clock.now(), clock.busy(), afresh(self._analysis, *request)
        return _Report(request, findings, started, clock.now(), clock.busy() - busy)

    def collect(self, seconds: float) -> None:
        """Take the report that is being made, if it is ready within this time."""
        if self._making is None or not wait([self._making], max(seconds, 0)).done:
            return
        self.last, self._mark, self._making = self._making.result(), self._making_mark, None
        started, cost = self.last.started, self.last.ended - self.last.started
        saved_since = started - _SAVED_SECONDS / _MOST_TIME
        self._earned_at = max(self._earned_at, saved_since) + self.last.busy / _MOST_TIME
        self._earned_behind_at = (
            min(max(self._earned_behind_at, saved_since), started) + cost / _MOST_TIME
        )
        if self._analysis.slow:
            self._slow_at = started + min(cost / _MOST_TIME_BEHIND, _LONGEST_PAUSE_BEHIND)


def _timeless(request: _Request) -> list[Part]:
    return [part._replace(now=0) for part in request.parts]


class PacedReports:
    """Gives a sum each analysis' report if that is quick, and otherwise its last one.

    `run` makes a report in the background. All methods are for one thread.
    """

    def __init__(self, clock: Clock, run: Runner = in_a_thread) -> None:
        self._clock = clock
        self._run = run
        self._all: dict[str, _Reports] = {}
        self._asked: list[_Reports] = []
        self._events, self._deadline = 0, 0.0
        self.caught_up = False
        self.hurried = False
        """Whether to do without pauses."""

    def forget(self) -> None:
        """The reports so far are of another map."""
        self._all, self._asked = {}, []

    def begin_sum(self, events: int) -> None:
        """The reports that are asked for next are for a map of this many events."""
        self._asked, self._events = [], events
        self._deadline = self._clock.now() + _PATIENCE_SECONDS

    def __call__(self, analysis: type[Analysis], parts: list[Part], names: list[str]) -> Findings:
        if analysis.name not in self._all:
            self._all[analysis.name] = _Reports(analysis, self._clock, self._run)
        self._asked.append(reports := self._all[analysis.name])
        if analysis.slow:
            # On a live topic `now` goes on with the time of day, which is nothing new to these.
            latest = max(part.clock for part in parts)
            parts = [part._replace(now=min(part.now, latest)) for part in parts]
        summed_at = iso_time(round(self._clock.wall() * 1000) * 1000)
        reports.want(_Request(parts, names), StaleReport(analysis.name, self._events, summed_at))
        quick = _QUICK_SECONDS_BEHIND if analysis.slow and not self.caught_up else _QUICK_SECONDS
        if reports.is_outdated() and self._pause(reports) + reports.expected_seconds() <= quick:
            self._wait_for(reports)
        return reports.last.findings if reports.last else Findings()

    def _wait_for(self, reports: _Reports) -> None:
        deadline = max(self._deadline, self._clock.now() + _LEAST_PATIENCE_SECONDS)
        reports.collect(deadline - self._clock.now())  # One may be under way, for an earlier sum.
        if (pause := self._pause(reports)) < deadline - self._clock.now():
            if pause:
                self._clock.sleep(pause)
            reports.begin()
            reports.collect(deadline - self._clock.now())

    def _pause(self, reports: _Reports) -> float:
        return 0.0 if self.hurried else reports.pause(self.caught_up)

    def stale(self) -> list[StaleReport]:
        """Those of the last sum's reports that are not about its map."""
        return [mark for reports in self._asked if (mark := reports.staleness())]

    def renew(self) -> None:
        """Begin the reports that the last sum lacked, each once its pause is over."""
        for reports in self._asked:
            if not self._pause(reports):
                reports.begin()

    def owed(self) -> bool:
        """Whether a new sum would have a later report than the last one had."""
        return any(reports.is_ready() for reports in self._asked)
