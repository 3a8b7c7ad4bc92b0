"""Violations as lines of text, of CSV or of JSON. Each is written as it comes."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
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


def csv_row(cells: Iterable[object]) -> bytes:
    """Texts stay texts in a spreadsheet."""
    text = io.StringIO()
    csv.writer(text).writerow(map(_cell, cells))
    return text.getvalue().encode(errors="backslashreplace")


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return safe_cell(value) if isinstance(value, str) else value


def attribute_columns(names: Sequence[str], taken: Sequence[str]) -> list[str]:
    return [f"case:{name}" if name in taken else name for name in names]


def csv_format(attributes: Sequence[str] = ()) -> LineFormat:
    def line(message: Message) -> bytes:
        values = (message.get("attributes", {}).get(name) for name in attributes)
        return csv_row([*map(message.get, _COLUMNS), *values])

    return LineFormat(csv_row([*_COLUMNS, *attribute_columns(attributes, _COLUMNS)]), line)


LINE_FORMATS: Final = {
    "table": LineFormat(b"", text_line),
    "csv": csv_format(),
    "json": LineFormat(b"", lambda message: msgspec.json.encode(message) + b"\n"),
}
