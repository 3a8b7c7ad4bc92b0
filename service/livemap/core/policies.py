"""Replacement policies. A policy only ranks; the lowest key goes.

`Lru`, `Lfu` and `LfuDa` are the paper's Algorithms 2 to 4.
"""

import zlib
from typing import Final

from mypy_extensions import i64

from livemap.core.entries import ArcEntry, Entry

LANES: Final = 12
"""Stored states hold a sum for each, so this value is part of the format."""


class Policy:
    def key(self, entry: Entry) -> i64:
        """Must never fall while the entry is ranked: `Ranking` relies on that."""
        raise NotImplementedError

    def base(self) -> i64:
        """The `base` of an entry that is admitted now."""
        return 0

    def evicted(self, victim: Entry) -> None:
        """Called for the entry that was chosen, not for the arcs that an activity takes along."""

    def dump(self) -> list[int]:
        return []

    def load(self, state: list[int]) -> None:
        """Continue from what a policy of the same class dumped."""


class Lru(Policy):
    """Least recently used."""

    def key(self, entry: Entry) -> i64:
        return entry.seen


class Lfu(Policy):
    """Least frequently used."""

    def key(self, entry: Entry) -> i64:
        return entry.count


class LfuDa(Policy):
    """LFU with dynamic aging (Arlitt et al., 2000): K = count + L, with L as on admission."""

    def __init__(self) -> None:
        self._age: i64 = 0  # the paper's L

    def key(self, entry: Entry) -> i64:
        return entry.count + entry.base

    def base(self) -> i64:
        return self._age

    def evicted(self, victim: Entry) -> None:
        self._age = self.key(victim)

    def dump(self) -> list[int]:
        return [self._age]

    def load(self, state: list[int]) -> None:
        self._age = state[0]


class LfuLanes(Policy):
    """LFU by count per word, with a memory of its losses: a count sketch of one row.

    Under plain LFU each newcomer evicts the last one, so an arc that becomes frequent late may
    never get in. Here an arc's names hash to a lane, and each lane sums the counts that were
    evicted from it. A lane that keeps losing is left alone for a while, and its newcomers get
    the time to prove themselves. The sums only rank: they never enter a count.

    An arc is *sole* if one of its ends has no other. It then takes up five words and not three.
    An arc's `base` caches what follows from the map anyway: twice its lane, plus 1 if it is sole.
    """

    def __init__(self) -> None:
        self._lost = [0] * LANES

    def key(self, entry: Entry) -> i64:
        return entry.count * (3 if entry.base & 1 else 5)

    def lane(self, arc: ArcEntry) -> i64:
        # Python's own hash differs from process to process.
        return zlib.crc32((arc.source + arc.target).encode("utf-8", "surrogatepass")) % LANES

    def score(self, arc: Entry) -> i64:
        """Ranks across lanes. A lane's losses are shared, and weigh half of an arc's own counts."""
        return 2 * self.key(arc) + 5 * i64(self._lost[arc.base >> 1])

    def evicted(self, victim: Entry) -> None:
        if isinstance(victim, ArcEntry):
            self._lost[victim.base >> 1] += victim.count

    def dump(self) -> list[int]:
        return self._lost.copy()

    def load(self, state: list[int]) -> None:
        self._lost = state.copy()


POLICIES: Final[dict[str, type[Policy]]] = {
    "lru": Lru,
    "lfu": Lfu,
    "lfu-da": LfuDa,
    "lfu-lanes": LfuLanes,
}
