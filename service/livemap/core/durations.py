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

    def __init__(self) -> None:
        self._total = 0.0
        self._shortest: i64 = 2**62
        self._longest: i64 = 0
        self._buckets: dict[int, int] = {}

    def add(self, duration: i64) -> None:
        bucket = 0
        if duration > 0:
            self._total += float(duration)
            bucket = 1 + int(math.log(float(duration)) * _BUCKETS_PER_LOG)
        if duration < self._shortest:
            self._shortest = duration
        if duration > self._longest:
            self._longest = duration
        self._buckets[bucket] = self._buckets.get(bucket, 0) + 1

    def merge(self, other: HeldDurations) -> None:
        self._total += other.total
        self._shortest = min(self._shortest, i64(other.shortest))
        self._longest = max(self._longest, i64(other.longest))
        for bucket, count in other.buckets.items():
            self._buckets[bucket] = self._buckets.get(bucket, 0) + count

    def dump(self) -> HeldDurations | None:
        if not self._buckets:
            return None
        return HeldDurations(self._total, self._shortest, self._longest, self._buckets.copy())

    def seconds(self) -> Seconds | None:
        if not self._buckets:
            return None
        buckets = sorted(self._buckets)
        count = sum(self._buckets.values())
        return Seconds(
            self._total / count / _MICROSECONDS,
            float(self._shortest) / _MICROSECONDS,
            float(self._longest) / _MICROSECONDS,
            self._quantile(buckets, count, 0.5) / _MICROSECONDS,
            self._quantile(buckets, count, 0.95) / _MICROSECONDS,
        )

    def _quantile(self, buckets: list[int], count: int, share: float) -> float:
        """Interpolates between the two nearest ranks, as NumPy and pandas do."""
        position = share * (count - 1)
        rank = int(position)
        below = self._ranked(buckets, count, rank)
        above = self._ranked(buckets, count, rank + 1)
        return float(round(below + (above - below) * (position - rank)))

    def _ranked(self, buckets: list[int], count: int, rank: int) -> float:
        """An estimate of the duration that has `rank` others before it."""
        shortest, longest = float(self._shortest), float(self._longest)
        if rank == 0:
            return shortest
        if rank < count - 1:
            for bucket in buckets:
                rank -= self._buckets[bucket]
                if rank < 0:
                    middle = 2 * math.pow(_GROWTH, bucket) / (1 + _GROWTH) if bucket else 0.0
                    return min(max(middle, shortest), longest)
        return longest
