"""A scene in Graphviz's language. Nodes go by number, so a name is only ever a quoted value."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from livemap.render.graph.scene import ALARM, FAINT, INK, Edge, Node, Scene
from livemap.render.simplify import Link
from livemap.render.text.words import visible

Attributes = dict[str, str | float]

START, END = "start", "end"
_FONT = "Arial,Helvetica,Liberation Sans,DejaVu Sans,sans-serif"
_ASIDE = "#d5dae0"
_LABEL_ROOM = (
    '<<TABLE BORDER="0" FIXEDSIZE="TRUE" WIDTH="{}" HEIGHT="{}"><TR><TD></TD></TR></TABLE>>'
)


class Markup(str):
    """A value that is already DOT."""


def node_ids(scene: Scene) -> dict[str, str]:
    return {node.name: f"n{index}" for index, node in enumerate(scene.nodes)}


def drawing(scene: Scene, caption: list[str], *, flow: bool, **graph: str | float) -> str:
    """The scene with all its text. With `flow`, loops back are written reversed, `dir=back`."""
    label = "xlabel" if flow and _crowded(scene) else "label"

    def node(node: Node) -> Attributes:
        dressed: Attributes = {
            "label": _lines(
                [*node.lines, *filter(None, [node.label, node.note, node.badge])], r"\n"
            ),
            "tooltip": _tooltip(node.name),
            "fillcolor": node.fill,
            "fontcolor": node.ink,
        }
        if node.backlog:
            dressed |= {"color": ALARM, "penwidth": 5}
        if node.aside:
            dressed |= {"fillcolor": "white", "fontcolor": FAINT, "color": _ASIDE}
        return dressed

    def edge(edge: Edge) -> Attributes:
        lines = [f"   {line} " for line in (edge.label, edge.note) if line and not edge.aside]
        return {
            label: r"\n".join(lines),
            "tooltip": " → ".join(
                _tooltip(name) for name in (edge.source, edge.target) if name is not None
            ),
            "color": _ASIDE if edge.aside else edge.colour,
            "penwidth": edge.width,
            "arrowsize": round(1 / (0.9 + edge.width / 6), 2),
            "style": "dotted" if edge.gone else "dashed" if edge.connector else "solid",
            "fontcolor": edge.colour if edge.differs else INK,
        }

    heading: Attributes = {
        "label": _lines([*caption, ""], r"\l"),
        "labeljust": "l",
        "fontsize": 11,
        "fontcolor": "#55616e",
        "pad": 0.25,
    }
    return "".join(statements(scene, heading | graph, node, edge, flow))


def skeleton(scene: Scene, label_width: Callable[[Edge], int]) -> str:
    """The scene with room in place of text: its layout needs no font and suits any figures."""
    crowded = _crowded(scene)
    spacing: Attributes = {} if crowded else {"nodesep": 0.2, "ranksep": 0.13}

    def edge(edge: Edge) -> Attributes:
        room = Markup(_LABEL_ROOM.format(label_width(edge), 26 if edge.note else 12))
        return {"arrowsize": 0.8} | ({} if crowded else {"label": room})

    return "".join(
        statements(
            scene, spacing, lambda _: {"label": "", "margin": 0, "fixedsize": "true"}, edge, True
        )
    )


def _crowded(scene: Scene) -> bool:
    """Whether labels must do without room of their own: routing round them would take too long."""
    return len(scene.nodes) * len(scene.edges) > 3_500


def statements(
    scene: Scene,
    graph: Attributes,
    dress_node: Callable[[Node], Attributes],
    dress_edge: Callable[[Edge], Attributes],
    flow: bool,
) -> Iterator[str]:
    """The scene's graph, for any way of drawing it. What the caller gives overrides defaults."""
    ids = node_ids(scene)
    settings: Attributes = {"charset": "UTF-8", "fontname": _FONT, "nodesep": 0.5, "ranksep": 0.26}
    if _crowded(scene):
        settings |= {"nodesep": 0.35, "ranksep": 0.55, "nslimit": 2, "mclimit": 0.3}
    box: Attributes = {"shape": "box", "style": "rounded,filled", "color": "#6f8399"}
    text: Attributes = {"fontname": _FONT, "fontcolor": INK}
    yield "digraph livemap {\n"
    yield _statement("graph", settings | graph)
    yield _statement("node", box | text | {"fontsize": 14, "margin": "0.12,0.06"})
    yield _statement("edge", text | {"fontsize": 12})

    terminal: Attributes = {"label": "", "style": "filled", "color": FAINT}
    if any(edge.source is None for edge in scene.edges):
        start: Attributes = {"shape": "circle", "width": 0.39, "fillcolor": "#3d9a63"}
        yield f"  {{ rank=source; {_statement(START, terminal | start).strip()} }}\n"
    if any(edge.target is None for edge in scene.edges):
        end: Attributes = {"shape": "doublecircle", "width": 0.28, "fillcolor": "#c2453a"}
        yield f"  {{ rank=sink; {_statement(END, terminal | end).strip()} }}\n"
    for node in scene.nodes:
        size: Attributes = {
            "width": round(node.width / 72, 2),
            "height": round(node.height / 72, 2),
        }
        yield _statement(ids[node.name], size | dress_node(node))

    most = max((edge.count for edge in scene.edges), default=1) or 1
    backward = _loops_back(scene.edges) if flow else set()
    for index, edge in enumerate(scene.edges):
        ends = [
            START if edge.source is None else ids[edge.source],
            END if edge.target is None else ids[edge.target],
        ]
        # Graphviz keeps heavy edges short and straight, so the main flow reads as a spine.
        pull: Attributes = {
            "id": f"e{index}",
            "weight": 1 + round(40 * edge.count / most),
        }
        if (edge.source, edge.target) in backward:
            ends.reverse()
            pull["dir"] = "back"
        yield _statement(" -> ".join(ends), dress_edge(edge) | pull)
    yield "}\n"


