"""A map for a wide dark panel that cannot be panned or zoomed: as much as can be read there."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Final, NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from livemap.mining.snapshot import Snapshot
from livemap.render.graph import dot, graphviz
from livemap.render.graph.lettering import ems, name_lines
from livemap.render.graph.scene import Edge, Node, Scene, compose, readable
from livemap.render.simplify import Link, SimplifiedMap, simplify
from livemap.render.text import cases, history
from livemap.render.view import View

BACKGROUND: Final = "#181b1f"
INK: Final = "#e4e7ee"
FAINT: Final = "#b0b8c5"
ALARM: Final = "#ff8a80"
WARNING: Final = "#f5c451"
NAME_SIZE: Final = 14
FIGURE_SIZE: Final = 13

_BOXES: Final = ("#232a35", "#223349", "#213c5f", "#1f4574")
_ARROWS: Final = ("#5d6a7d", "#6d88aa", "#7fa6d6", "#9cbfe9", "#b9d7fb")
_TIMED_ARROWS: Final = ("#666b75", "#a38662", "#e0a050", "#f0854e", "#ff6a4d")
SMALLEST_SCALE: Final = 0.77
"""The scale at which a figure is still 10 px high."""
_FEWER: Final = (18, 15, 12, 9, 6, 4)
_MOST_MARKED: Final = 3
_NARROWEST_EMS, _WIDEST_EMS = 4.5, 12.0
_HALO: Final = {
    "stroke": BACKGROUND,
    "stroke-width": "4",
    "stroke-linejoin": "round",
    "paint-order": "stroke",
}


class Drawing(NamedTuple):
    """A drawn map, whose `elements` are SVG within this size."""

    shown: SimplifiedMap
    scene: Scene
    width: float
    height: float
    elements: str

    @property
    def changes(self) -> bool:
        return bool(_changes(self.shown.snapshot))

    def scale(self, width: float, height: float) -> float:
        return min(width / self.width, height / self.height)


def fit(snapshot: Snapshot, view: View, width: float, height: float) -> Drawing:
    """The most detailed drawing that can be read at this size, or else the nearest to that."""
    tried = []
    for shown in _simplifications(snapshot, view):
        scene = compose(shown, view)
        for stacked in (set(), _side_steps(shown)):
            try:
                drawing = Drawing(shown, scene, *_draw(_source(shown, scene, view, stacked)))
            except graphviz.CannotDraw:
                if stacked:
                    continue  # Graphviz routes arcs within a column by a less proven method.
                raise
            if drawing.scale(width, height) >= SMALLEST_SCALE:
                return drawing
            tried.append(drawing)
    return max(tried, key=lambda drawing: drawing.scale(width, height))


def _side_steps(shown: SimplifiedMap) -> set[Link]:
    """Arcs off the main flow whose ends may share a column, which makes a long map shorter."""
    counts = {activity.name: activity.count for activity in shown.activities}
    ways_in = {arc.target: arc for arc in reversed(shown.arcs) if arc.source != arc.target}
    steps: set[Link] = set()
    # A self-loop and its label take the room that such an arc would need.
    taken = {arc.source for arc in shown.arcs if arc.source == arc.target}
    for arc in shown.arcs:
        ends = (arc.source, arc.target)
        aside = min(counts[name] for name in ends) < max(counts[name] for name in ends) / 2
        if aside and ways_in.get(arc.target) is arc and taken.isdisjoint(ends):
            steps.add(ends)
            taken.update(ends)
    return steps


def _simplifications(snapshot: Snapshot, view: View) -> Iterator[SimplifiedMap]:
    keep, seen = frozenset([*_changes(snapshot), *cases.ways_into_backlogs(snapshot)]), set()
    first = readable(snapshot, view)
    most = min(first.activities or 0, len(snapshot.activities))
    fewer = [] if view.activities else [count for count in _FEWER if count < most]
    for each in [first, *(view.model_copy(update={"activities": count}) for count in fewer)]:
        paths = each.activities if each.paths is None else each.paths
        shown = simplify(snapshot, each.model_copy(update={"paths": paths}), keep)
        if shown.selection.links not in seen:
            seen.add(shown.selection.links)
            yield shown


def _changes(snapshot: Snapshot) -> dict[Link, str]:
    """What happened to an arc of each of the period's latest changes: a new one, if it has any."""
    period, held = snapshot.period, {(arc.source, arc.target) for arc in snapshot.arcs}
    within = [c for c in snapshot.changes if not period or period.since <= c.at < period.until]
    within = [change for change in within if not change.arcs[0].rule]
    leads = (
        min(change.arcs, key=lambda arc: arc.kind != "appeared")
        for change in within[-_MOST_MARKED:]
    )
    return {
        (arc.source, arc.target): history.verdict(arc)
        for arc in leads
        if (arc.source, arc.target) in held
    }


