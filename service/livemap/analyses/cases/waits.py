"""The finished waits at a place: how long they were, and in which hours of the week."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from livemap.core.durations import Durations
from livemap.core.packing import Packer, Unpacker
from livemap.times.days import HOUR, WEEK

HOURS: Final = 168
"""Of a week, from Monday's first."""

_MILLISECOND: Final = 1000


@mypyc_attr(acyclic=True)
class Waits:
    """Finished waits. Their times by the hour of the week take constant work to keep."""

    def __init__(self) -> None:
        self.count: i64 = 0
        self.durations: Final = Durations()
        self._weeks: i64 = 0
        # For each hour: the waits that ended in it less those that began, and the same of how far
        # into it they did.
        self._hours = vec[i64]([0] * (2 * HOURS))

    def add(self, duration: i64, since: i64, until: i64) -> None:
        """Its two ends are local times, counted from a Monday."""
        self.count += 1
        self.durations.add(duration)
        self._note(until, 1)
        self._note(since, -1)

    def _note(self, time: i64, sign: i64) -> None:
        self._weeks += sign * (time // WEEK)
        hour = time % WEEK // HOUR
        self._hours[2 * hour] += sign
        self._hours[2 * hour + 1] += sign * (time % HOUR // _MILLISECOND)

    def by_hour(self) -> list[int]:
        """The microseconds that were waited in each hour of the week."""
        waited, whole = [], int(self._weeks)
        for hour in range(HOURS - 1, -1, -1):
            waited.append(whole * HOUR + int(self._hours[2 * hour + 1]) * _MILLISECOND)
            whole += int(self._hours[2 * hour])
        return waited[::-1]

    def pack(self, out: Packer) -> None:
        out.count(self.count)
        if self.count > 0:
            self.durations.pack(out)
            out.signed(self._weeks)
            out.sparse(self._hours)

    def merge(self, packed: Unpacker) -> None:
        if (count := packed.count()) > 0:
            self.count += count
            self.durations.merge(packed)
            self._weeks += packed.signed()
            packed.add_sparse(self._hours)

    def absorb(self, other: "Waits") -> None:
        if other.count > 0:
            self.count += other.count
            self._weeks += other._weeks
            self.durations.absorb(other.durations)
            own, others = self._hours, other._hours
            for place in range(len(others)):
                own[place] += others[place]

    def clear(self) -> None:
        if self.count > 0:
            self.count, self._weeks, self._hours = 0, 0, vec[i64]([0] * (2 * HOURS))
            self.durations.clear()
