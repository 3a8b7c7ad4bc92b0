"""Replacement policies: the paper's Algorithms 2 to 4. A policy only ranks; the lowest key goes."""

from typing import Final

from mypy_extensions import i64

from livemap.core.entries import Entry


class Policy:
    def key(self, entry: Entry) -> i64:
        """Must never fall while the entry is held: `Ranking` relies on that."""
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


POLICIES: Final[dict[str, type[Policy]]] = {"lru": Lru, "lfu": Lfu, "lfu-da": LfuDa}
