"""The language of paths, which say where a value is in a message or in a record of a file."""

import sys
from typing import Final

from mypy_extensions import i64

from livemap.messages.json.documents import opened
from livemap.messages.named import Named
from livemap.messages.record import Record, headers_of

TOP: Final = "."
FROM_KEY: Final = "@key"
FROM_RECORD: Final = "@record"
FROM_HEADER: Final = "@header."
FROM_TOPIC: Final = "@topic"
FROM_FILE: Final = "@file"
"""A file's name, which only the reader of files can give."""
FIXED: Final = "="
JOIN: Final = "+"
OTHERWISE: Final = "|"

MISSING: Final = object()
"""What is found where there is no such path."""
EMPTIED: Final = object()
"""What is found if an object on the way is null, as `after` is in a change-data delete."""

Scope = list[object]
"""The top of a document, and then what each step of `--each` leads to, down to one element."""


def split_path(text: str) -> list[list[str]]:
    """The parts that `+` joins, each as its alternatives: `a+b|c` is [["a"], ["b", "c"]].

    A name may hold either sign, so look for the whole text first. A fixed text is never split,
    and nor is one that would have an empty piece, such as `c++`.
    """
    parts = [[name.strip() for name in part.split(OTHERWISE)] for part in text.split(JOIN)]
    is_one = text.startswith(FIXED) or parts == [[text.strip()]] or not all(map(all, parts))
    return [[text]] if is_one else parts


class Path:
    """Names joined by dots, a part of the Kafka record, or a fixed text.

    Names go on into a text that holds JSON.

    Args:
        each: the path of `--each`, if there is one. Other paths then start at the element, or
            with a leading dot at the top. Where one runs along `each`, it means the element that
            holds this one.
        literal: the text is only names, whatever it begins with.
    """

    def __init__(self, text: str, each: str | None = None, literal: bool = False) -> None:
        self.from_top = bool(each) and not literal and text.startswith(TOP)
        self.text = text if each or literal else text.removeprefix(TOP)
        self.in_document = literal or not (
            self.text in (FROM_KEY, FROM_RECORD, FROM_TOPIC)
            or self.text.startswith((FROM_HEADER, FIXED, FROM_KEY + "."))
        )
        names = self.text.removeprefix(TOP) if self.from_top else self.text
        self.steps: Final = [sys.intern(step) for step in names.split(".")]
        self._along: i64 = _steps_along(self.steps, each or "")

    def find(self, scope: Scope) -> object:
        """The value of a path that is `in_document`, or else MISSING or EMPTIED."""
        if not self.from_top:
            return self.walk(scope[-1], 0)
        depth = self._depth_in(scope)
        return self.walk(scope[depth], depth)

    def is_shared(self, each: str | None) -> bool:
        """Whether several events of one message may find the same value here."""
        if not self.in_document:
            return True
        return self.from_top and self._along < len((each or "").strip(TOP).split("."))

    def holder(self, scope: Scope) -> object:
        """The object in which the search for a path `from_top` begins."""
        return scope[self._depth_in(scope)]

    def _depth_in(self, scope: Scope) -> i64:
        depth = self._along
        while depth > 0 and scope[depth] is MISSING:  # It lies within a name that holds dots.
            depth -= 1
        return depth

    def walk(self, value: object, at: i64) -> object:
        """Go on from `value`, to which the first `at` steps have led."""
        steps = self.steps
        if at == len(steps):
            return value
        name = steps[at]
        if isinstance(value, str):
            value = opened(value)
        if isinstance(value, dict):
            while True:
                at += 1
                found = value.get(name, MISSING)
                if found is MISSING and isinstance(value, Named):
                    found = value.about.get(name, MISSING)
                if found is not MISSING:
                    found = self.walk(found, at)
                if found is not MISSING or at == len(steps):
                    return found
                name = f"{name}.{steps[at]}"  # A dot may be part of a name.
        if not isinstance(value, list):
            return EMPTIED if value is None else MISSING
        if name.isdecimal() and int(name) < len(value):
            return self.walk(value[int(name)], at + 1)
        return _attribute(value, ".".join(steps[at:]))

    def find_outside(self, record: Record) -> object:
        """The value of a path that is not `in_document`, or else MISSING."""
        if self.text == FROM_RECORD:
            milliseconds = record.timestamp()[1]
            return milliseconds if milliseconds >= 0 else MISSING
        if self.text == FROM_TOPIC:
            return record.topic()
        if self.text.startswith(FIXED):
            return self.text.removeprefix(FIXED)
        if self.text.startswith(FROM_KEY):
            key = record.key()
            return MISSING if key is None else self.walk(bytes_as_text(key), 1)
        raw = dict(headers_of(record)).get(self.text.removeprefix(FROM_HEADER))
        return MISSING if raw is None else bytes_as_text(raw)


def _steps_along(steps: list[str], each: str) -> int:
    """How many steps a path shares with `each`. A number after them picks its own element."""
    shared = 0
    for step, other in zip(steps, each.strip(TOP).split("."), strict=False):
        if step != other or not other:
            return shared - 1 if shared and step.isdecimal() else shared
        shared += 1
    return shared - 1 if shared < len(steps) and steps[shared].isdecimal() else shared


def _attribute(pairs: list[object], key: str) -> object:
    """The value in a list like OpenTelemetry's: [{"key": "id", "value": {"intValue": "7"}}]."""
    for pair in pairs:
        if isinstance(pair, dict) and pair.get("key") == key:
            value = pair.get("value")
            if not isinstance(value, dict):
                return value
            given = [member for member in value.values() if member is not None]
            return given[0] if len(given) == 1 else value
    return MISSING


def is_absent(value: object) -> bool:
    return value is None or value is MISSING or value is EMPTIED


def is_blank(value: object) -> bool:
    """Whether it is absent or an empty text, which is all that Protobuf makes of an unset one."""
    if isinstance(value, str):
        return len(value) == 0
    return len(value) == 0 if isinstance(value, bytes) else is_absent(value)


def bytes_as_text(raw: bytes) -> str:
    """Binary ids stay distinct."""
    return raw.decode("utf-8", "backslashreplace")
