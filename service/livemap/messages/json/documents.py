"""The general reader of JSON, which gives a whole message, within limits."""

import re
from functools import lru_cache
from itertools import accumulate
from typing import Final

import msgspec

from livemap.errors import Unreadable

MAX_NESTING: Final = 256

_STRINGS_AND_FILLING: Final = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++', re.DOTALL)


def parse_json(text: bytes) -> object:
    """All of one JSON value, or `Unreadable`."""
    if text.count(b"{") + text.count(b"[") > MAX_NESTING and nesting(text) > MAX_NESTING:
        raise Unreadable(f"the JSON is nested more than {MAX_NESTING} deep")
    try:
        return msgspec.json.decode(text)
    except ValueError as error:
        raise Unreadable(f"the JSON cannot be read: {error}") from None


def opened(value: object) -> object:
    """The object or array that a text holds as JSON, which must not be changed. Else the value."""
    if isinstance(value, str) and value.lstrip().startswith(("{", "[")):
        return _held_by(value)
    return value


@lru_cache(maxsize=4)  # Several paths go into the same text, one after the other.
def _held_by(text: str) -> object:
    try:
        return parse_json(text.encode("utf-8", "surrogatepass"))
    except Unreadable:
        return text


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


def nesting(text: bytes) -> int:
    """How deep JSON text is nested, found without recursion."""
    brackets = _STRINGS_AND_FILLING.sub(b"", text)
    return max(accumulate(1 if bracket in b"[{" else -1 for bracket in brackets), default=0)
