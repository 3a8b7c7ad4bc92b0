"""How a map looks: its labels, weights and colours. Exports and the page draw the same scene."""

import math

import msgspec

from livemap.core.results import Arc
from livemap.mining.snapshot import Activity, Snapshot
from livemap.render.graph.lettering import ems, name_lines
from livemap.render.simplify import Link, SimplifiedMap
from livemap.render.text import cases, history
from livemap.render.text.words import marks, statistic, visible
from livemap.render.view import View, amount

# By default a picture shows every activity, and every path, of a map that has few enough.
_FEW_ACTIVITIES, _FEW_PATHS = 25, 35
_READABLE_ACTIVITIES, _READABLE_PATHS = 12, 20

INK = "#1c2733"
FAINT = "#8d99a6"
_BLUES = ("#eef4fb", "#a9cbec", "#4a8cc9", "#123f73")
_SLATES = ("#9fb0c2", "#56718f", "#14304f")
_REDS = ("#a9a5a4", "#dd8a55", "#cc4125", "#8f1410")
ALARM = "#b3261e"
TRACE = "#6a3fc8"
# Blue against orange, and every difference is in words too.
_DIFFERENCES = {
    "slower": ("#9b2d9e", "purple", "slower"),
    "faster": ("#00857c", "teal", "faster"),
    "appeared": ("#0067c5", "blue", "new or more"),
    "grew": ("#0067c5", "blue", "new or more"),
    "vanished": ("#d17a00", "orange", "gone or fewer"),
    "shrank": ("#d17a00", "orange", "gone or fewer"),
}
_ALIKE = ("#b4bdc7", "grey", "no clear difference")
_PLAIN_BOX = "#f4f3f1"
_THINNEST, _THICKEST, _THICKEST_LOOP = 1.1, 7.0, 4.5

_LINE_EMS = 11.5


class Node(msgspec.Struct, frozen=True):
    """A box. `lines` is the name as drawn, and `width` and `height` are in points."""

    name: str
    lines: list[str]
    label: str
    width: int
    height: int
    fill: str
    ink: str
    badge: str
    """How many cases wait there, in words; empty if none does."""
    backlog: bool
    aside: bool
    """Whether a path is brought out, and this is no part of it."""
    share: float = 0.0
    """How strong `fill` is, from 0 to 1, for a reader with colours of its own."""
    waiting: int = 0
    name_width: int = 0
    """The part of `width` that is for the name, where figures share its line."""
    title: str = ""
    """The whole name, fit to be shown."""
    note: str = ""
    """A second figure: the working time, or the cases in which it was repeated."""


class Edge(msgspec.Struct, frozen=True):
    """An arrow. A `source` of None is the start, and a `target` of None the end."""

    source: str | None
    target: str | None
    count: int
    label: str
    width: float
    colour: str
    connector: bool
    aside: bool
    differs: bool
    """Whether it differs from the period that it is compared with."""
    gone: bool
    share: float = 0.0
    tone: str = ""
    """What `colour` stands for, if not `share`: outer, traced, alike, or a kind of difference."""
    note: str = ""
    """A second line of the label: the part of the time that was waiting."""


class Key(msgspec.Struct, frozen=True):
    colour: str
    colour_name: str
    meaning: str
    tone: str = ""


class Scene(msgspec.Struct, frozen=True):
    """Nodes and edges in an order that depends on their names alone. `scale` is the legend's."""

    nodes: list[Node]
    edges: list[Edge]
    measure: str
    scale: list[str]
    lowest: str
    highest: str
    keys: list[Key]
    """The legend of a comparison."""


_KEYS = {
    colour: Key(colour, name, meaning, tone)
    for tone, (colour, name, meaning) in (_DIFFERENCES | {"alike": _ALIKE}).items()
}


