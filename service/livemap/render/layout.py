"""Where a scene's boxes and arrows go, for a reader that draws them itself."""

import hashlib
import json

import msgspec

from livemap.render import dot, graphviz
from livemap.render.scene import Scene

Point = tuple[float, float]


class Route(msgspec.Struct, frozen=True):
    """A cubic Bézier spline from source to target, the arrow's tip, and the label's left end."""

    spline: list[Point]
    tip: Point
    label: Point


class Layout(msgspec.Struct, frozen=True):
    """In points, from the top left. `nodes` and `edges` are in the scene's order."""

    width: float
    height: float
    nodes: list[Point]
    edges: list[Route]
    start: Point | None
    end: Point | None


def shape(scene: Scene) -> str:
    """Equal for two scenes exactly if one layout serves both."""
    graph = [node.name for node in scene.nodes], [(e.source, e.target) for e in scene.edges]
    return hashlib.blake2b(msgspec.json.encode(graph), digest_size=12).hexdigest()


def lay_out(scene: Scene, seconds: float) -> Layout:
    graph = json.loads(graphviz.run(dot.skeleton(scene), "json0", seconds))
    _, _, width, height = map(float, graph["bb"].split(","))

    def point(text: str) -> Point:
        x, y = map(float, text.split(",")[-2:])
        return x, round(height - y, 2)

    def route(position: str, room: str | None) -> Route:
        # The tip comes first, marked "e" at the spline's end or "s" at its start.
        tip, *spline = map(point, position.split())
        if position.startswith("s"):
            spline.reverse()
        if room is None:
            return Route(spline, tip, _middle(spline))
        x, y = point(room)
        return Route(spline, tip, (x - dot.LABEL_WIDTH / 2, y))

    centres = {each["name"]: point(each["pos"]) for each in graph["objects"] if "pos" in each}
    routes = {each["id"]: route(each["pos"], each.get("lp")) for each in graph.get("edges", [])}
    return Layout(
        width=width,
        height=height,
        nodes=[centres[node] for node in dot.node_ids(scene).values()],
        edges=[routes[f"e{index}"] for index in range(len(scene.edges))],
        start=centres.get(dot.START),
        end=centres.get(dot.END),
    )


def _middle(spline: list[Point]) -> Point:
    pieces = len(spline) // 3
    first = pieces // 2 * 3
    if pieces % 2 == 0:
        return spline[first]
    x, y = (
        (a + 3 * b + 3 * c + d) / 8 for a, b, c, d in zip(*spline[first : first + 4], strict=True)
    )
    return x, y
