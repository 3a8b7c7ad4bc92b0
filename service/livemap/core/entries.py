"""What the map caches: activities and arcs."""

from typing import Final

from mypy_extensions import i64, mypyc_attr

from livemap.core.durations import Durations


# No entry leads back to itself, so the cycle collector need not walk them.
@mypyc_attr(acyclic=True)
class Entry:
    """What a policy may rank by, and the entry's place in its `Ranking`."""

    def __init__(self, seen: i64, base: i64) -> None:
        self.count: i64 = 1
        self.seen: i64 = seen
        """When it was last counted. No two activities share a value, nor two arcs."""
        self.base: i64 = base
        """What its policy gave it on admission."""
        self.ranked_key: i64 = 0
        self.ranked_seen: i64 = 0
        self.place: i64 = 0


@mypyc_attr(acyclic=True)
class ActivityEntry(Entry):
    def __init__(self, name: str, number: i64, seen: i64, base: i64) -> None:
        super().__init__(seen, base)
        self.name = name
        self.number = number
        self.starts: i64 = 0
        self.ends: i64 = 0
        self.cases: i64 = 0
        self.repeated_in: i64 = 0
        self.work: Durations | None = None
        self.incoming: Final[dict[str, ArcEntry]] = {}
        self.outgoing: dict[str, ArcEntry] = {}

    def arcs(self) -> "list[ArcEntry]":
        """Every arc that touches this activity; a self-loop comes once."""
        leaving = [arc for arc in self.outgoing.values() if arc.target != self.name]
        return [*self.incoming.values(), *leaving]


@mypyc_attr(acyclic=True)
class ArcEntry(Entry):
    def __init__(self, source: str, target: str, seen: i64, base: i64) -> None:
        super().__init__(seen, base)
        self.source = source
        self.target = target
        self.durations: Final = Durations()
        self.cases: i64 = 0
        self.rework: i64 = 0
        self.waiting: Durations | None = None
