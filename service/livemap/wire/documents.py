"""Parsing JSON within limits, building only the parts that are asked for."""

import re
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, Final, TypedDict

import msgspec

MAX_NESTING: Final = 256

_STRINGS_AND_FILLING: Final = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++', re.DOTALL)


def json_parser(paths: Sequence[Sequence[str]]) -> Callable[[bytes], dict[str, Any]]:
    """A parser of JSON objects that keeps these paths. It raises ValueError for bad JSON."""
    return msgspec.json.Decoder(_shape(paths)).decode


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
