"""A map as DOT, SVG or PNG, with a caption that says how much of it is shown."""

import textwrap
from collections.abc import Sequence

from livemap.errors import LivemapError
from livemap.mining.snapshot import Snapshot
from livemap.render.graph import dot, graphviz
from livemap.render.graph.scene import Scene, compose, readable
from livemap.render.simplify import SimplifiedMap
from livemap.render.text import cases, history
from livemap.render.text.words import counted, percent, terms, visible, warning_lines
from livemap.render.view import View

MOST_ARCS = 1_000
"""More arcs than this are refused at once: Graphviz would only run into its time limit."""

_PNG_DOTS_PER_INCH = 144
_PNG_MOST_INCHES = 56


def as_dot(snapshot: Snapshot, view: View) -> bytes:
    return _picture(history.for_drawing(snapshot, view), view, "dot")


def as_svg(snapshot: Snapshot, view: View) -> bytes:
    return _picture(history.for_drawing(snapshot, readable(snapshot, view)), view, "svg")


def as_png(snapshot: Snapshot, view: View) -> bytes:
    return _picture(history.for_drawing(snapshot, readable(snapshot, view)), view, "png")


def _picture(shown: SimplifiedMap, view: View, format: str) -> bytes:
    return picture_of(shown, compose(shown, view), view, format)


def picture_of(
    shown: SimplifiedMap, scene: Scene, view: View, format: str, notes: Sequence[str] = ()
) -> bytes:
    """The scene as dot, svg or png. `notes` are more lines for its caption."""
    caption = _caption(shown, scene, view, notes)
    if format == "dot":
        return dot.drawing(scene, caption, flow=False).encode()
    if len(shown.arcs) > MOST_ARCS:
        raise LivemapError(
            f"a picture holds up to {MOST_ARCS:,} paths, and this one would need "
            f"{len(shown.arcs):,}: show fewer activities or paths, or use the dot format"
        )
    graph = {"dpi": _PNG_DOTS_PER_INCH, "size": _PNG_MOST_INCHES} if format == "png" else {}
    return graphviz.run(dot.drawing(scene, caption, flow=True, **graph), format)


def _caption(shown: SimplifiedMap, scene: Scene, view: View, notes: Sequence[str]) -> list[str]:
    snapshot, called = shown.snapshot, terms(shown.snapshot)
    lines = [
        f"{called.title}: {visible(snapshot.name)}, by {scene.measure}. "
        f"{counted(snapshot.events, 'event')}, accuracy {percent(snapshot.accuracy)}.",
        f"Showing {shown.summary()}." if snapshot.activities else "The map is empty.",
    ]
    lines[1:1] = history.period_lines(snapshot)
    if scene.keys:
        keys = "; ".join(f"{key.colour_name}, {key.meaning}" for key in scene.keys)
        by = "share" if snapshot.comparison and snapshot.comparison.segment else "the day"
        lines.append(f"Counts are compared by {by}. In {keys}.")
    for queue in [] if history.is_past(snapshot) else cases.backlogs(snapshot):
        lines.append(f"Backlog at {visible(queue.name)}: {cases.backlog_words(queue, snapshot)}.")
    if summary := cases.summary(snapshot):
        lines.append(summary)
    if any(edge.note for edge in scene.edges):
        lines.append("A time runs from one completion to the next: the wait, and then the work.")
    if view.variant and snapshot.variants:
        variant = snapshot.variants.top[view.variant - 1]
        lines.append(f"In purple: variant {view.variant}, of {counted(variant.count, 'case')}.")
    lines += notes
    if shown.selection.connectors:
        lines.append(f"Dashed {called.arcs} are kept only to connect the {called.nodes}.")
    lines += [f"Warning: {line}" for line in warning_lines(snapshot)]
    return [" ", *(part for line in lines for part in textwrap.wrap(line, 100))]
