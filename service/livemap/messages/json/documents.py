"""Parsing JSON within limits, building only the parts that are asked for."""

import re
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, Final, TypedDict

import msgspec

from livemap.errors import Unreadable

MAX_NESTING: Final = 256

_STRINGS_AND_FILLING: Final = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++', re.DOTALL)


def json_parser(paths: Sequence[Sequence[str]]) -> Callable[[bytes], dict[str, Any]]:
    """A parser of JSON objects that keeps these paths. It raises ValueError for bad JSON."""
    return msgspec.json.Decoder(_shape(paths)).decode


def parse_json(text: bytes) -> object:
    """All of one JSON value, or `Unreadable`."""
    if text.count(b"{") + text.count(b"[") > MAX_NESTING and nesting(text) > MAX_NESTING:
        raise Unreadable(f"the JSON is nested more than {MAX_NESTING} deep")
    try:
        return msgspec.json.decode(text)
    except ValueError as error:
        raise Unreadable(f"the JSON cannot be read: {error}") from None


def json_lines(text: bytes) -> list[object]:
    """Each line's value, or its `Unreadable`. Empty unless one of several lines is an object."""
    lines = [line for line in text.split(b"\n") if line.strip()]
    if len(lines) < 2:
        return []
    values = [_value_or_problem(line) for line in lines]
    # An indented object is a piece of one broken document.
    pairs = zip(lines, values, strict=True)
    return values if any(line[:1] == b"{" and isinstance(it, dict) for line, it in pairs) else []


def _value_or_problem(line: bytes) -> object:
    try:
        return parse_json(line)
    except Unreadable as problem:
        return Unreadable(str(problem))  # without its traceback, as there may be very many


def _shape(paths: Sequence[Sequence[str]]) -> Any:
    members = {}
    for name in {path[0] for path in paths}:
        below = [path[1:] for path in paths if path[0] == name]
        keep_whole = any(not path or path[0].isdecimal() for path in below)
        members[name] = Any if keep_whole else _shape(below) | None
    return TypedDict("Document", members, total=False)  # type: ignore[operator]


def nesting(text: bytes) -> int:
    """How deep JSON text is nested, found without recursion."""
    brackets = _STRINGS_AND_FILLING.sub(b"", text)
    return max(accumulate(1 if bracket in b"[{" else -1 for bracket in brackets), default=0)
