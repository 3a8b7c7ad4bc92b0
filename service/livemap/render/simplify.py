"""Choose the part of a map to show, so that nothing shown is stranded."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, pairwise, product, takewhile

from livemap.core.results import Arc
from livemap.errors import LivemapError
from livemap.mining.snapshot import Activity, Snapshot
from livemap.render.text.words import counted, percent, terms
from livemap.render.view import View, amount

Link = tuple[str | None, str | None]
"""An arc, a start `(None, name)` or an end `(name, None)`. No name can be taken for None."""

LONGEST_DETOUR = 60
"""Activities brought in on either side of one that needs them. It bounds a picture's size."""

_AS_GOOD = 0.98
_BY_FREQUENCY = View()


@dataclass(frozen=True)
class Selection:
    """Activities and links by name. `connectors` are the links kept only to connect."""

    names: frozenset[str]
    links: frozenset[Link]
    connectors: frozenset[Link] = frozenset()
    traced: frozenset[Link] = frozenset()
    """The links of the variant or the case that is brought out."""


class SimplifiedMap:
    """A selection with a snapshot's own figures, in the snapshot's order."""

    def __init__(self, snapshot: Snapshot, selection: Selection) -> None:
        self.snapshot = snapshot
        self.selection = selection
        links = selection.links
        self.activities = [each for each in snapshot.activities if each.name in selection.names]
        self.arcs = [arc for arc in snapshot.arcs if (arc.source, arc.target) in links]
        self.starts = [each for each in self.activities if (None, each.name) in links]
        self.ends = [each for each in self.activities if (each.name, None) in links]
        self.event_share = _share(self.activities, snapshot.activities)
        self.arc_share = _share(self.arcs, snapshot.arcs)

    def connects(self, source: str | None, target: str | None) -> bool:
        return (source, target) in self.selection.connectors

    def weight_share(self, view: View) -> float:
        """The shown arcs' share of what the view measures."""
        shown, whole = (
            sum(weight(arc, view) for arc in arcs) for arcs in (self.arcs, self.snapshot.arcs)
        )
        return shown / whole if whole else 1.0

    def summary(self) -> str:
        """How much of the map, and of the behaviour that it holds, is shown."""
        called = terms(self.snapshot)
        nodes = counted(len(self.snapshot.activities), called.node, called.nodes)
        arcs = counted(len(self.snapshot.arcs), called.arc)
        return (
            f"{len(self.activities):,} of {nodes} ({percent(self.event_share)} of events), "
            f"{len(self.arcs):,} of {arcs} ({percent(self.arc_share)} of steps)"
        )


def weight(entry: Activity | Arc, view: View) -> float:
    """How much it matters by the view's measure.

    For times that is their total, whichever statistic is shown: the longest medians are those of
    arcs that hardly any case takes.
    """
    if view.measure != "performance":
        return amount(entry, view)
    return (entry.seconds and entry.seconds.total) or 0


def ranked_arcs(arcs: list[Arc], view: View) -> list[Arc]:
    """Those that matter most come first, and among equals the most frequent."""
    return arcs if view.measure == "frequency" else sorted(arcs, key=lambda a: -weight(a, view))


def ranked_names(snapshot: Snapshot, view: View) -> list[str]:
    """As `ranked_arcs`. By time, an activity matters as much as its work or its longest arc."""
    weights = {activity.name: weight(activity, view) for activity in snapshot.activities}
    for arc in snapshot.arcs if view.measure == "performance" else ():
        for name in (arc.source, arc.target):
            weights[name] = max(weights[name], weight(arc, view))
    return sorted(weights, key=lambda name: -weights[name])


def simplify(snapshot: Snapshot, view: View, keep: frozenset[Link] = frozenset()) -> SimplifiedMap:
    """The activities and arcs that matter most, and whatever else it takes to connect them.

    The commonest start and the commonest end always show.
    A shown activity that the whole map connects to a start, or to an end, stays connected to
    one by shown links, short of a detour longer than LONGEST_DETOUR. Every link is a real one,
    but for those to `keep`, which show however rare they are.
    """
    counts = _link_counts(snapshot)
    counts |= {link: 0 for link in sorted(keep, key=repr) if link not in counts}
    traced, doors = _trace(snapshot, view.variant), _main_way_in_and_out(snapshot)
    on_path = {name for link in traced for name in link}
    names = _choose_activities(snapshot, counts, view, doors, keep)
    names |= {each.name for each in snapshot.activities if each.name in on_path}
    inside = {None, *names}
    counts = {link: n for link, n in counts.items() if link[0] in inside and link[1] in inside}
    chosen = _choose_links(snapshot, counts, view) | (counts.keys() & (traced | keep | doors))
    links = set(chosen)
    if len(links) < len(counts):
        _connect(links, counts, tail=0)
        _connect(links, counts, tail=1)
        _attach_the_rest(links, counts)
    return SimplifiedMap(
        snapshot, Selection(names, frozenset(links), frozenset(links - chosen), traced)
    )