def _source(shown: SimplifiedMap, scene: Scene, view: View, stacked: set[Link]) -> str:
    changes = _changes(shown.snapshot)
    arrows = _TIMED_ARROWS if view.measure == "performance" else _ARROWS

    def node(node: Node) -> dot.Attributes:
        figures = [_text(figure, FAINT) for figure in (node.label, node.note) if figure]
        if node.backlog:
            figures += [_text(part, ALARM) for part in node.badge.split(", ")]
        longest = max(map(ems, re.split(r"(?<=[ _/-])", " ".join(node.lines))))
        line_ems = min(max(longest + 0.01, ems(node.name) / 3, _NARROWEST_EMS), _WIDEST_EMS)
        lines = [_text(line, INK, NAME_SIZE) for line in name_lines(node.name, line_ems)] + figures
        return {
            "label": dot.Markup(f"<{'<BR/>'.join(lines)}>"),
            "width": 0,
            "height": 0,
            "margin": "0.09,0.08",
            "fillcolor": _shade(_BOXES, node.share),
            "color": ALARM if node.backlog else "#56657b",
            "penwidth": 2.5 if node.backlog else 1,
        }

    def edge(edge: Edge) -> dot.Attributes:
        change = changes.get((edge.source, edge.target), "")
        words = [_text(word, WARNING) for word in change.split()]
        words += [_text(edge.label, INK)] if edge.label else []
        words += [_text(edge.note, FAINT)] if edge.note else []
        return {
            "label": _padded("<BR/>".join(words)) if words else "",
            "color": _shade(arrows, 0 if edge.tone == "outer" else edge.share),
            "penwidth": min(edge.width, 5),
            "arrowsize": round(0.9 / (0.9 + edge.width / 6), 2),
            "style": "dashed" if edge.connector else "solid",
            "minlen": 0 if (edge.source, edge.target) in stacked else 1,
        }

    graph: dot.Attributes = {
        "rankdir": "LR",
        "nodesep": 0.2,
        "ranksep": 0.02,
        "bgcolor": "transparent",
    }
    return "".join(dot.statements(scene, graph, node, edge, flow=True))


def _padded(markup: str) -> dot.Markup:
    """A label with a margin, since Graphviz would let it touch a thick arrow."""
    return dot.Markup(
        f'<<TABLE BORDER="0" CELLSPACING="0" CELLPADDING="3"><TR><TD>{markup}</TD></TR></TABLE>>'
    )


def _shade(steps: tuple[str, ...], share: float) -> str:
    return steps[round(share * (len(steps) - 1))]


def _text(text: str, colour: str, size: int = FIGURE_SIZE) -> str:
    """Coloured text as Graphviz's markup, in which backslashes need escaping too."""
    plain = escape(text).replace("\\", "\\\\").replace("]", "&#93;") or " "
    return f'<FONT COLOR="{colour}" POINT-SIZE="{size}">{plain}</FONT>'


@lru_cache(maxsize=64)
def _draw(source: str) -> tuple[float, float, str]:
    svg = ElementTree.fromstring(graphviz.run(source, "svg"))
    for element in svg.iter():
        element.tag = element.tag.rpartition("}")[2]
    graph = svg[0]
    # Labels go on top, so that no arrow strikes one out.
    for edge in graph.findall("g[@class='edge']"):
        for label in edge.findall("text"):
            edge.remove(label)
            label.attrib |= _HALO | {"dy": "-2"}
            graph.append(label)
    width, height = map(float, svg.attrib["viewBox"].split()[2:])
    return width, height, ElementTree.tostring(graph, encoding="unicode")
