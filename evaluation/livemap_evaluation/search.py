"""The methods, and the size that each needs for an accuracy."""

import math
from collections.abc import Callable
from functools import partial
from typing import Final, NamedTuple

from livemap.core.policies import POLICIES
from livemap.core.process_map import MIN_BUDGET
from livemap_evaluation.baselines import LossyCounting, LossyCountingWithBudget, SlidingWindow
from livemap_evaluation.method import Livemap, Method, Peaks, Stream, feed_and_weigh

TOLERANCE: Final = 0.02


class Sizing(NamedTuple):
    start: Callable[[int], Method]
    """Takes the size: a budget, a bucket's width or a window's length."""
    ample: Callable[[Stream], int]
    """A size at which nothing is ever evicted."""


def _map_entries(stream: Stream) -> int:
    return stream.activity_count + len(stream.arcs)


METHODS: Final = {
    **{policy: Sizing(partial(Livemap, policy), _map_entries) for policy in POLICIES},
    "lcb": Sizing(LossyCountingWithBudget, lambda stream: _map_entries(stream) + stream.case_count),
    "lc": Sizing(LossyCounting, len),
    "window": Sizing(SlidingWindow, len),
}


class Trial(NamedTuple):
    """One method at one size, over a whole stream."""

    size: int
    accuracy: float
    peaks: Peaks


def try_out(miner: Method, size: int, stream: Stream) -> Trial:
    peaks = feed_and_weigh(miner, stream)
    return Trial(size, stream.accuracy(miner.arcs()), peaks)


class Search:
    """Tries one method on one stream, and never the same size twice."""

    def __init__(self, method: str, stream: Stream) -> None:
        self._method = METHODS[method]
        self._stream = stream
        self._trials: dict[int, Trial] = {}
        self.ample = max(self._method.ample(stream), MIN_BUDGET)

    def at(self, size: int) -> Trial:
        if size not in self._trials:
            self._trials[size] = try_out(self._method.start(size), size, self._stream)
        return self._trials[size]

    def cheapest(self, accuracy: float, tolerance: float = TOLERANCE) -> Trial:
        """Of all sizes tried, the one that reaches `accuracy` in the fewest words.

        It first narrows down where the accuracy is crossed, to within `tolerance`. Accuracy does
        not always rise with size, so a smaller size may reach it too.
        """
        self.at(self.ample)
        while True:
            enough = [trial for trial in self._trials.values() if trial.accuracy >= accuracy]
            high = min(trial.size for trial in enough)
            low = max((size for size in self._trials if size < high), default=MIN_BUDGET - 1)
            close = min(high - 1, math.ceil(high * (1 - tolerance)))
            if low >= close:
                return min(enough, key=lambda trial: (trial.peaks.words, trial.size))
            # A lossless map seldom fits in less than all of it, and one trial can show that.
            lossless = accuracy == 1 and high == self.ample
            self.at(close if lossless else max(low + 1, math.isqrt(low * high)))
