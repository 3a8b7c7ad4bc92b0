"""Changes in a mean: of the logarithms of an arc's durations, or of a rule's violations.

Only large and lasting ones can be told from chance.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from livemap.analyses.history import shifts
from livemap.analyses.history.changes.flow import Found
from livemap.analyses.history.changes.series import Course, Numbers, Places, Series
from livemap.analyses.history.links import OUTSIDE, target_of
from livemap.core.durations import GROWTH

LEAST_FACTOR = 1.8
LEAST_SHIFT = math.log(LEAST_FACTOR, GROWTH)
MOST_ARCS = 60
_WINDOWS = np.array([3, 4, 6, 8, 12, 16, 24, 32, 48, 64])
_FEWEST_BEFORE = 6
_FEWEST_VALUES = 20
_THRESHOLD = 64
_LASTING = 2
"""Each side lasts this many times as long as the slower one's usual duration, or the rule's."""

_Matters = Callable[[Numbers, Numbers, Numbers], NDArray[np.bool_]]
"""From the two means and the shorter side's length, whether each would be worth reporting."""


def speed_changes(series: Series) -> Iterator[Found]:
    """Each arc is judged on its own."""

    def matters(before: Numbers, after: Numbers, length: Numbers) -> NDArray[np.bool_]:
        lasting = length >= _LASTING * GROWTH ** np.maximum(before, after)
        return (abs(after - before) >= LEAST_SHIFT) & lasting

    arcs = [column for column, key in enumerate(series.keys) if target_of(key) != OUTSIDE]
    for column in arcs[:MOST_ARCS]:
        yield from _changes(series, series.times_of(column), column, 0, matters)


def rule_changes(series: Series, rule: int, allowed: int, first: int) -> Iterator[Found]:
    """From the row `first` on. `allowed` is the time that the rule gives."""

    def matters(before: Numbers, after: Numbers, length: Numbers) -> NDArray[np.bool_]:
        large = np.array(list(map(shifts.is_large, before / 100, after / 100)), dtype=np.bool_)
        return large & (length >= _LASTING * allowed)

    first = max(first, int(series.times.searchsorted(series.times[0] + allowed)))
    return _changes(series, series.violations_of(rule), rule, first, matters)


def _changes(
    series: Series, course: Course, column: int, first: int, matters: _Matters
) -> Iterator[Found]:
    rows = _blocks(series.blocks[series.blocks >= first], course)
    while found := _next_change(series, course, rows, matters):
        yield Found(*found, [column])
        rows = rows[rows > found[1]]


def _blocks(blocks: Places, course: Course) -> Places:
    """Joined until each has some of the values."""
    rows, so_far = [], -math.inf
    for row, count in zip(blocks.tolist(), course.n[blocks].tolist(), strict=True):
        if count - so_far >= _FEWEST_VALUES / _WINDOWS[0]:
            rows.append(row)
            so_far = count
    return np.array(rows, dtype=np.intp)


def _next_change(
    series: Series, course: Course, rows: Places, matters: _Matters
) -> tuple[int, int, int] | None:
    """The first end of a block at which some window before it differs from all before that."""
    ends, windows = np.nonzero(np.arange(len(rows))[:, None] >= _WINDOWS + _FEWEST_BEFORE)
    if not len(ends):
        return None
    splits = ends - _WINDOWS[windows]
    n, x, xx = (each[rows] for each in (course.n, course.x, course.xx))
    between = np.append(0, np.cumsum(np.diff(x) ** 2 / np.diff(n)))
    n1, n2 = n[splits] - n[0], n[ends] - n[splits]
    m1, m2 = (x[splits] - x[0]) / n1, (x[ends] - x[splits]) / n2
    # Work that is done in batches varies from block to block more than from case to case.
    explained = n1 * m1**2 + n2 * m2**2
    by_case = (xx[ends] - xx[0] - explained) / (n1 + n2 - 2)
    by_block = (between[ends] - explained) / (ends - 2)
    value = (m2 - m1) ** 2 / (np.maximum(np.maximum(by_case, by_block), 1) * (1 / n1 + 1 / n2))
    times = series.times[rows]
    length = np.minimum(times[splits] - times[0], times[ends] - times[splits])
    hits = (value > _THRESHOLD) & _is_steady(series, rows[0], rows[splits], rows[ends])
    hits[hits] = matters(m1[hits], m2[hits], length[hits])
    if not hits.any():
        return None
    since, until = int(rows[0]), int(rows[ends[hits].min()])
    return since, _place(course, since, until), until


def _is_steady(series: Series, since: int, splits: Places, ends: Places) -> NDArray[np.bool_]:
    """As a stream drains, only its slow cases are left."""

    def new_cases(start: int | Places, end: Places) -> Numbers:
        share: Numbers = (series.starts[end] - series.starts[start]) / np.maximum(
            series.events[end] - series.events[start], 1
        )
        return share

    before, after = new_cases(since, splits), new_cases(splits, ends)
    return (after >= before / 2) & (before >= after / 2)


def _place(course: Course, since: int, until: int) -> int:
    """The row that best parts the values. Of equal ones, the earliest."""
    n, x = (each[since : until + 1] for each in (course.n, course.x))
    n, x = n - n[0], x - x[0]
    apart = (x - n * x[-1] / n[-1]) ** 2 / np.maximum(n * (n[-1] - n), 1)
    return since + int(np.argmax(apart))
