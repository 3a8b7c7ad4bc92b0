"""Taking only the wanted values from a JSON object, with types that are made for the paths."""

from typing import Any, Final

import msgspec
from mypy_extensions import i64

import livemap
from livemap.messages.json.documents import MAX_NESTING, nesting
from livemap.messages.json.layouts import LayoutReader
from livemap.messages.paths import MISSING, Path
from livemap.messages.quick import QuickReader, Wanted

_MOST_STEPS: Final = 4
"""Below a member. Each one more doubles the ways in which dots may be part of names."""
_OPENING_BRACE: Final = 0x7B


class _Object:
    """The wanted members of an object, as a type that msgspec decodes into.

    `rests` are the paths' remaining steps.
    """

    def __init__(self, rests: list[list[str]]) -> None:
        below: dict[str, list[list[str]]] = {}
        for rest in rests:
            for size in range(1, len(rest) + 1):
                below.setdefault(".".join(rest[:size]), []).append(rest[size:])
        self.attributes = {name: f"member_{place}" for place, name in enumerate(below)}
        self.inner = {
            name: _Object(each)
            for name, each in below.items()
            if all(0 < len(rest) <= _MOST_STEPS for rest in each)
        }
        members = [(self.attributes[name], self._type_of(name), MISSING) for name in below]
        names = {attribute: name for name, attribute in self.attributes.items()}
        self.kind: Any = msgspec.defstruct("Members", members, rename=names, gc=False)

    def _type_of(self, name: str) -> Any:
        if name not in self.inner:
            return Any
        kind: Any = self.inner[name].kind
        for other in (list, str, int, float, bool, None):
            kind |= other
        return kind


class _Turn:
    """One member that a path may go on through, after `at` of its steps."""

    def __init__(self, path: Path, at: int, size: int, holder: _Object) -> None:
        name = ".".join(path.steps[at : at + size])
        inner = holder.inner.get(name)
        self.attribute = holder.attributes[name]
        self.at: i64 = at + size
        self.kind: object = None if inner is None else inner.kind
        self.then = None if inner is None else _Turn(path, at + size, 1, inner)
        more = at + size < len(path.steps)
        self.otherwise = _Turn(path, at, size + 1, holder) if more else None


class _Route:
    def __init__(self, wanted: Wanted, top: _Object) -> None:
        self.slot: i64 = wanted.slot
        self.path = wanted.path
        self.first = _Turn(wanted.path, 0, 1, top)


class JsonReader(QuickReader):
    """It declines only what is not one JSON object. Texts that it skips need not be UTF-8.

    Raises:
        ValueError: a name has a character that JSON must escape.
    """

    def __init__(self, slots: int, wanted: list[Wanted]) -> None:
        super().__init__(slots)
        top = _Object([each.path.steps for each in wanted])
        self._decode: Final = msgspec.json.Decoder(top.kind).decode
        self._routes: Final = [_Route(each, top) for each in wanted]

    def read(self, data: bytes, start: i64) -> bool:
        text = data[start:] if start else data
        # A fixed limit: where the parser runs out of stack differs from one call to the next.
        may_be_deep = len(text) > 2 * MAX_NESTING and _opening_brackets(text) > MAX_NESTING
        if may_be_deep and nesting(text) > MAX_NESTING:
            return False
        try:
            top = self._decode(text)
        except ValueError:
            return False
        for route in self._routes:
            self.values[route.slot] = _follow(route.path, route.first, top)
        return True


def _follow(path: Path, turn: _Turn, holder: object) -> object:
    """`Path.walk`, through an object that has only the wanted members."""
    found = getattr(holder, turn.attribute)
    if turn.then is not None and type(found) is turn.kind:
        found = _follow(path, turn.then, found)
    elif turn.otherwise is not None:
        found = path.walk(found, turn.at)
    if found is MISSING and turn.otherwise is not None:
        return _follow(path, turn.otherwise, holder)
    return found


def json_reader(slots: int, wanted: list[Wanted]) -> QuickReader | None:
    """None if a name has a character that JSON must escape, which msgspec does not allow."""
    try:
        parser = JsonReader(slots, wanted)
    except ValueError:
        return None
    # Stepping over bytes is quicker than msgspec only when it is compiled.
    return LayoutReader(parser, wanted) if livemap.COMPILED else parser


def _opening_brackets(text: bytes) -> i64:
    found: i64 = 0
    for byte in text:
        if i64(byte) | 0x20 == _OPENING_BRACE:  # [ and { differ in that one bit
            found += 1
    return found
