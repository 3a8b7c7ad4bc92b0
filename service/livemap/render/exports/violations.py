"""Violations as lines of text, of CSV or of JSON. Each is written as it comes."""

import csv
import io
from collections.abc import Callable, Mapping
from typing import Any, Final, NamedTuple

import msgspec

from livemap.render.exports.data import safe_cell
from livemap.render.text.words import visible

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


def _text(message: Message) -> bytes:
    when = (message["at"] or "no time")[:19].replace("T", " ")
    case, rule, reason = (visible(message[key]) for key in ("case_id", "rule", "reason"))
    if message.get("withdrawn"):
        reason = "withdrawn: a later event disproved it"
    return f"{when:19}  {case}  {rule}  ({reason})\n".encode()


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
    "table": LineFormat(b"", _text),
    "csv": LineFormat(_row(list(_COLUMNS)), _csv),
    "json": LineFormat(b"", lambda message: msgspec.json.encode(message) + b"\n"),
}
