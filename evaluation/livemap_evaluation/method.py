"""What every method in the experiment does, and the loops that drive it."""

from collections import Counter
from collections.abc import Iterable
from typing import Final, NamedTuple

from mypy_extensions import i64

from livemap.core.arc_sums import sum_arcs
from livemap.core.policies import LANES
from livemap.mining.miner import Miner

Arcs = dict[tuple[str, str], int]

CASE_WORDS: Final = 3
_EVERY_CASE: Final = 2**60


class Stream:
    """Events in memory, with their exact map. Times are left out: no baseline uses them."""

    def __init__(self, name: str, events: Iterable[tuple[str, str, bool]]) -> None:
        self.name = name
        self.case_ids: list[str] = []
        self.activities: list[str] = []
        self.ends: list[bool] = []
        cases: dict[str, str] = {}
        names: dict[str, str] = {}
        last: dict[str, str] = {}
        arcs: Counter[tuple[str, str]] = Counter()
        for case_id, activity, end in events:
            self.case_ids.append(cases.setdefault(case_id, case_id))
            self.activities.append(names.setdefault(activity, activity))
            self.ends.append(end)
            source = last.pop(case_id, None)
            if source is not None:
                arcs[source, activity] += 1
            if not end:
                last[case_id] = activity
        self.arcs: Arcs = dict(arcs)
        self.case_count = len(cases)
        self.activity_count = len(names)

    def __len__(self) -> int:
        return len(self.ends)

    def accuracy(self, arcs: Arcs) -> float:
        """The paper's 1 - loss / total frequency. The stream must have an arc."""
        total = sum(self.arcs.values())
        loss = sum(abs(count - self.arcs.get(ends, 0)) for ends, count in arcs.items())
        loss += sum(count for ends, count in self.arcs.items() if ends not in arcs)
        return (total - loss) / total


class Method:
    """A way to keep a process map. Its sizes are in the words of the paper's Table 2."""

    def observe(self, case_id: str, activity: str, end: bool) -> None:
        raise NotImplementedError

    def map_words(self) -> i64:
        """All that it holds now, other than cases."""
        raise NotImplementedError

    def case_words(self) -> i64:
        raise NotImplementedError

    def arcs(self) -> Arcs:
        raise NotImplementedError


# The words for an activity, for an arc, and for the policy's own state. The paper's table leaves
# out LFU-DA's one counter, and so does this.
_POLICY_WORDS: Final = {
    "lru": (3, 4, 0),
    "lfu": (2, 3, 0),
    "lfu-da": (3, 4, 0),
    "lfu-lanes": (2, 3, LANES),
}


class Livemap(Method):
    """The miner that the service runs, with room for every open case."""

    def __init__(self, policy: str, budget: int, accuracy: float | None = None) -> None:
        self._miner = Miner(policy, budget, accuracy=accuracy, max_cases=_EVERY_CASE)
        self._activity_words: i64 = _POLICY_WORDS[policy][0]
        self._arc_words: i64 = _POLICY_WORDS[policy][1]
        self._own_words: i64 = _POLICY_WORDS[policy][2]

    def observe(self, case_id: str, activity: str, end: bool) -> None:
        self._miner.observe(case_id, activity, None, end, None)

    def map_words(self) -> i64:
        held = self._miner.map
        activities: i64 = len(held.activities)
        return (
            self._activity_words * activities + self._arc_words * held.arc_count + self._own_words
        )

    def case_words(self) -> i64:
        return CASE_WORDS * self._miner.cases.size()

    def arcs(self) -> Arcs:
        return {(arc.source, arc.target): arc.count for arc in sum_arcs([self._miner.map.dump()])}


class Peaks(NamedTuple):
    """The most words held after any one event."""

    words: int
    map_words: int
    case_words: int


def feed(miner: Method, stream: Stream) -> None:
    for index, case_id in enumerate(stream.case_ids):
        miner.observe(case_id, stream.activities[index], stream.ends[index])


def feed_and_weigh(miner: Method, stream: Stream) -> Peaks:
    most: i64 = 0
    most_map: i64 = 0
    most_cases: i64 = 0
    for index, case_id in enumerate(stream.case_ids):
        miner.observe(case_id, stream.activities[index], stream.ends[index])
        in_map, in_cases = miner.map_words(), miner.case_words()
        if in_map + in_cases > most:
            most = in_map + in_cases
        if in_map > most_map:
            most_map = in_map
        if in_cases > most_cases:
            most_cases = in_cases
    return Peaks(most, most_map, most_cases)