def extended(
    shown: SimplifiedMap, names: Iterable[str], links: Iterable[Link], traced: bool = False
) -> SimplifiedMap:
    """All that is shown, and whichever of these the map has, connected as `simplify` would."""
    snapshot, before = shown.snapshot, shown.selection
    counts = _link_counts(snapshot)
    rank = {activity.name: place for place, activity in enumerate(snapshot.activities)}
    wanted = frozenset(link for link in links if link in counts or link in before.links)
    added = {n for n in chain(names, *wanted) if n is not None and n in rank} - before.names
    every = {*before.links, *wanted}
    if added:
        routes = [_routes(counts, rank, tail) for tail in (0, 1)]
        for name, tail in product(sorted(added), (0, 1)):
            if not any(link[1 - tail] == name != link[tail] for link in wanted if traced):
                steps = islice(_follow(routes[tail], name), LONGEST_DETOUR)
                added.update(takewhile(lambda step: step not in before.names, steps))
        inside = {None, *before.names, *added}
        counts = {link: n for link, n in counts.items() if inside.issuperset(link)}
        _connect(every, counts, tail=0)
        _connect(every, counts, tail=1)
    connectors = (before.connectors | (every - before.links)) - wanted
    path = wanted if traced else before.traced
    return SimplifiedMap(
        snapshot, Selection(before.names | added, frozenset(every), connectors, path)
    )


def _main_way_in_and_out(snapshot: Snapshot) -> set[Link]:
    first = max(snapshot.activities, key=lambda each: each.starts, default=None)
    last = max(snapshot.activities, key=lambda each: each.ends, default=None)
    doors: set[Link] = {(None, first.name)} if first and first.starts else set()
    return doors | {(last.name, None)} if last and last.ends else doors


def _trace(snapshot: Snapshot, rank: int | None) -> frozenset[Link]:
    if rank is None:
        return frozenset()
    if snapshot.variants is None:
        raise LivemapError("variant: there are none under --no-case-analysis or --variant-budget 0")
    top = snapshot.variants.top
    if rank > len(top):
        raise LivemapError(f"variant: the map lists {counted(len(top), 'variant')}, not {rank}")
    return frozenset(pairwise([None, *top[rank - 1].path, None]))


def steady(earlier: Selection, fresh: SimplifiedMap, view: View = _BY_FREQUENCY) -> SimplifiedMap:
    """The earlier selection if it is still about as good, with the fresh snapshot's figures.

    Items of nearly equal count keep trading places at the cut, and each trade would reshuffle
    a live picture. A selection that has grown, or that lost an item to eviction, is never held.
    """
    now, counts = fresh.selection, _link_counts(fresh.snapshot)
    if earlier.links == now.links or not earlier.links <= counts.keys():
        return fresh
    held = SimplifiedMap(fresh.snapshot, earlier)
    as_good = (
        len(now.names) == len(earlier.names) == len(held.activities)
        and len(now.links) <= len(earlier.links)
        and held.event_share >= _AS_GOOD * fresh.event_share
        and held.weight_share(view) >= _AS_GOOD * fresh.weight_share(view)
        and _most(each.starts for each in held.starts)
        >= _AS_GOOD * _most(each.starts for each in fresh.starts)
        and _most(each.ends for each in held.ends)
        >= _AS_GOOD * _most(each.ends for each in fresh.ends)
    )
    return held if as_good else fresh


def _most(counts: Iterable[int]) -> int:
    return max(counts, default=0)


def _link_counts(snapshot: Snapshot) -> dict[Link, int]:
    """Every arc, most frequent first, then every start and end."""
    counts: dict[Link, int] = {(arc.source, arc.target): arc.count for arc in snapshot.arcs}
    counts |= {(None, each.name): each.starts for each in snapshot.activities if each.starts}
    counts |= {(each.name, None): each.ends for each in snapshot.activities if each.ends}
    return counts


