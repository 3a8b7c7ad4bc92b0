"""Whether more cases wait at a place than it can explain. docs/cases.md has the method."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from livemap.analyses.cases.flows import GENERATIONS, Flow
from livemap.analyses.cases.rhythm import Rhythm
from livemap.analyses.cases.state import QueueSample
from livemap.analyses.cases.waits import Waits
from livemap.times.calendar import Calendar
from livemap.times.days import HOUR, MINUTE, WEEK

LEARNING = 2 * WEEK
FEWEST_CASES = 8

_FEWEST_WAITS = 20
_MEANS = 2
_P95S = 1.35
_SHORTEST = 4 * HOUR
"""What a step that sleeps is always given, since its hours are known only roughly."""
_TAIL = (0.05, 0.03, 0.02, 0.01, 0.005, 0.002)
_MARGIN = 0.005
_TOLERANCE = 1.5
_DEVIATIONS = 3.5
_BURST = 0.25


class Line(NamedTuple):
    """One partition's cases at the place."""

    sample: QueueSample | None
    flow: bytes | None


class Backlog(NamedTuple):
    stuck: int = 0
    since: int = 0
    until: int = 0
    """The stuck cases came between these times."""
    learning: bool = False


class _Cohort(NamedTuple):
    since: int
    until: int
    came: int
    waiting: int
    gone: int


class _Waiting:
    """The cases that came while their partitions followed the place, and are still there."""

    def __init__(self) -> None:
        self.samples: list[tuple[QueueSample, int]] = []

    def before(self, time: int) -> int:
        return sum(
            max(came_before(s, time) - came_before(s, first), 0) for s, first in self.samples
        )

    def first_from(self, time: int) -> int:
        later = (s.times[bisect_left(s.times, max(time, first)) :] for s, first in self.samples)
        return min((times[0] for times in later if times), default=time)

    def error(self) -> int:
        return sum(2 * (sample.stride - 1) for sample, _ in self.samples)


def came_before(sample: QueueSample, time: int) -> int:
    """How many of those that are still there had come by this time."""
    there = min(bisect_left(sample.times, time) * sample.stride, sample.timed)
    return there - bisect_left(sample.held_back, time) * sample.stride


def find_backlog(
    lines: list[Line], now: int, calendar: Calendar, fewest: float = FEWEST_CASES
) -> Backlog:
    """`now` is a time up to which every one of these partitions has been read.

    A backlog has at least `fewest` more cases than can be explained.
    """
    flow, waiting = Flow(), _Waiting()
    for sample, stored in lines:
        if stored is not None:
            first = flow.merge(stored)
            waiting.samples += [(sample, first)] if sample else []
    usual, span = _usual_waits(flow, now)
    if usual.count < _FEWEST_WAITS:
        return Backlog(learning=True)
    nothing = Backlog(learning=now - flow.first < LEARNING)
    if waiting.before(now) < fewest:
        return nothing
    rhythm = Rhythm(flow, calendar, now)
    limit = _limit(usual, rhythm)
    due = _since_when(rhythm, limit)
    if waiting.before(due) < fewest:
        return nothing
    lately = max(min(due, now - WEEK), int(flow.first))
    cohorts, came = _cohorts(flow, waiting, due, now, lately)
    load = came * min(limit / max(rhythm.between(lately, rhythm.until), 1), 1)
    least = max(fewest, _BURST * load) + waiting.error()
    run = max(_runs(cohorts, _Tail(usual, rhythm, span), least), key=len, default=None)
    if run is None:
        return nothing
    stuck = sum(cohort.waiting for cohort in run)
    return Backlog(stuck, waiting.first_from(run[0].since), run[-1].until, nothing.learning)


def _usual_waits(flow: Flow, now: int) -> tuple[Waits, int]:
    """Without the latest two weeks', as far as enough are left. And the time that they span."""
    usual, week = Waits(), flow.last_departure // WEEK
    for age in reversed(range(GENERATIONS)):
        usual.absorb(flow.waits[age])
        span = min((week - age + 1) * WEEK, now) - flow.first
        if span >= LEARNING and usual.count >= _FEWEST_WAITS:
            break
    return usual, span


def _limit(usual: Waits, rhythm: Rhythm) -> float:
    """For how long the step may be awake while a case waits."""
    waited = sum(a * b for a, b in zip(usual.by_hour(), rhythm.weights, strict=True))
    least, _ = rhythm.awake_within(usual.durations.quantile(0.95))
    return max(_MEANS * waited / int(usual.count), _P95S * least)


def _since_when(rhythm: Rhythm, awake: float) -> int:
    """A case that came before this time has waited through that much."""
    slack = round(max(_SHORTEST - awake, 0) / 2) if rhythm.sleeps else 0
    return rhythm.back(rhythm.until - slack, awake) - slack


class _Tail:
    """The share of a cohort that may still be waiting, as finished waits show."""

    def __init__(self, usual: Waits, rhythm: Rhythm, span: int) -> None:
        self._now, self._span = rhythm.until, span
        waits = (usual.durations.quantile(1 - share) for share in _TAIL)
        self._times = [_since_when(rhythm, rhythm.awake_within(wait)[1]) for wait in waits]

    def share(self, time: int) -> float:
        passed = [share for share, since in zip(_TAIL, self._times, strict=True) if time <= since]
        # The longer a wait, the fewer cases came early enough for it to have been seen.
        unseen = self._span / max(self._span - (self._now - time), self._span / 4)
        return min(passed, default=_TAIL[0]) * unseen


def _cohorts(
    flow: Flow, waiting: _Waiting, due: int, now: int, lately: int
) -> tuple[list[_Cohort], float]:
    """Those before `due`, and how many cases have come `lately`."""
    latest = max(now, int(flow.last_arrival))
    merged = flow.cohorts.merged(latest // MINUTE)
    borders = [*(int(minute) * MINUTE for minute in merged.minutes), latest + 1]
    cohorts, fresh, before = [], 0.0, 0
    counts = zip(map(int, merged.came), map(int, merged.gone), strict=True)
    for (since, until), (came, gone) in zip(pairwise(borders), counts, strict=True):
        until = min(until, since + max((latest - since) // 5, MINUTE))
        fresh += came * min(max((until - lately) / (until - since), 0), 1)
        if since < due:
            so_far = waiting.before(min(until, due))
            cohorts.append(_Cohort(since, min(until, due), came, max(so_far - before, 0), gone))
            before = max(so_far, before)
    return cohorts, fresh


def _runs(cohorts: list[_Cohort], tail: _Tail, least: float) -> Iterator[list[_Cohort]]:
    """Stretches of cohorts with clearly more cases waiting than the earlier ones lead to expect."""
    came = stayed = first = 0
    while first < len(cohorts):
        never = (math.sqrt(_TOLERANCE * stayed + 1) + _DEVIATIONS / 2) ** 2 / max(came, 1)
        excess = expected = most = 0.0
        last = found = first
        for last in range(first, len(cohorts)):
            cohort = cohorts[last]
            allowed = min(never + _TOLERANCE * tail.share(cohort.until) + _MARGIN, 1) * cohort.came
            excess, expected = excess + cohort.waiting - allowed, expected + allowed
            if excess <= 0:
                break
            if excess > most and excess >= max(least, 2 * math.sqrt(expected)):
                most, found = excess, last + 1
        if found > first:
            yield cohorts[first:found]
        came += sum(cohort.came for cohort in cohorts[max(first, found) : last + 1])
        stayed += sum(each.waiting + each.gone for each in cohorts[max(first, found) : last + 1])
        first = last + 1
