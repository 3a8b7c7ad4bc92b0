"""Where a scene's boxes and arrows go, for a reader that draws them itself."""

import hashlib
import json
import math

import msgspec
from msgspec.structs import replace

from livemap.render.graph import dot, graphviz
from livemap.render.graph.lettering import ems, name_lines
from livemap.render.graph.scene import Edge, Node, Scene

Point = tuple[float, float]

# As `map.js` sets them, in points.
_NAME_SIZE, _FIGURE_SIZE, _LINE_HEIGHT = 14, 13, 15
_PADDING, _BADGE_WIDTH = 9, 46
_LABEL_WIDTH, _WAITING_WIDTH, _NOTE_WIDTH = 56, 92, 112


class Route(msgspec.Struct, frozen=True):
    """A cubic Bézier spline from source to target, the arrow's tip, and the label's left end."""

    spline: list[Point]
    tip: Point
    label: Point


class Layout(msgspec.Struct, frozen=True):
    """The positions of a scene's parts, in points from the top left.

    `nodes` and `edges` are in the scene's order.
    """

    width: float
    height: float
    nodes: list[Point]
    edges: list[Route]
    start: Point | None
    end: Point | None


def compact(scene: Scene, *, stacked: bool, badges: bool) -> Scene:
    """The scene with boxes for a screen: low with the figures beside the name, or `stacked`.

    Their sizes do not depend on any one figure, so that a live map holds still.
    """
    longest = max((len(node.label) for node in scene.nodes), default=0)
    figures = round(0.52 * _FIGURE_SIZE * max(longest, len("9,999"))) + badges * _BADGE_WIDTH

    def box(node: Node) -> Node:
        lines = name_lines(node.name, 10.5 if stacked else 19)
        name = round(_NAME_SIZE * max(map(ems, lines)))
        width = max(name, figures) if stacked else name + _PADDING + figures
        width = max(width, _NOTE_WIDTH if node.note else 0)
        height = _LINE_HEIGHT * (len(lines) + stacked + bool(node.note)) + (9 if stacked else 11)
        return replace(
            node,
            lines=lines,
            width=width + 2 * _PADDING,
            height=height,
            name_width=width if stacked else name,
        )

    return replace(scene, nodes=[box(node) for node in scene.nodes])


def _label_width(edge: Edge) -> int:
    """The width of an arc's label.

    Any figure fits the least. Words get more, in steps, so that theirs seldom changes.
    """
    least = _WAITING_WIDTH if edge.note else _LABEL_WIDTH
    if not edge.differs:
        return least
    return max(least, 40 * math.ceil((1.05 * _FIGURE_SIZE * ems(edge.label) + 12) / 40))


def shape(scene: Scene) -> str:
    """A key that is equal for two scenes exactly if one layout serves both."""
    nodes = [(node.name, node.width, node.height) for node in scene.nodes]
    edges = [
        (edge.source, edge.target, _label_width(edge), bool(edge.note)) for edge in scene.edges
    ]
    return hashlib.blake2b(msgspec.json.encode([nodes, edges]), digest_size=12).hexdigest()


def lay_out(scene: Scene, seconds: float) -> Layout:
    graph = json.loads(graphviz.run(dot.skeleton(scene, _label_width), "json0", seconds))
    _, _, width, height = map(float, graph["bb"].split(","))

    def point(text: str) -> Point:
        x, y = map(float, text.split(",")[-2:])
        return x, round(height - y, 2)

    def route(edge: Edge, position: str, room: str | None) -> Route:
        # The tip comes first, marked "e" at the spline's end or "s" at its start.
        tip, *spline = map(point, position.split())
        if position.startswith("s"):
            spline.reverse()
        if edge.source is not None and edge.source == edge.target:
            return _loop(centres[ids[edge.source]], widths[edge.source])
        if room is None:
            return Route(spline, tip, _middle(spline))
        x, y = point(room)
        return Route(spline, tip, (x - _label_width(edge) / 2, y))

    ids, widths = dot.node_ids(scene), {node.name: node.width for node in scene.nodes}
    centres = {each["name"]: point(each["pos"]) for each in graph["objects"] if "pos" in each}
    routes = {each["id"]: (each["pos"], each.get("lp")) for each in graph.get("edges", [])}
    return Layout(
        width=width,
        height=height,
        nodes=[centres[node] for node in ids.values()],
        edges=[route(edge, *routes[f"e{index}"]) for index, edge in enumerate(scene.edges)],
        start=centres.get(dot.START),
        end=centres.get(dot.END),
    )


def _loop(centre: Point, width: int) -> Route:
    """A self-loop, in the room that Graphviz leaves beside a box.

    Graphviz's own is unreadable on a low box.
    """
    x, y = centre[0] + width / 2, centre[1]
    spline = [(x, y - 6), (x + 23, y - 21), (x + 27, y + 17), (x + 7, y + 9)]
    return Route(spline, (x + 0.5, y + 6), (x + 16, y))


def _middle(spline: list[Point]) -> Point:
    pieces = len(spline) // 3
    first = pieces // 2 * 3
    if pieces % 2 == 0:
        return spline[first]
    x, y = (
        (a + 3 * b + 3 * c + d) / 8 for a, b, c, d in zip(*spline[first : first + 4], strict=True)
    )
    return x, y
