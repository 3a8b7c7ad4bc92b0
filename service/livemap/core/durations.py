"""The time on an arc, in bounded memory.

Quantiles come from a histogram whose buckets grow geometrically, as in DDSketch (Masson, Rim
and Lee, 2019). Histograms add up exactly, so partitions and restarts cost no precision.
"""

import math
from bisect import bisect_left
from typing import Final

from librt.vecs import extend, vec
from mypy_extensions import i64, mypyc_attr

from livemap.core.packing import Packer, Unpacker
from livemap.core.results import Seconds

# A bucket's middle is within 0.08 / 2.08 = 3.9% of every duration in it, and 525 buckets span
# a microsecond to 10,000 years. Bucket numbers are stored, so this value is part of the format.
GROWTH: Final = 1.08
_BUCKETS_PER_LOG: Final = 1 / math.log(GROWTH)
_MICROSECONDS: Final = 1e6
_LONGEST: Final = 2**59 - 1
_NO_SHORTEST: Final = 2**61


@mypyc_attr(acyclic=True)
class Durations:
    """Durations in microseconds. Bucket 0 holds zero, and bucket b from 1.08 ** (b - 1) up."""

    __slots__ = ("_count", "_first", "_longest", "_shortest", "_total", "_window", "_zeros")

    def __init__(self) -> None:
        self._count: i64 = 0
        self._total = 0.0
        self._shortest: i64 = _NO_SHORTEST
        self._longest: i64 = 0
        self._zeros: i64 = 0
        # The buckets from `_first` on, as far as any is in use: much quicker than a dict.
        self._first: i64 = 0
        self._window = vec[i64]()

    def add(self, duration: i64) -> None:
        self._total += float(duration)
        self._shortest = min(self._shortest, duration)
        self._longest = max(self._longest, duration)
        self._fill(bucket_of(duration), 1)

    def remove(self, duration: i64) -> None:
        """Take back one that was added. If it was an extreme, the next is known by its bucket."""
        bucket = bucket_of(duration)
        place = bucket - self._first
        held = self._zeros
        if bucket > 0:
            held = self._window[place] if 0 <= place < len(self._window) else i64(0)
        if held == 0:
            return
        self._fill(bucket, -1)
        self._total -= float(duration)
        if self._count == 0:
            self._total, self._shortest, self._longest = 0.0, _NO_SHORTEST, 0
        elif self._count == 1:
            self._shortest = self._longest = max(round(self._total), 0)
        elif duration <= self._shortest:
            self._shortest = self._extreme(0, self._longest)
        elif duration >= self._longest:
            self._longest = self._extreme(self._count - 1, self._shortest)

    def _extreme(self, rank: i64, other: i64) -> i64:
        if self._count == 2:
            return max(round(self._total) - other, i64(0))
        return round(self._from_buckets(rank))

    def pack(self, out: Packer) -> None:
        """How many buckets are in use; if any, the total and the extremes, and each bucket."""
        used: i64 = 1 if self._zeros else 0
        for count in self._window:
            if count:
                used += 1
        out.count(used)
        if not used:
            return
        out.real(self._total)
        out.count(self._shortest)
        out.count(self._longest)
        if self._zeros:
            out.count(0)
            out.count(self._zeros)
        bucket = self._first
        for count in self._window:
            if count:
                out.count(bucket)
                out.count(count)
            bucket += 1

    def merge(self, packed: Unpacker) -> None:
        """Add the durations that `pack` wrote next."""
        used = packed.count()
        if used:
            self._total += packed.real()
            self._shortest = min(self._shortest, packed.count())
            self._longest = max(self._longest, packed.count())
            for _ in range(used):
                self._fill(packed.count(), packed.count())

    def absorb(self, other: "Durations") -> None:
        self._total += other._total
        self._shortest = min(self._shortest, other._shortest)
        self._longest = max(self._longest, other._longest)
        self._fill(0, other._zeros)
        window = other._window
        for place in range(len(window)):
            if window[place] != 0:
                self._fill(other._first + place, window[place])

    def clear(self) -> None:
        self._count = self._zeros = self._longest = 0
        self._total, self._shortest, self._window = 0.0, _NO_SHORTEST, _zeros(len(self._window))

    def _fill(self, bucket: i64, count: i64) -> None:
        self._count += count
        if bucket == 0:
            self._zeros += count
            return
        if not 0 <= bucket - self._first < len(self._window):
            self._widen(bucket)
        self._window[bucket - self._first] += count

    def _widen(self, bucket: i64) -> None:
        size = len(self._window)
        if size == 0:
            self._first = bucket
        if bucket < self._first:
            self._window = extend(_zeros(self._first - bucket), self._window)
            self._first = bucket
        else:
            self._window = extend(self._window, _zeros(bucket + 1 - self._first - size))

    def seconds(self) -> Seconds | None:
        if not self._count:
            return None
        return Seconds(
            self._total / float(self._count) / _MICROSECONDS,
            float(self._shortest) / _MICROSECONDS,
            float(self._longest) / _MICROSECONDS,
            self.quantile(0.5) / _MICROSECONDS,
            self.quantile(0.95) / _MICROSECONDS,
            self._total / _MICROSECONDS,
        )

    def quantile(self, share: float) -> float:
        """In microseconds. It interpolates between the two nearest ranks, as NumPy does."""
        position = share * float(self._count - 1)
        rank = int(position)
        below, above = self._ranked(rank), self._ranked(rank + 1)
        return float(round(below + (above - below) * (position - rank)))

    def bucket_at(self, share: float) -> i64:
        """The bucket of the shortest duration that this share of them do not exceed."""
        rank: i64 = math.ceil(share * float(self._count)) - self._zeros
        place: i64 = -1
        while rank > 0:
            place += 1
            rank -= self._window[place]
        return self._first + place if place >= 0 else i64(0)

    def share_of_time_beyond(self, limit: float) -> float:
        """About how much of the total time was spent after this much of a duration had passed."""
        beyond = 0.0
        for place in range(len(self._window)):
            beyond += float(self._window[place]) * max(self._middle(place) - limit, 0.0)
        return beyond / self._total if beyond else 0.0

    def buckets(self) -> list[tuple[float, int]]:
        """Each one's middle and count, the shortest first, but for those of no time."""
        places = range(len(self._window))
        return [(self._middle(n), int(self._window[n])) for n in places if self._window[n] > 0]

    def _middle(self, place: i64) -> float:
        middle = 2 * math.pow(GROWTH, float(self._first + place)) / (1 + GROWTH)
        return min(max(middle, float(self._shortest)), float(self._longest))

    def _ranked(self, rank: i64) -> float:
        """An estimate of the duration that has `rank` others before it."""
        if rank == 0:
            return float(self._shortest)
        return self._from_buckets(rank) if rank < self._count - 1 else float(self._longest)

    def _from_buckets(self, rank: i64) -> float:
        if rank < self._zeros:
            return 0.0
        rank -= self._zeros
        place: i64 = 0
        while rank >= self._window[place]:
            rank -= self._window[place]
            place += 1
        return self._middle(place)


