"""Adding up the arcs of several maps, straight from their packed form."""

from mypy_extensions import i64, mypyc_attr

from livemap.core.durations import Durations, merged_if_any
from livemap.core.packing import Unpacker
from livemap.core.results import Arc
from livemap.core.state import MapState


@mypyc_attr(acyclic=True)
class _ArcSum:
    def __init__(self) -> None:
        self.count: i64 = 0
        self.durations = Durations()
        self.cases: i64 = 0
        self.rework: i64 = 0
        self.waiting: Durations | None = None


def sum_arcs(maps: list[MapState]) -> list[Arc]:
    """The most frequent first, and then by name."""
    names = sorted({activity.name for state in maps for activity in state.activities})
    ranks = {name: rank for rank, name in enumerate(names)}
    sums: dict[int, _ArcSum] = {}  # by a number that sorts as the arc's two names do
    for state in maps:
        rank_of = [ranks[activity.name] for activity in state.activities]
        arcs, details = Unpacker(state.arcs), Unpacker(state.arc_details)
        while arcs.has_more():
            key = rank_of[arcs.count()] * len(names) + rank_of[arcs.count()]
            total = sums.get(key)
            if total is None:
                total = sums[key] = _ArcSum()
            total.count += arcs.count()
            arcs.count(), arcs.count()  # `seen` and `base` matter only to eviction
            total.durations.merge(arcs)
            if details.has_more():
                # Some case took it, though perhaps not for the first time since it was admitted.
                total.cases += max(details.count(), i64(1))
                total.rework += details.count()
                total.waiting = merged_if_any(total.waiting, details)
            else:
                total.cases += 1
    found, followed = [], any(state.followed for state in maps)
    for key in sorted(sums):
        total, source, target = sums[key], names[key // len(names)], names[key % len(names)]
        waiting = None if total.waiting is None else total.waiting.seconds()
        rework: int | None = int(total.rework) if followed else None
        cases: int | None = int(total.cases) if followed else None
        seconds = total.durations.seconds()
        found.append(Arc(source, target, total.count, seconds, waiting, rework, cases))
    return sorted(found, key=lambda arc: -arc.count)
