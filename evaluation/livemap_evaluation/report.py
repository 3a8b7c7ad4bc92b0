"""The results as a table, CSV or JSON."""

import csv
import io
import math
from collections.abc import Callable
from itertools import groupby
from typing import Final

import msgspec

from livemap.render.text.words import counted, visible
from livemap_evaluation.experiment import Results, Row

_COLUMNS: Final = "{:>8}  {:<9} {:>10} {:>9} {:>11} {:>11} {:>13} {:>9}"
_LEGEND: Final = """\
Size is the budget; for lc the bucket's width, and for window its length, in events.
Words and bytes are peaks. Words follow the paper's table, and map words leave out the cases.
hindsight is the limit: every open case, and the heaviest arcs as if known in advance."""


def as_table(results: Results) -> bytes:
    counts = [
        counted(results.events, "event"),
        counted(results.cases, "case"),
        counted(results.activities, "activity", "activities"),
        counted(results.arcs, "arc"),
    ]
    lines = [
        f"{visible(results.log)}: {', '.join(counts)}",
        f"{'With' if results.end_marks else 'Without'} end marks. "
        f"Times are of {'compiled' if results.compiled else 'interpreted'} code.",
        "",
        _COLUMNS.format(
            "Accuracy", "Method", "Size", "Reached", "Words", "Map words", "Bytes", "ns/event"
        ),
    ]
    for _, rows in groupby(results.rows, lambda row: row.level):
        lines += [*map(_line, rows), ""]
    return "\n".join([*lines, _LEGEND, "", advice(results), ""]).encode()


def _line(row: Row) -> str:
    figures = (row.words, row.map_words, row.bytes, row.ns_per_event)
    return _COLUMNS.format(
        _share(row.level),
        row.method,
        f"{row.size:,}",
        _reached(row.accuracy),
        *("-" if figure is None else f"{figure:,}" for figure in figures),
    )


def _share(level: float) -> str:
    return f"{level:.15g}"


def _reached(accuracy: float) -> str:
    """Rounded down, so that only a lossless map reads 1."""
    return f"{math.floor(round(accuracy * 1e4, 8)) / 1e4:.4f}"


def advice(results: Results) -> str:
    best = results.recommendation
    return (
        f"For an accuracy of {_share(best.level)}, use {best.flags()}\n"
        f"That reaches {_reached(best.accuracy)} in {best.words:,} words at the end of this log, "
        "mined as one partition.\nEach partition has a budget of its own; "
        f"--accuracy {_share(best.level)} sizes each as it goes."
    )


def as_csv(results: Results) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*Row.__struct_fields__, "recommended"])
    best = results.recommendation
    for row in results.rows:
        recommended = (row.method, row.level) == (best.policy, best.level)
        writer.writerow([*msgspec.structs.astuple(row), str(recommended).lower()])
    return text.getvalue().encode()


def as_json(results: Results) -> bytes:
    return msgspec.json.format(msgspec.json.encode(results)) + b"\n"


REPORTS: Final[dict[str, Callable[[Results], bytes]]] = {
    "table": as_table,
    "csv": as_csv,
    "json": as_json,
}