def readable(snapshot: Snapshot, view: View) -> View:
    """The view, with what it leaves open filled in so that a picture can be read."""
    held = len(snapshot.activities)
    activities = view.activities or (
        _FEW_ACTIVITIES if held <= _FEW_ACTIVITIES else _READABLE_ACTIVITIES
    )
    paths = view.paths
    if paths is None:
        least = _FEW_PATHS if len(snapshot.arcs) <= _FEW_PATHS else _READABLE_PATHS
        paths = max(least, min(activities, held) * 3 // 2)
    return view.model_copy(update={"activities": activities, "paths": paths})


def compose(shown: SimplifiedMap, view: View) -> Scene:
    timed = view.measure == "performance"
    palette = _REDS if timed else _SLATES

    def value(arc: Arc) -> float | None:
        return getattr(arc.seconds, view.statistic, None) if timed else amount(arc, view)

    def label(arc: Arc | None) -> str:
        if arc is None or value(arc) is None:
            return ""
        if timed:
            return statistic(arc.seconds, view.statistic, mark.arc)
        return f"{mark.cases if view.measure == 'cases' else mark.arc}{amount(arc, view):,}"

    def waiting(arc: Arc) -> str:
        known = timed and arc.waiting
        return f"waits {statistic(arc.waiting, view.statistic, mark.arc)}" if known else ""

    mark = marks(shown.snapshot)
    valued = sorted((a for a in shown.arcs if value(a) is not None), key=lambda a: value(a) or 0)
    highest = value(valued[-1]) if valued else None
    traced, compared = shown.selection.traced, shown.snapshot.comparison is not None
    differing, past = history.differences(shown.snapshot), history.is_past(shown.snapshot)
    on_path = {name for link in traced for name in link}

    # Any thicker, and a self-loop closes into a blot. The others stay in proportion to it.
    loop = max((value(arc) or 0 for arc in valued if arc.source == arc.target), default=0)
    spread = _THICKEST - _THINNEST
    if loop and highest:
        spread = min(spread, (_THICKEST_LOOP - _THINNEST) / (loop / highest) ** 0.75)

    def edge(link: Link, count: int, weight: float | None, words: str, note: str = "") -> Edge:
        share = min(weight / highest, 1) if weight and highest else 0
        width = _THINNEST + spread * share**0.75
        colour, tone = _blend(palette, math.sqrt(share)), ""
        if None in link:
            width, colour, tone = min(width, 2.5), FAINT, "outer"
        if link in traced:
            width, colour, tone = max(width, 2.5), TRACE, "traced"
        aside = bool(traced) and link not in traced
        kinds = [each.kind for each in differing.get(link, [])]
        if kinds:
            tone = next(kind for kind in _DIFFERENCES if kind in kinds)
            colour = _DIFFERENCES[tone][0]
            width, words = max(width, 2.5), ", ".join(map(history.verdict, differing[link]))
        elif compared:
            colour, tone = _ALIKE[0], "alike"
        connects, gone = shown.connects(*link), "vanished" in kinds
        return Edge(
            source=link[0],
            target=link[1],
            count=count,
            label=words,
            width=round(width, 1),
            colour=colour,
            connector=connects,
            aside=aside,
            differs=bool(kinds),
            gone=gone,
            share=round(math.sqrt(share), 2),
            tone=tone,
            note=note,
        )

    outer: list[tuple[Link, int]] = [((None, each.name), each.starts) for each in shown.starts]
    outer += [((each.name, None), each.ends) for each in shown.ends]
    edges = [
        edge((arc.source, arc.target), arc.count, value(arc), label(arc), waiting(arc))
        for arc in shown.arcs
    ]
    edges += [
        edge(link, count, None, "") if timed else edge(link, count, count, f"{mark.outer}{count:,}")
        for link, count in outer
    ]
    most = max((amount(activity, view) for activity in shown.activities), default=0)
    nodes = [
        _node(
            Activity(each.name, each.count) if past else each,
            None if timed or compared else most,
            bool(traced) and each.name not in on_path,
            shown.snapshot,
            view,
        )
        for each in shown.activities
    ]
    return Scene(
        nodes=sorted(nodes, key=lambda node: node.name),
        edges=sorted(edges, key=lambda edge: (repr(edge.source), repr(edge.target))),
        measure=f"{view.statistic} time" if timed else view.measure,
        scale=list(palette),
        lowest=label(valued[0] if valued else None),
        highest=label(valued[-1] if valued else None),
        keys=list(_KEYS.values()) if compared else [],
    )


def _node(
    activity: Activity, most: int | None, aside: bool, snapshot: Snapshot, view: View
) -> Node:
    lines, mark = name_lines(activity.name, _LINE_EMS), marks(snapshot)
    share = amount(activity, view) / most if most else 0
    label = f"{mark.cases if view.measure == 'cases' else mark.activity}{amount(activity, view):,}"
    note = ""
    if view.measure == "performance" and activity.seconds:
        note = f"works {statistic(activity.seconds, view.statistic, mark.activity)}"
    elif view.measure == "cases" and activity.repeated_in:
        note = f"repeated in {mark.cases}{activity.repeated_in:,}"
    # Mid-tones give neither dark nor white text enough contrast, so the scale steps over them.
    shade = share if share < 0.55 else 0.78 + 0.22 * (share - 0.55) / 0.45
    return Node(
        name=activity.name,
        lines=lines,
        label=label,
        width=max(112, round(14 * max(map(ems, lines))) + 24),
        height=16 * len(lines) + 28,
        fill=_blend(_BLUES, shade) if most else _PLAIN_BOX,
        ink=INK if share < 0.55 else "#ffffff",
        badge=_badge(activity, snapshot),
        backlog=activity.backlog,
        aside=aside,
        share=round(share, 2),
        waiting=activity.open or 0,
        title=visible(activity.name),
        note=note,
    )


def _badge(activity: Activity, snapshot: Snapshot) -> str:
    standing = cases.standing(activity.open or 0, activity.running)
    if activity.stuck:
        return f"{standing}, {activity.stuck:,} stuck"
    if activity.backlog:
        return f"{standing}, {cases.overdue(activity.overdue, snapshot)} overdue"
    return standing


def _blend(palette: tuple[str, ...], share: float) -> str:
    position = share * (len(palette) - 1)
    step = min(int(position), len(palette) - 2)
    low, high = (bytes.fromhex(colour[1:]) for colour in palette[step : step + 2])
    mixed = (round(a + (b - a) * (position - step)) for a, b in zip(low, high, strict=True))
    return f"#{bytes(mixed).hex()}"