def _loops_back(edges: list[Edge]) -> set[Link]:
    """The arcs to draw upward. Left to itself, Graphviz may turn the main flow upside down.

    The heaviest way from the start to each activity points down, and then every other arc,
    heaviest first, unless it would close a cycle.
    """
    heaviest = [(edge.source, edge.target) for edge in sorted(edges, key=lambda edge: -edge.count)]
    below: dict[str | None, set[str | None]] = defaultdict(set)
    reached: set[str | None] = {None}
    while link := next((e for e in heaviest if e[0] in reached and e[1] not in reached), None):
        below[link[0]].add(link[1])
        reached.add(link[1])

    def leads(source: str, target: str) -> bool:
        seen: set[str | None] = set()
        front: set[str | None] = {source}
        while front and target not in front:
            seen |= front
            front = {lower for upper in front for lower in below[upper]} - seen
        return bool(front)

    backward: set[Link] = set()
    for source, target in heaviest:
        if source is None or target is None or source == target:
            continue
        if leads(target, source):
            backward.add((source, target))
        else:
            below[source].add(target)
    return backward


def _statement(subject: str, attributes: Attributes) -> str:
    pairs = (
        f"{name}={value}" if isinstance(value, Markup) else f'{name}="{value}"'
        for name, value in attributes.items()
    )
    return f"  {subject} [{', '.join(pairs)}];\n"


def _lines(lines: list[str], line_break: str) -> str:
    return line_break.join(map(_escape, lines))


def _escape(text: str) -> str:
    r"""Text for a quoted DOT value.

    Graphviz gives a meaning to `"`, to `\N` and its kin, and to entities such as `&lt;`.
    """
    return text.replace("\\", "\\\\").replace('"', r"\"").replace("&", "&amp;")


def _tooltip(name: str) -> str:
    """A name as a tooltip, whose backslashes Graphviz unescapes twice."""
    return _escape(visible(name).replace("\\", "\\\\"))
