"""Turning a writer's schema, once, into the steps that pass over or take each of its values."""

from functools import partial
from typing import Any, Final

from fastavro.read import LOGICAL_READERS

from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.messages.avro import quick
from livemap.messages.avro.quick import NO_SLOT, AvroReader, Step
from livemap.messages.named import about_record
from livemap.messages.paths import EMPTIED, MISSING
from livemap.messages.quick import IF_PLAIN, TIME, Wanted
from livemap.wire.cursor import Cursor

_MOST_STEPS: Final = 5000
"""A named type is spelled out wherever it is used, so a short schema could give any number."""
_DEEPEST: Final = 32
_DAY: Final = 86_400_000_000
# For each logical type that is a number: the microseconds in its unit, and its range in those.
_TIMES: Final = {
    "long-timestamp-millis": (1000, MIN_TIME, MAX_TIME),
    "long-timestamp-micros": (1, MIN_TIME, MAX_TIME),
    "long-local-timestamp-millis": (1000, MIN_TIME, MAX_TIME),
    "long-local-timestamp-micros": (1, MIN_TIME, MAX_TIME),
    "int-date": (_DAY, MIN_TIME, MAX_TIME),
    "int-time-millis": (1000, 0, _DAY - 1),
    "long-time-micros": (1, 0, _DAY - 1),
}
_KINDS: Final = {
    "string": (quick.TEXT, 0),
    "int": (quick.NUMBER, 0),
    "long": (quick.NUMBER, 0),
    "enum": (quick.SYMBOL, 0),
    "boolean": (quick.BOOLEAN, 0),
    "float": (quick.REAL, 4),
    "double": (quick.REAL, 8),
    "bytes": (quick.BYTES, -1),
    "fixed": (quick.BYTES, 0),
}


class _TooLarge(Exception):
    pass


def avro_reader(
    schema: Any, named: dict[str, Any], slots: int, wanted: list[Wanted], cursor: Cursor
) -> AvroReader | None:
    """A reader for a schema that fastavro has parsed. None if it would decline every message."""
    try:
        steps = _Planner(named).message(schema, wanted)
    except (_TooLarge, RecursionError):
        return None
    if any(step.kind == quick.DECLINE for step in steps):
        return None
    return AvroReader(slots, steps, cursor)


class _Planner:
    """Its methods take what is wanted at or below a value, and how many names led there."""

    def __init__(self, named: dict[str, Any]) -> None:
        self._named = named
        self._within: list[str] = []
        self._planned = 0

    def message(self, schema: Any, wanted: list[Wanted]) -> list[Step]:
        schema = self._resolved(schema)
        if isinstance(schema, list):
            return [_union([self.message(branch, wanted) for branch in schema])]
        return self._record(schema, wanted, 0) if schema["type"] == "record" else _declined()

    def _resolved(self, schema: Any) -> Any:
        return self._named.get(schema, {"type": schema}) if isinstance(schema, str) else schema

    def _value(self, schema: Any, wanted: list[Wanted], depth: int) -> list[Step]:
        self._planned += 1
        if self._planned > _MOST_STEPS:
            raise _TooLarge
        schema = self._resolved(schema)
        if isinstance(schema, list):
            return [_union([self._value(branch, wanted, depth) for branch in schema])]
        here = [each for each in wanted if len(each.path.steps) == depth]
        below = [each for each in wanted if len(each.path.steps) > depth]
        kind = schema["type"]
        if kind == "null":
            return _constants(here, None) + _constants(below, EMPTIED)
        if kind == "string" and below and "logicalType" not in schema:
            step = Step(quick.HOLDER)
            step.inside, step.size = wanted, depth
            return [step]
        if kind in _KINDS:
            return _constants(below, MISSING) + _scalar(schema, here)
        # Only the general reader builds a whole record or collection.
        if any(each.use != IF_PLAIN for each in here):
            return _declined()
        name = schema.get("name", "")
        if len(self._within) >= _DEEPEST or (name and name in self._within):
            return _declined()
        self._within.append(name)
        inner = self._record if kind == "record" else self._collection
        steps = inner(schema, below, depth)
        self._within.pop()
        return _constants(here, MISSING) + steps

    def _record(self, schema: Any, wanted: list[Wanted], depth: int) -> list[Step]:
        names = [field["name"] for field in schema["fields"]]
        if any("." in name for name in names):
            return _declined()
        absent = [each for each in wanted if each.path.steps[depth] not in names]
        about = about_record(schema["name"])
        steps = [step for it in absent for step in _constants([it], it.path.walk(about, depth))]
        for field in schema["fields"]:
            inside = [each for each in wanted if each.path.steps[depth] == field["name"]]
            steps += self._value(field["type"], inside, depth + 1)
        return steps

    def _collection(self, schema: Any, wanted: list[Wanted], depth: int) -> list[Step]:
        if schema["type"] == "array" and not wanted:
            step = Step(quick.ARRAY)
            # Only the general reader limits the items that take no bytes.
            steps = self._value(schema["items"], [], depth)
            is_empty = all(it.kind == quick.BYTES and it.size == 0 for it in steps)
            step.branches = [_declined() if is_empty else steps]
            return [step]
        # After a map's key, a further step may also be the rest of that key.
        if schema["type"] != "map" or any(len(each.path.steps) > depth + 1 for each in wanted):
            return _declined()
        step = Step(quick.MAP)
        step.branches = [self._value(schema["values"], [], depth)]
        step.by_key = {
            each.path.steps[depth]: self._value(schema["values"], [each], depth + 1)
            for each in wanted
        }
        return [*_constants(wanted, MISSING), step]


def _scalar(schema: Any, here: list[Wanted]) -> list[Step]:
    kind, size = _KINDS[schema["type"]]
    logical = f"{schema['type']}-{schema.get('logicalType')}"
    convert: Any = LOGICAL_READERS.get(logical)
    if convert and here and here[0].use == IF_PLAIN:
        return _constants(here, MISSING) + _scalar(schema, [])
    step = Step(kind, here[0].slot, here[0].use) if here else Step(kind)
    if schema["type"] == "fixed":
        size = schema["size"]
        if type(size) is not int or not 0 <= size < 2**31:  # fastavro checks it only as it reads.
            return _declined()
    step.size = size
    if kind == quick.SYMBOL:
        step.symbols, step.least, step.most = schema["symbols"], 0, len(schema["symbols"]) - 1
    if logical == "string-uuid":
        step.kind = quick.UUID
    elif logical in _TIMES:
        step.size, earliest, latest = _TIMES[logical]
        step.least, step.most = earliest // step.size, latest // step.size
    elif convert and kind != quick.BYTES:  # one that a later fastavro has added
        return _declined()
    if logical.startswith("long-timestamp-") and convert and step.use == TIME:
        step.kind = quick.INSTANT
    elif convert and (step.slot != NO_SLOT or not _always_converts(schema)):
        step.convert = partial(convert, writer_schema=schema, reader_schema=None)
    return [step]


def _always_converts(schema: Any) -> bool:
    numbers = [schema.get("precision"), schema.get("scale", 0)]
    sound = all(type(n) is int and 0 <= n <= 1000 for n in numbers) and numbers[0] > 0
    return schema["logicalType"] == "decimal" and sound


def _union(branches: list[list[Step]]) -> Step:
    step = Step(quick.UNION)
    step.branches = branches
    return step


def _constants(wanted: list[Wanted], value: object) -> list[Step]:
    steps = [Step(quick.CONSTANT, each.slot) for each in wanted]
    for step in steps:
        step.given = value
    return steps


def _declined() -> list[Step]:
    return [Step(quick.DECLINE)]
