"""Counts and durations by path, kept as a cache and added up across partitions."""

from typing import Final

from mypy_extensions import i64, mypyc_attr

from livemap.analyses.cases.state import TalliesState
from livemap.core.durations import Durations
from livemap.core.entries import Entry
from livemap.core.names import ActivityNames, Renumbering
from livemap.core.packing import Packer, Unpacker
from livemap.core.paths import hold_steps, length_of, read_path, release_steps, write_path
from livemap.core.policies import LfuDa
from livemap.core.ranking import Ranking

_STEPS_A_PATH: Final = 200
_FEWEST_STEPS: Final = 2_000_000


@mypyc_attr(acyclic=True)
class Tally(Entry):
    def __init__(self, path: bytes, count: i64, seen: i64, base: i64) -> None:
        super().__init__(seen, base)
        self.path = path
        self.count = count
        self.durations: Final = Durations()
        self.evicted = False


class TallyCache:
    """Holds at most `budget` packed paths, which is 1 or more. No count exceeds the true one.

    Between them they have two million steps, or 200 for each of `budget` if that is more.
    It evicts by LFU with dynamic aging, so that a path that becomes common late still gets in.
    """

    def __init__(self, budget: i64, names: ActivityNames) -> None:
        self._budget = budget
        self._spare_steps: i64 = max(_STEPS_A_PATH * budget, i64(_FEWEST_STEPS))
        self._names: Final = names
        self._policy: Final = LfuDa()
        self._ranking: Final = Ranking(self._policy)
        self._tallies: Final[dict[bytes, Tally]] = {}
        self._observed: i64 = 0

    def count(self, path: bytes) -> Tally:
        """Count it, and give its tally, whose durations the caller may add to."""
        tally = self._tallies.get(path)
        if tally is None:
            self._observed += 1
            self._make_room(1, length_of(path))
            tally = Tally(path, 1, self._observed, self._policy.base())
            self._hold(tally)
        else:
            self.count_again(tally)
        return tally

    def count_again(self, tally: Tally) -> None:
        """With no look-up, for a tally that has not been evicted."""
        self._observed += 1
        tally.count += 1
        tally.seen = self._observed

    def take_back(self, path: bytes) -> Tally | None:
        """Count it once less. Gives its tally, if that is still held."""
        tally = self._tallies.get(path)
        if tally is None:
            return None
        tally.count -= 1
        if tally.count == 0:
            self._remove(tally)
            return None
        self._ranking.remove(tally)  # It expects keys only to rise.
        self._ranking.add(tally)
        return tally

    def _hold(self, tally: Tally) -> None:
        self._spare_steps -= length_of(tally.path)
        hold_steps(self._names, tally.path)
        self._tallies[tally.path] = tally
        self._ranking.add(tally)

    def _make_room(self, paths: i64, steps: i64) -> None:
        while len(self._tallies) + paths > self._budget or steps > self._spare_steps:
            if not isinstance(victim := self._ranking.lowest(), Tally):
                return
            self._policy.evicted(victim)
            self._remove(victim)

    def _remove(self, tally: Tally) -> None:
        self._ranking.remove(tally)
        del self._tallies[tally.path]
        tally.evicted = True
        self._spare_steps += length_of(tally.path)
        release_steps(self._names, tally.path)

    def dump(self) -> TalliesState:
        out, numbers = Packer(), Renumbering(self._names)
        for tally in self._tallies.values():
            write_path(out, tally.path, numbers)
            out.count(tally.count)
            out.count(tally.seen)
            out.count(tally.base)
            tally.durations.pack(out)
        return TalliesState(numbers.names, out.packed(), self._observed, self._policy.base())

    def load(self, state: TalliesState) -> None:
        """Fill a new cache, and evict until it fits its budget."""
        self._observed = state.observed
        self._policy.load([state.age])
        numbers: list[int] = [self._names.hold_name(name) for name in state.names]
        stored = Unpacker(state.tallies)
        while stored.has_more():
            tally = Tally(
                read_path(stored, numbers), stored.count(), stored.count(), stored.count()
            )
            tally.durations.merge(stored)
            self._hold(tally)
        for number in numbers:
            self._names.release(number)
        self._make_room(0, 0)


class ActivityTallies(TallyCache):
    """Durations by activity: a cache whose paths have one step."""

    def __init__(self, budget: i64, names: ActivityNames) -> None:
        super().__init__(budget, names)
        self._by_number: Final[list[Tally | None]] = []

    def add(self, activity: i64, duration: i64) -> None:
        while activity >= len(self._by_number):
            self._by_number.append(None)
        tally = self._by_number[activity]
        if tally is None or tally.evicted:
            one_step = Packer()
            one_step.count(activity)
            tally = self._by_number[activity] = self.count(one_step.packed())
        else:
            self.count_again(tally)
        tally.durations.add(duration)


class TallySum:
    """Of several caches."""

    def __init__(self, states: list[TalliesState]) -> None:
        self._names = sorted({name for state in states for name in state.names})
        ranks = {name: rank for rank, name in enumerate(self._names)}
        sums: dict[bytes, Tally] = {}
        for state in states:
            numbers, stored = [ranks[name] for name in state.names], Unpacker(state.tallies)
            while stored.has_more():
                path = read_path(stored, numbers)
                total = sums.get(path)
                if total is None:
                    total = sums[path] = Tally(path, 0, 0, 0)
                total.count += stored.count()
                stored.count(), stored.count()  # `seen` and `base` matter only to eviction
                total.durations.merge(stored)
        self.tallies = list(sums.values())

    def steps(self, tally: Tally) -> list[str]:
        path, steps = Unpacker(tally.path), []
        while path.has_more():
            steps.append(self._names[path.count()])
        return steps
