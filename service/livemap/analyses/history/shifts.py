"""Whether two sets of durations, or of a rule's verdicts, differ by more than chance."""

import math

from livemap.core.durations import Durations

FACTOR = 1.47
"""Five buckets: a step has moved if it takes this many times as long."""
LEAST_MOVED = 0.05
_LEAST_ODDS = 2
_LEAST_RISE = 0.02


def deviations(one: float, of_one: float, other: float, of_other: float) -> float:
    """How far the second share is above the first, in standard errors."""
    both = (one + other) / (of_one + of_other)
    spread = math.sqrt(both * (1 - both) * (1 / of_one + 1 / of_other))
    return (other / of_other - one / of_one) / spread if spread else 0.0


def is_large(share: float, other: float) -> bool:
    """Whether anyone would care that a rule is broken this much more or less often."""
    low, high = sorted([share, other])
    return high - low >= _LEAST_RISE and high * (1 - low) >= _LEAST_ODDS * low * (1 - high)


def slowed(before: Durations, after: Durations) -> tuple[float, float]:
    """The least share of the steps that must have slowed by FACTOR, and its `deviations`."""
    earlier, later = before.buckets(), after.buckets()
    of_one, of_other = (sum(count for _, count in each) for each in (earlier, later))
    one, other, best = of_one, of_other, (0.0, 0.0)
    for time, count in earlier if later else ():
        one -= count
        while later and later[0][0] <= FACTOR * time:
            other -= later.pop(0)[1]
        best = max(
            best, (other / of_other - one / of_one, deviations(one, of_one, other, of_other))
        )
    return best
