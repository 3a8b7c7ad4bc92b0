"""Keeping slow reports from slowing the map."""

from typing import NamedTuple

from livemap.analyses.analysis import Analysis, Findings, Part
from livemap.clock import Clock
from livemap.mining.merge import afresh

_MOST_TIME = 0.03
_LONGEST_PAUSE = 30.0


class _Request(NamedTuple):
    analysis: type[Analysis]
    parts: list[Part]
    names: list[str]


class _Report(NamedTuple):
    request: _Request
    findings: Findings
    good_until: float


class PacedReports:
    """While the input is ahead, a sum repeats a slow analysis' report, and `renew` makes it."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._last: dict[str, _Report] = {}
        self._put_off: dict[str, _Request] = {}
        self.caught_up = False

    def __call__(self, analysis: type[Analysis], parts: list[Part], names: list[str]) -> Findings:
        if not analysis.slow:
            return afresh(analysis, parts, names)
        # On a live topic `now` goes on with the time of day, which is nothing new to these.
        latest = max(part.clock for part in parts)
        parts = [part._replace(now=min(part.now, latest)) for part in parts]
        last, request = self._last.get(analysis.name), _Request(analysis, parts, names)
        self._put_off.pop(analysis.name, None)
        if last is None or (last.request.parts != parts and self.caught_up):
            self._make(request)
        elif last.request.parts != parts:
            self._put_off[analysis.name] = request
        return self._last[analysis.name].findings

    def renew(self) -> None:
        """Make the reports that were put off, once the last ones have earned their time."""
        for name, request in self._put_off.items():
            if not self._is_made(name) and self._clock.now() >= self._last[name].good_until:
                self._make(request)

    def owed(self) -> bool:
        """Whether a new sum would have a later report than the last one had."""
        return any(self.caught_up or self._is_made(name) for name in self._put_off)

    def _is_made(self, name: str) -> bool:
        return self._last[name].request is self._put_off[name]

    def _make(self, request: _Request) -> None:
        started = self._clock.now()
        findings = afresh(*request)
        pause = min((self._clock.now() - started) / _MOST_TIME, _LONGEST_PAUSE)
        self._last[request.analysis.name] = _Report(request, findings, started + pause)
