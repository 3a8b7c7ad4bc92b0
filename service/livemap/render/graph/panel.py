"""The picture in a dashboard's panel: a map or a message, with a caption, on one dark canvas."""

import textwrap
from collections.abc import Sequence
from typing import Final
from xml.sax.saxutils import escape

from livemap.mining.periods import WIDENED
from livemap.mining.snapshot import Snapshot
from livemap.render.graph.panel_map import BACKGROUND, FAINT, INK, SMALLEST_SCALE, WARNING, fit
from livemap.render.text import cases, history
from livemap.render.text.words import counted, percent, statistic, terms, visible, warning_lines
from livemap.render.view import View

WIDTH: Final = 1300
HEIGHT: Final = 540

_MARGIN, _LINE = 8, 19
_LETTERS_A_LINE: Final = 180
_MOST_NOTICE_LINES: Final = 5
_LARGEST_SCALE: Final = 1.3


def map_picture(snapshot: Snapshot, view: View, notices: Sequence[str], note: str) -> bytes:
    """The map and its caption as SVG.

    `notices` say how this differs from what was asked for, and `note` what the events are.
    """
    warned = _wrapped(
        [*notices, *(f"Warning: {line}" for line in warning_lines(snapshot, WIDENED))]
    )
    if len(warned) > _MOST_NOTICE_LINES:
        warned[_MOST_NOTICE_LINES - 1 :] = ["The live page has more warnings."]
    above = [(line, WARNING) for line in warned] + [(line, FAINT) for line in _wrapped([note])]
    top = _MARGIN + _LINE * (1 + len(above)) + 4
    width, height = WIDTH - 2 * _MARGIN, HEIGHT - top - _LINE - _MARGIN
    drawing = fit(snapshot, view, width, height)
    scale = min(drawing.scale(width, height), _LARGEST_SCALE)
    left = (WIDTH - scale * drawing.width) / 2
    top += round((height - scale * drawing.height) / 2)

    legend = f"Showing {drawing.shown.summary()}."
    if drawing.shown.selection.connectors:
        legend += f" Dashed {terms(snapshot).arcs} are kept only to connect."
    if drawing.changes:
        legend += " Yellow marks a change."
    if scale < SMALLEST_SCALE:
        legend += " The live page can zoom in."
    lines = [(_heading(snapshot, drawing.scene.measure), INK), *above]
    return _canvas(
        *(_line(text, _MARGIN + _LINE * n + 12, ink) for n, (text, ink) in enumerate(lines)),
        f'<g transform="translate({left:.0f} {top}) scale({scale:.3f})">{drawing.elements}</g>',
        _line(legend, HEIGHT - _MARGIN, FAINT),
    )


def message_picture(title: str, reason: str) -> bytes:
    middle = f'x="{WIDTH // 2}" text-anchor="middle"'
    lines = _wrapped([reason], 110)[:10]
    return _canvas(
        f'<text {middle} y="230" font-size="24" fill="{INK}">{escape(title)}</text>',
        *(
            f'<text {middle} y="{268 + 24 * n}" font-size="16" fill="{FAINT}">{escape(line)}</text>'
            for n, line in enumerate(lines)
        ),
    )


def _heading(snapshot: Snapshot, measure: str) -> str:
    if snapshot.period:
        when = history.period_words(snapshot)[0]
    else:
        when = ", ".join(filter(None, ["All time", cases.dates(snapshot)]))
    whose = [visible(snapshot.segment)] if snapshot.segment else []
    parts = [*whose, when, f"by {measure}", counted(snapshot.events, "event")]
    if snapshot.cases.seconds:
        parts.append(f"median cycle time {statistic(snapshot.cases.seconds, 'median')}")
    return " · ".join([*parts, f"accuracy {percent(snapshot.accuracy)}", visible(snapshot.name)])


def _wrapped(texts: Sequence[str], letters: int = _LETTERS_A_LINE) -> list[str]:
    return [visible(line) for text in texts for line in textwrap.wrap(text, letters)]


def _line(text: str, y: int, ink: str) -> str:
    return f'<text x="{_MARGIN}" y="{y}" fill="{ink}">{escape(text)}</text>'


def _canvas(*elements: str) -> bytes:
    """An SVG document with no size of its own, so that it keeps its shape in any image."""
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" '
            'font-family="Arial,Helvetica,Liberation Sans,sans-serif" font-size="14">',
            f'<rect width="{WIDTH}" height="{HEIGHT}" rx="4" fill="{BACKGROUND}"/>',
            *elements,
            "</svg>\n",
        ]
    ).encode()
