"""The time on an arc, in bounded memory.

Quantiles come from a histogram whose buckets grow geometrically, as in DDSketch (Masson, Rim
and Lee, 2019). Histograms add up exactly, so partitions and restarts cost no precision.
"""

import math
from typing import Final

from mypy_extensions import i64, mypyc_attr

from livemap.core.snapshot import Seconds
from livemap.core.state import HeldDurations

# A bucket's middle is within 0.08 / 2.08 = 3.9% of every duration in it, and 525 buckets span
# a microsecond to 10,000 years. Bucket numbers are stored, so this value is part of the format.
_GROWTH: Final = 1.08
_BUCKETS_PER_LOG: Final = 1 / math.log(_GROWTH)
_MICROSECONDS: Final = 1e6


@mypyc_attr(acyclic=True)
class Durations:
    """Durations in microseconds. Bucket 0 holds zero, and bucket b from 1.08 ** (b - 1) up."""

    __slots__ = ("_count", "_first", "_longest", "_shortest", "_total", "_window", "_zeros")

    def __init__(self) -> None:
        self._count: i64 = 0
        self._total = 0.0
        self._shortest: i64 = 2**61
        self._longest: i64 = 0
        self._zeros: i64 = 0
        # The buckets from `_first` on, as far as any is in use: much quicker than a dict.
        self._first: i64 = 0
        self._window: list[int] = []

    def add(self, duration: i64) -> None:
        bucket: i64 = 0
        if duration > 0:
            self._total += float(duration)
            bucket = 1 + int(math.log(float(duration)) * _BUCKETS_PER_LOG)
        self._shortest = min(self._shortest, duration)
        self._longest = max(self._longest, duration)
        self._fill(bucket, 1)

    def merge(self, other: HeldDurations) -> None:
        self._total += other.total
        self._shortest = min(self._shortest, i64(other.shortest))
        self._longest = max(self._longest, i64(other.longest))
        for bucket, count in other.buckets.items():
            self._fill(bucket, count)

    def _fill(self, bucket: i64, count: i64) -> None:
        self._count += count
        if bucket == 0:
            self._zeros += count
            return
        if not 0 <= bucket - self._first < len(self._window):
            self._widen(bucket)
        self._window[bucket - self._first] += count

    def _widen(self, bucket: i64) -> None:
        if not self._window:
            self._first = bucket
        if bucket < self._first:
            self._window = [0] * (self._first - bucket) + self._window
            self._first = bucket
        else:
            self._window += [0] * (bucket + 1 - self._first - len(self._window))

    def dump(self) -> HeldDurations | None:
        if not self._count:
            return None
        buckets: dict[int, int] = {0: self._zeros} if self._zeros else {}
        for place, count in enumerate(self._window):
            if count:
                buckets[self._first + place] = count
        return HeldDurations(self._total, self._shortest, self._longest, buckets)

    def seconds(self) -> Seconds | None:
        if not self._count:
            return None
        return Seconds(
            self._total / float(self._count) / _MICROSECONDS,
            float(self._shortest) / _MICROSECONDS,
            float(self._longest) / _MICROSECONDS,
            self._quantile(0.5) / _MICROSECONDS,
            self._quantile(0.95) / _MICROSECONDS,
        )

    def _quantile(self, share: float) -> float:
        """Interpolates between the two nearest ranks, as NumPy and pandas do."""
        position = share * float(self._count - 1)
        rank = int(position)
        below, above = self._ranked(rank), self._ranked(rank + 1)
        return float(round(below + (above - below) * (position - rank)))

    def _ranked(self, rank: int) -> float:
        """An estimate of the duration that has `rank` others before it."""
        shortest, longest = float(self._shortest), float(self._longest)
        if rank == 0 or rank < self._zeros:
            return shortest
        if rank < self._count - 1:
            rank -= self._zeros
            for place, count in enumerate(self._window):
                rank -= count
                if rank < 0:
                    middle = 2 * math.pow(_GROWTH, float(self._first + place)) / (1 + _GROWTH)
                    return min(max(middle, shortest), longest)
        return longest
