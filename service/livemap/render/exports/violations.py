"""Violations as lines of text, of CSV or of JSON. Each is written as it comes."""

import csv
import io
from collections.abc import Callable, Mapping
from typing import Any, Final, NamedTuple

import msgspec

from livemap.render.exports.data import safe_cell
from livemap.render.text.times import IN_UTC, microseconds
from livemap.render.text.words import visible
from livemap.times.days import Zone

Message = Mapping[str, Any]
"""A violation, as it is on the topic."""

_COLUMNS: Final = (
    "id",
    "case_id",
    "rule",
    "at",
    "words",
    "reason",
    "presumed",
    "started",
    "withdrawn",
)


class LineFormat(NamedTuple):
    heading: bytes
    line: Callable[[Message], bytes]


def text_line(message: Message, zone: Zone = IN_UTC) -> bytes:
    when = "no time"
    if message["at"]:
        shown = zone.shown(microseconds(message["at"]))
        when = f"{shown.date()} {shown:%H:%M:%S} {shown.tzname()}"
    case, rule, reason = (visible(message[key]) for key in ("case_id", "rule", "reason"))
    if message.get("withdrawn"):
        reason = "withdrawn: a later event disproved it"
    return f"{when:23}  {case}  {rule}  ({reason})\n".encode()


def _row(cells: list[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue().encode()


def _csv(message: Message) -> bytes:
    cells = (message.get(column) for column in _COLUMNS)
    return _row(
        [str(cell).lower() if isinstance(cell, bool) else safe_cell(cell) for cell in cells]
    )


LINE_FORMATS: Final = {
    "table": LineFormat(b"", text_line),
    "csv": LineFormat(_row(list(_COLUMNS)), _csv),
    "json": LineFormat(b"", lambda message: msgspec.json.encode(message) + b"\n"),
}
