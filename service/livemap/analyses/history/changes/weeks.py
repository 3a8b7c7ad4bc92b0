"""Changes that show from one whole week to the next, whatever the rhythm within a week.

It finds a slowing of only some of an arc's steps too, which hardly moves their mean logarithm.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from livemap.analyses.history import shifts
from livemap.analyses.history.changes.series import Numbers, Places
from livemap.analyses.history.sums import SummedPane, list_durations
from livemap.analyses.history.timeline import Span
from livemap.core.durations import GROWTH, bucket_of
from livemap.times.days import DAY, WEEK, Zone

_MOST_DAYS = 371
_SETTLING_DAYS = 4
"""The first days lack the steps that a weekend has held up."""
_WEEKS_BEFORE = 6
_WEEKS_AFTER = 3
_FEWEST = 30
_DEVIATIONS = 5
_CALM = 3
_LEAST_BUCKETS = round(math.log(shifts.FACTOR, GROWTH))
_SLOW = 0.98

_Matters = Callable[[Numbers, Numbers, float], bool]
"""From two histograms and the share that has moved, whether that is worth reporting."""


class WeeklyChange(NamedTuple):
    before: Span
    after: Span
    rose: bool


class _Shift(NamedTuple):
    """From one histogram to another: a share, and the column beyond which that lies."""

    share: float
    deviations: float
    column: int


class Days:
    """The latest whole days that have panes of their own."""

    def __init__(self, panes: list[SummedPane], zone: Zone) -> None:
        self._began = int(panes[0].start)
        last = int(zone.day_of(panes[-1].end))
        wide = [pane.end for pane in panes if pane.end - pane.start > 2 * DAY - 1]
        settled = int(zone.day_of(panes[0].start)) + _SETTLING_DAYS
        first = max(settled, last - _MOST_DAYS, *(int(zone.day_of(end)) for end in wide[-1:]))
        self.midnights = [int(zone.midnight(day)) for day in range(first, last + 1)]
        self.count = max(last - first, 0)
        since, until = int(zone.midnight(first)), int(zone.midnight(last))
        self.panes = [pane for pane in panes if since <= pane.start < until]
        starts = np.array([pane.start for pane in self.panes], dtype=np.int64)
        self._rows = np.array(self.midnights, dtype=np.int64).searchsorted(starts, "right") - 1
        self._new_cases = self._summed([(pane.starts, pane.events) for pane in self.panes])

    def _summed(self, by_pane: list[tuple[int, int]]) -> Numbers:
        table = np.zeros((self.count, 2))
        np.add.at(table, self._rows, np.reshape(by_pane, (-1, 2)))
        return table

    def of_arcs(self, keys: list[int]) -> Iterator[tuple[int, WeeklyChange]]:
        listed = list_durations(self.panes, {key: place for place, key in enumerate(keys)})
        for key, threes in zip(keys, listed, strict=True):
            if len(threes) > 0:
                panes, buckets, counts = np.asarray(memoryview(threes)).reshape(-1, 3).T
                order = buckets.argsort()
                slow = buckets[order][counts[order].cumsum().searchsorted(_SLOW * counts.sum())]
                # The stream's first days have none of its slow steps yet.
                first = max(math.ceil((self._began + GROWTH**slow - self.midnights[0]) / DAY), 0)
                # A step that takes weeks is for the test of means, which waits for it.
                buckets = buckets.clip(max=max(bucket_of(WEEK) + _LEAST_BUCKETS, buckets.min()))
                table = np.zeros((self.count, np.ptp(buckets) + 1))
                np.add.at(table, (self._rows[panes], buckets - buckets.min()), counts)
                for change in self._changes(table, first, _LEAST_BUCKETS, _has_moved):
                    yield key, change

    def of_rule(self, rule: int, allowed: int) -> Iterator[WeeklyChange]:
        counts = [[*pane.verdicts[2 * rule : 2 * rule + 2], 0, 0] for pane in self.panes]
        table = self._summed([(each[0], each[1]) for each in counts])
        first = max(math.ceil((self._began + allowed - self.midnights[0]) / DAY), 0)
        return self._changes(table, first, 0, _is_broken_more)

    def _changes(
        self, table: Numbers, first: int, reach: int, matters: _Matters
    ) -> Iterator[WeeklyChange]:
        """`table` has a histogram for each day. A shift must go `reach` columns further."""
        end = first + 14
        while end <= self.count:
            since = end - 7 - 7 * min((end - 7 - first) // 7, _WEEKS_BEFORE)
            for rose in (True, False) if self._is_steady(since, end - 7, end) else ():
                days = table if rose else table[:, ::-1]
                if shift := _lasting_shift(days, since, end, reach, matters):
                    first = _place(days, since, end, shift.column + reach)
                    if self._is_steady(since, first, first + 7):
                        yield self._change(since, first, rose)
                    end = first + 13
                    break
            end += 1

    def _is_steady(self, since: int, at: int, until: int) -> bool:
        """As a stream drains, only its slow cases are left."""
        sides = (self._new_cases[since:at].sum(0), self._new_cases[at:until].sum(0))
        low, high = sorted(starts / max(events, 1) for starts, events in sides)
        return bool(low >= high / 2)

    def _change(self, since: int, at: int, rose: bool) -> WeeklyChange:
        weeks = min((self.count - at) // 7, _WEEKS_AFTER)
        since, until = at - (at - since) // 7 * 7, at + 7 * weeks if weeks else self.count
        times = self.midnights
        return WeeklyChange(Span(times[since], times[at]), Span(times[at], times[until]), rose)


def _has_moved(before: Numbers, after: Numbers, share: float) -> bool:
    return share >= shifts.LEAST_MOVED


def _is_broken_more(before: Numbers, after: Numbers, share: float) -> bool:
    return shifts.is_large(before[1] / before.sum(), after[1] / after.sum())


def _shift(before: Numbers, after: Numbers, reach: int) -> _Shift:
    """The least share that must have moved up by more than `reach` columns."""
    of_one, of_other = before.sum(), after.sum()
    if min(of_one, of_other) < _FEWEST or len(before) <= reach:
        return _Shift(0, 0, 0)
    one, other = (
        (of_one - before.cumsum())[: len(before) - reach],
        (of_other - after.cumsum())[reach:],
    )
    moved = other / of_other - one / of_one
    at = int(moved.argmax())
    return _Shift(moved[at], shifts.deviations(one[at], of_one, other[at], of_other), at)


def _lasting_shift(
    days: Numbers,
    since: int,
    end: int,
    reach: int,
    matters: _Matters,
) -> _Shift | None:
    """Of the week before `end`, against the weeks before that."""
    before, after = days[since : end - 7].sum(0), days[end - 7 : end].sum(0)
    shift = _shift(before, after, reach)
    if shift.deviations < _DEVIATIONS or not matters(before, after, shift.share):
        return None
    weeks = days[since : end - 7].reshape(-1, 7, days.shape[1])
    # A holiday changes two days' steps, and no more.
    for day in range(7):
        kept = [each for each in range(7) if (each - day) % 7 > 1]
        rest = _shift(weeks[:, kept].sum((0, 1)), days[end - 7 : end][kept].sum(0), reach)
        if rest.share < shift.share / 3 or rest.deviations < _DEVIATIONS / 2:
            return None
    unrest = sorted(
        max(_shift(before - week, week, reach).share, _shift(week, before - week, reach).share)
        for week in weeks.sum(1)
    )
    if shift.share < _CALM * unrest[-2 if len(unrest) > 3 else -1]:
        return None
    starts = range(end, min(end + 7 * (_WEEKS_AFTER - 1), len(days) - 6), 7)
    later = (_shift(before, days[start : start + 7].sum(0), reach) for start in starts)
    return shift if all(each.share >= shift.share / 2 for each in later) else None


def _place(days: Numbers, since: int, end: int, column: int) -> int:
    """The day from which more lie beyond the column than on the same weekdays before."""
    beyond: Numbers = days[since:end, column + 1 :].sum(1).reshape(-1, 7)
    counts: Numbers = days[since:end].sum(1).reshape(-1, 7)
    excess = beyond[-1] - counts[-1] * beyond[:-1].sum(0) / counts[:-1].sum(0).clip(1)
    from_each: Places = (excess - counts[-1] * excess.sum() / counts[-1].sum() / 2)[::-1].cumsum()
    return end - 1 - int(from_each.argmax())
