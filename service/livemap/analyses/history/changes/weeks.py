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
_WITHOUT_TWO_DAYS = 1 - np.eye(7) - np.roll(np.eye(7), 1, axis=1)

_Matters = Callable[[Numbers, Numbers, float], bool]
"""From two histograms and the share that has moved, whether that is worth reporting."""


class WeeklyChange(NamedTuple):
    before: Span
    after: Span
    rose: bool


class _Shift(NamedTuple):
    """From one histogram to another: a share, and the column beyond which that lies."""

    share: Numbers
    deviations: Numbers
    column: Places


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
        table = self._summed([pane.verdicts_of(rule)[:2] for pane in self.panes])
        first = max(math.ceil((self._began + allowed - self.midnights[0]) / DAY), 0)
        return self._changes(table, first, 0, _is_broken_more)

    def _changes(
        self, table: Numbers, first: int, reach: int, matters: _Matters
    ) -> Iterator[WeeklyChange]:
        """`table` has a histogram for each day. A shift must go `reach` columns further."""
        while found := self._next_change(table, first, reach, matters):
            since, first, rose = found
            if self._is_steady(since, first, first + 7):
                yield self._change(since, first, rose)

    def _next_change(
        self, table: Numbers, first: int, reach: int, matters: _Matters
    ) -> tuple[int, int, bool] | None:
        """The day from which it is compared, its own day, and whether it is a rise."""
        ends = np.arange(first + 14, self.count + 1)
        starts = ends - 7 - 7 * np.minimum((ends - 7 - first) // 7, _WEEKS_BEFORE)
        totals = np.vstack([np.zeros(table.shape[1]), table.cumsum(0)])
        before, after = totals[ends - 7] - totals[starts], totals[ends] - totals[ends - 7]
        rises, falls = _shift(before, after, reach), _shift(before[:, ::-1], after[:, ::-1], reach)
        for place in np.flatnonzero(np.maximum(rises.deviations, falls.deviations) >= _DEVIATIONS):
            since, end = int(starts[place]), int(ends[place])
            for rose in (True, False) if self._is_steady(since, end - 7, end) else ():
                days = table if rose else table[:, ::-1]
                if shift := _lasting_shift(days, since, end, reach, matters):
                    return since, _place(days, since, end, int(shift.column) + reach), rose
        return None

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
    """The least share that must have moved up by more than `reach` columns, in each row."""
    before, after = (
        np.concatenate([each, np.zeros((*each.shape[:-1], reach))], -1) for each in (before, after)
    )
    of_one, of_other = (each.sum(-1, keepdims=True).clip(1) for each in (before, after))
    one = (of_one - before.cumsum(-1))[..., : before.shape[-1] - reach]
    other = (of_other - after.cumsum(-1))[..., reach:]
    moved = (other / of_other - one / of_one) * (np.minimum(of_one, of_other) >= _FEWEST)
    at = moved.argmax(-1, keepdims=True)
    share, both = np.take_along_axis(moved, at, -1), np.take_along_axis(one + other, at, -1)
    both /= of_one + of_other
    spread = np.sqrt(both * (1 - both) * (1 / of_one + 1 / of_other)).clip(1e-9)
    return _Shift(share[..., 0], (share / spread)[..., 0], at[..., 0])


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
    if shift.deviations < _DEVIATIONS or not matters(before, after, float(shift.share)):
        return None
    weeks, last = days[since : end - 7].reshape(-1, 7, days.shape[1]), days[end - 7 : end]
    each = weeks.sum(1)
    unrest = np.sort(
        np.maximum(
            _shift(before - each, each, reach).share, _shift(each, before - each, reach).share
        )
    )
    if shift.share < _CALM * unrest[-2 if len(unrest) > 3 else -1]:
        return None
    # A holiday changes two days' steps, and no more.
    rest = _shift(_WITHOUT_TWO_DAYS @ weeks.sum(0), _WITHOUT_TWO_DAYS @ last, reach)
    if rest.share.min() < shift.share / 3 or rest.deviations.min() < _DEVIATIONS / 2:
        return None
    starts = range(end, min(end + 7 * (_WEEKS_AFTER - 1), len(days) - 6), 7)
    later = (_shift(before, days[start : start + 7].sum(0), reach) for start in starts)
    return shift if all(week.share >= shift.share / 2 for week in later) else None


def _place(days: Numbers, since: int, end: int, column: int) -> int:
    """The day from which more lie beyond the column than on the same weekdays before."""
    beyond: Numbers = days[since:end, column + 1 :].sum(1).reshape(-1, 7)
    counts: Numbers = days[since:end].sum(1).reshape(-1, 7)
    excess = beyond[-1] - counts[-1] * beyond[:-1].sum(0) / counts[:-1].sum(0).clip(1)
    from_each = (excess - counts[-1] * excess.sum() / counts[-1].sum() / 2)[::-1].cumsum()
    return end - 1 - int(from_each.argmax())
