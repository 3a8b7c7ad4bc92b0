"""Telling a change from a process' rhythm: its nights, its weekends and its batch runs."""

import numpy as np

from livemap.analyses.history.changes.series import Course
from livemap.times.days import DAY, HOUR, WEEK

_FEWEST = 10
_ALIKE = 0.45
_NAP = 5 * HOUR
_MISSED = 20
"""So many steps at the usual rate, and none came: that is no chance."""
_LULL = 4


def recurs(course: Course, since: int, at: int, until: int) -> bool:
    """Whether the same two levels show a week or a day earlier, or as much later."""
    for period in (WEEK, DAY):
        before, after = min(at - since, period // 2), min(until - at, period // 2)
        if min(at - since, until - at) < period and (own := _levels(course, at, before, after)):
            near = _ALIKE * abs(own[1] - own[0])
            others = (_levels(course, at + shift, before, after) for shift in (-period, period))
            if any(np.allclose(other, own, 0, near) for other in others if other):
                return True
    return False


def _levels(course: Course, at: int, before: int, after: int) -> tuple[float, float] | None:
    (was, earlier), (now, later) = course.mean(at - before, at), course.mean(at, at + after)
    return (was, now) if min(earlier, later) >= _FEWEST else None


def fades_over_weeks(course: Course, since: int, at: int, until: int, least: float) -> bool:
    """Of a step that sleeps, only whole weeks compare. It has to move by `least` in those."""
    # A slowing leaves a gap of its own, so what came before it tells best.
    known_by = max(at, int(course.times[0]) + WEEK + DAY)
    if min(at - since, until - at) >= 2 * WEEK or not _sleeps(course, since - WEEK, known_by):
        return False
    if at - WEEK < course.times[0] or at + WEEK > course.times[-1]:
        return True
    (was, earlier), (now, later) = course.mean(at - WEEK, at), course.mean(at, at + WEEK)
    rose = course.mean(at, until)[0] > course.mean(since, at)[0]
    return min(earlier, later) < _FEWEST or (now - was if rose else was - now) < least


def _sleeps(course: Course, since: int, until: int) -> bool:
    rows = np.flatnonzero(np.diff(course.n) > 0)
    rows = rows[(course.times[rows] >= since) & (course.times[rows] < until)]
    if len(rows) < 2:
        return False
    steps, gaps = np.diff(course.n)[rows], course.times[rows[1:]] - course.ends[rows[:-1]]
    awake = course.ends[rows[-1]] - course.times[rows[0]] - gaps[gaps >= _NAP].sum()
    return bool(((gaps >= _NAP) & (gaps * steps.sum() / awake >= _MISSED)).any())


def is_between_batches(course: Course, events: Course, since: int, at: int, until: int) -> bool:
    """Whether the source is far quieter on one side. Its few strays say nothing of its batches."""
    sides = ((since, at), (at, until))
    low, high = sorted(course.mean(*side)[1] / max(events.mean(*side)[1], 1) for side in sides)
    return high > _LULL * low