class DurationSum:
    """Packs as `Durations` does, for one set of durations after another, with no allocation."""

    def __init__(self) -> None:
        self._counts: Final = _zeros(len(_BUCKETS.ends))
        self._used: i64 = 0
        self._buckets: Final = _zeros(len(_BUCKETS.ends))  # The first `_used` are those in use.
        self._total = 0.0
        self._shortest: i64 = _NO_SHORTEST
        self._longest: i64 = 0

    def add(self, duration: i64) -> None:
        self._note(float(duration), duration, duration)
        self._fill(bucket_of(duration), 1)

    def merge(self, packed: Unpacker) -> None:
        if used := packed.count():
            self._note(packed.real(), packed.count(), packed.count())
            for _ in range(used):
                self._fill(packed.count(), packed.count())

    def _note(self, total: float, shortest: i64, longest: i64) -> None:
        self._total += total
        self._shortest, self._longest = min(self._shortest, shortest), max(self._longest, longest)

    def _fill(self, bucket: i64, count: i64) -> None:
        counts, buckets = self._counts, self._buckets
        if counts[bucket] == 0:
            place = self._used
            while place > 0 and buckets[place - 1] > bucket:
                buckets[place] = buckets[place - 1]
                place -= 1
            buckets[place] = bucket
            self._used += 1
        counts[bucket] += count

    def move_to(self, out: Packer) -> None:
        """Pack them, and hold none."""
        out.count(self._used)
        if self._used > 0:
            out.real(self._total)
            out.count(self._shortest)
            out.count(self._longest)
        for place in range(self._used):
            bucket = self._buckets[place]
            out.count(bucket)
            out.count(self._counts[bucket])
            self._counts[bucket] = 0
        self._used, self._total, self._shortest, self._longest = 0, 0.0, _NO_SHORTEST, 0


def with_added(durations: Durations | None, duration: i64) -> Durations:
    """For durations that few entries have, and that are made when the first comes."""
    durations = durations or Durations()
    durations.add(duration)
    return durations


def pack_if_any(durations: Durations | None, out: Packer) -> None:
    if durations is None:
        out.count(0)
    else:
        durations.pack(out)


def merged_if_any(durations: Durations | None, packed: Unpacker) -> Durations | None:
    if packed.has_more() and not packed.skip_zero():
        durations = durations or Durations()
        durations.merge(packed)
    return durations


class _Buckets:
    """Finds a duration's bucket by its leading bits, since a logarithm would take much longer."""

    def __init__(self) -> None:
        firsts = [_first_of(bucket) for bucket in range(_by_logarithm(_LONGEST) + 2)]
        self.ends: Final = vec[i64](firsts[1:])
        """The shortest duration that is beyond each bucket."""
        # Five leading bits give a range that is narrower than a bucket, and so touches at most two.
        lowest = [lead << shift for shift in range(_LONGEST.bit_length() - 4) for lead in range(32)]
        self.by_lead: Final = vec[i64]([_by_logarithm(duration) for duration in lowest])


def _by_logarithm(duration: int) -> int:
    return 1 + int(math.log(float(duration)) * _BUCKETS_PER_LOG) if duration > 0 else 0


def _first_of(bucket: int) -> int:
    """The shortest duration in this bucket or a later one."""
    near = int(GROWTH ** (bucket - 1))
    slack = (near >> 40) + 2
    candidates = range(near - slack, near + slack)
    return candidates[bisect_left(candidates, bucket, key=_by_logarithm)]


_BUCKETS: Final = _Buckets()


def bucket_of(duration: i64) -> i64:
    """The bucket of a duration from 0 to 18,000 years."""
    shift: i64 = int(duration >> 5).bit_length()
    bucket = _BUCKETS.by_lead[shift << 5 | duration >> shift]
    while duration >= _BUCKETS.ends[bucket]:
        bucket += 1
    return bucket


def _zeros(count: i64) -> vec[i64]:
    return vec[i64]([0] * count)
