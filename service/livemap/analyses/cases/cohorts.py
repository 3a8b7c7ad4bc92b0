"""When cases came to a place, in stretches that widen with their age."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64, mypyc_attr

_AGE_IN_WIDTHS: Final = 4


@mypyc_attr(acyclic=True)
class Cohorts:
    """The cases that came to a place, in order. A cohort is at most a quarter of its age wide."""

    def __init__(self) -> None:
        self.minutes = vec[i64]()
        self.came = vec[i64]()
        self.gone = vec[i64]()
        """Those of them that timed out there, or were dropped."""

    def add(self, minute: i64, came: i64, gone: i64) -> None:
        place = self._first_from(minute)
        if place == len(self.minutes) or self.minutes[place] != minute:
            self.minutes = _inserted(self.minutes, place, minute)
            self.came, self.gone = _inserted(self.came, place, 0), _inserted(self.gone, place, 0)
        self.came[place] += came
        if gone > 0:
            self.gone[place] += gone

    def _first_from(self, minute: i64) -> i64:
        minutes = self.minutes
        low: i64 = 0
        high: i64 = len(minutes)
        if high > 0 and minutes[high - 1] <= minute:  # as nearly always
            low = high - 1
        while low < high:
            middle = (low + high) >> 1
            if minutes[middle] < minute:
                low = middle + 1
            else:
                high = middle
        return low

    def merged(self, now: i64) -> "Cohorts":
        """Each at the start of its stretch of 2, 4, 8... minutes. None is after `now`."""
        merged = Cohorts()
        for place in range(len(self.minutes)):
            merged.add(cohort_of(self.minutes[place], now), self.came[place], self.gone[place])
        return merged


def cohort_of(minute: i64, now: i64) -> i64:
    """The start of the widest stretch of 2, 4, 8... minutes around it that its age allows."""
    if now - minute <= _AGE_IN_WIDTHS:
        return minute
    shift: i64 = int((now - minute) // _AGE_IN_WIDTHS).bit_length() - 1
    while shift > 0 and ((minute >> shift) + 1 + _AGE_IN_WIDTHS) << shift > now:
        shift -= 1
    return minute >> shift << shift


def _inserted(values: vec[i64], place: i64, value: i64) -> vec[i64]:
    values = append(values, value)
    for later in range(len(values) - 1, place, -1):
        values[later] = values[later - 1]
    values[place] = value
    return values