def _choose_activities(
    snapshot: Snapshot, counts: dict[Link, int], view: View, doors: set[Link], keep: frozenset[Link]
) -> frozenset[str]:
    ranked = ranked_names(snapshot, view)
    if view.include is not None and view.include not in ranked:
        raise LivemapError(f"include: the map has no {terms(snapshot).node} {view.include!r}")
    if view.activities is None or view.activities >= len(ranked):
        return frozenset(ranked)
    rank = {activity.name: place for place, activity in enumerate(snapshot.activities)}
    routes = [_routes(counts, rank, tail) for tail in (0, 1)]
    neighbours: dict[str, str] = {}
    for arc in snapshot.arcs:
        if arc.source != arc.target:
            neighbours.setdefault(arc.source, arc.target)
            neighbours.setdefault(arc.target, arc.source)

    def with_detours(name: str) -> set[str]:
        needed = {step for each in routes for step in islice(_follow(each, name), LONGEST_DETOUR)}
        # Eviction can cut a part of the map off from every start and end.
        if name in neighbours and not any(name in each for each in routes):
            needed.add(neighbours[name])
        return {name, *needed}

    chosen = with_detours(ranked[0])
    if view.measure == "performance":
        doors = doors | {(arc.source, arc.target) for arc in ranked_arcs(snapshot.arcs, view)[:1]}
    chosen = chosen.union(
        *(with_detours(name) for link in doors for name in link if name is not None)
    )
    for name in ranked:
        if len(chosen) >= view.activities:
            break
        if name not in chosen:
            chosen |= with_detours(name)
    for wanted in {view.include, *(name for link in keep for name in link)} - chosen:
        chosen |= set() if wanted is None else with_detours(wanted)
    return frozenset(chosen)


def _routes(counts: dict[Link, int], rank: dict[str, int], tail: int) -> dict[str, str | None]:
    """Each activity's next step towards a start (`tail` 0) or an end (`tail` 1).

    The route is the one whose rarest activity is the most frequent, so it brings in no rare
    activity that could be done without.
    """
    leaving = _by_end(counts, tail)
    towards: dict[str, str | None] = {}
    queue: list[tuple[int, int, int, int, str | None, str | None]] = [(0, 0, 0, 0, None, None)]
    pushed = 0
    while queue:
        rarest, steps, _, _, name, previous = heapq.heappop(queue)
        if name in towards:
            continue
        if name is not None:
            towards[name] = previous
        for link in leaving[name]:
            head = link[1 - tail]
            if head is not None and head not in towards:
                pushed += 1
                cost = (max(rarest, rank[head]), steps + 1, -counts[link], pushed)
                heapq.heappush(queue, (*cost, head, name))
    return towards


def _follow(towards: dict[str, str | None], name: str) -> Iterator[str]:
    step = towards.get(name)
    while step is not None:
        yield step
        step = towards[step]


def _choose_links(snapshot: Snapshot, counts: dict[Link, int], view: View) -> set[Link]:
    """The arcs that matter most, and the starts and ends that outnumber every arc left out."""
    ranked = ((arc.source, arc.target) for arc in ranked_arcs(snapshot.arcs, view))
    arcs, paths = [link for link in ranked if link in counts], view.paths
    if paths is None or paths >= len(arcs):
        return set(counts)
    left_out = max(counts[link] for link in arcs[paths:])
    return {*arcs[:paths], *(link for link, n in counts.items() if None in link and n > left_out)}


def _connect(links: set[Link], counts: dict[Link, int], tail: int) -> None:
    """Add links until the start reaches (`tail` 0), or the end is reached by, all that can be.

    This is Prim's algorithm, taking links already shown first and then the most frequent.
    """
    leaving = _by_end(counts, tail)
    place = {link: index for index, link in enumerate(counts)}
    reached: set[str | None] = set()
    queue: list[tuple[bool, int, int, Link]] = []

    def reach(name: str | None) -> None:
        reached.add(name)
        for link in leaving[name]:
            heapq.heappush(queue, (link not in links, -counts[link], place[link], link))

    reach(None)
    while queue:
        link = heapq.heappop(queue)[-1]
        if link[1 - tail] not in reached:
            links.add(link)
            reach(link[1 - tail])


def _attach_the_rest(links: set[Link], counts: dict[Link, int]) -> None:
    """Give its most frequent arc to each activity that has no route to a start or an end."""
    attached = {name for link in links if link[0] != link[1] for name in link}
    for link in counts:
        if link[0] != link[1] and not attached.issuperset(link):
            links.add(link)
            attached.update(link)


def _by_end(links: Iterable[Link], end: int) -> dict[str | None, list[Link]]:
    grouped: dict[str | None, list[Link]] = defaultdict(list)
    for link in links:
        grouped[link[end]].append(link)
    return grouped


def _share(part: Iterable[Activity | Arc], whole: Iterable[Activity | Arc]) -> float:
    total = sum(each.count for each in whole)
    return sum(each.count for each in part) / total if total else 1.0
