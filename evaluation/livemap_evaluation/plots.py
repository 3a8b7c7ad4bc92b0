"""The paper's two figures: memory against accuracy, and time against accuracy."""

import io
import warnings
from collections.abc import Callable
from typing import Final

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

import livemap
from livemap.render.text.words import visible
from livemap_evaluation.experiment import LIMIT, Results, Row
from livemap_evaluation.search import METHODS

# Okabe and Ito's colours, which the colour-blind can tell apart.
_COLOURS: Final = ("#56B4E9", "#0072B2", "#009E73", "#D55E00", "#CC79A7", "#E69F00", "#777777")
_MARKERS: Final = "vo^DsPX"


def plots(results: Results) -> dict[str, bytes]:
    """PNG files by name."""
    memory = Figure(figsize=(11, 4.6), layout="constrained")
    words, measured = memory.subplots(1, 2)
    _draw(words, results, "Peak words, with cases", lambda row: row.words)
    _draw(measured, results, "Peak kB, measured", lambda row: row.bytes and row.bytes / 1000)
    _logarithmic(words)
    _logarithmic(measured)

    time = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes = time.subplots()
    code = "compiled" if results.compiled else "interpreted"
    _draw(axes, results, f"Nanoseconds an event, {code}", lambda row: row.ns_per_event)
    axes.set_ylim(bottom=0)
    return {
        "memory.png": _png(memory, f"Memory against accuracy: {visible(results.log)}"),
        "time.png": _png(time, f"Time against accuracy: {visible(results.log)}"),
    }


def _draw(axes: Axes, results: Results, label: str, value: Callable[[Row], float | None]) -> None:
    for index, method in enumerate([*METHODS, LIMIT]):
        points = [
            (row.level, figure)
            for row in results.rows
            if row.method == method and (figure := value(row)) is not None
        ]
        if not points:
            continue
        (line,) = axes.plot(*zip(*points, strict=True), label=method, markersize=4.5)
        if method == LIMIT:
            line.set(color="black", linestyle=":", marker="_")
        else:
            line.set(color=_COLOURS[index % len(_COLOURS)], marker=_MARKERS[index % len(_MARKERS)])
            line.set_linestyle("-" if method in livemap.POLICIES else "--")
    axes.set(xlabel="Accuracy", ylabel=label)
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)


def _logarithmic(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _png(figure: Figure, title: str) -> bytes:
    figure.suptitle(title, parse_math=False)
    figure.legend(handles=figure.axes[0].lines, loc="outside right center", frameon=False)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A log's name may be in any script.
        figure.savefig(picture, format="png", dpi=110, metadata={"Software": None})
    return picture.getvalue()
