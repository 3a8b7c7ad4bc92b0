"""Turning a message's descriptor, once, into tables that pass over or take each of its fields."""

from typing import Any, Final

from google.protobuf import message_factory
from google.protobuf.descriptor import FieldDescriptor as Type

from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.messages.named import TYPE
from livemap.messages.protobuf import quick
from livemap.messages.protobuf.documents import PLAIN_VALUES, about_message, as_document, oneofs_of
from livemap.messages.protobuf.quick import Default, Field, ProtobufReader, Table
from livemap.messages.quick import IF_PLAIN, TIME, Instant, Wanted
from livemap.wire.cursor import Cursor

_SIZES: Final = {
    **dict.fromkeys([Type.TYPE_DOUBLE, Type.TYPE_FIXED64, Type.TYPE_SFIXED64], 8),
    **dict.fromkeys([Type.TYPE_FLOAT, Type.TYPE_FIXED32, Type.TYPE_SFIXED32], 4),
}
_SIZED: Final = {Type.TYPE_STRING, Type.TYPE_BYTES, Type.TYPE_MESSAGE}
_RANGES: Final = {
    Type.TYPE_INT64: (-(2**63), 2**63 - 1),
    Type.TYPE_UINT64: (0, 2**63 - 1),
    Type.TYPE_INT32: (-(2**31), 2**31 - 1),
    Type.TYPE_UINT32: (0, 2**32 - 1),
}
_TAKEN_AS: Final = {
    Type.TYPE_STRING: quick.TEXT,
    Type.TYPE_BYTES: quick.BYTES,
    Type.TYPE_BOOL: quick.BOOLEAN,
    Type.TYPE_ENUM: quick.SYMBOL,
    **dict.fromkeys(_RANGES, quick.NUMBER),
}
_TIMESTAMP: Final = "google.protobuf.Timestamp"
_NANOSECONDS: Final = (quick.NANOSECONDS, 0, 10**9 - 1)
# The general reader refuses these beyond their ranges.
_BOUNDED: Final = {
    f"{_TIMESTAMP}.seconds": (quick.SECONDS, MIN_TIME // 10**6, MAX_TIME // 10**6),
    f"{_TIMESTAMP}.nanos": _NANOSECONDS,
    "google.protobuf.Duration.seconds": (quick.SECONDS, 0, MAX_TIME // 10**6),
    "google.protobuf.Duration.nanos": _NANOSECONDS,
}
_WRAPPERS: Final = {f"google.protobuf.{kind}Value" for kind in ("String", "Bool", "Int32")}
_MOST_BITS: Final = 62


def protobuf_reader(
    kind: Any, slots: int, wanted: list[Wanted], cursor: Cursor
) -> ProtobufReader | None:
    """A reader for the message with this descriptor, or None if its schema is too deep."""
    try:
        return ProtobufReader(slots, _Planner().table(kind, wanted, 0), cursor)
    except RecursionError:
        return None


class _Planner:
    """Its methods take what is wanted at or below a value, and how many names led there."""

    def __init__(self) -> None:
        self._passing: dict[str, Table] = {}

    def table(self, kind: Any, wanted: list[Wanted], depth: int) -> Table:
        if not wanted and kind.full_name in self._passing:
            return self._passing[kind.full_name]
        # An unknown field may be an extension, and takes an entry out of its map.
        strict = kind.extension_ranges or kind.GetOptions().map_entry
        table = Table(Field(quick.DECLINE if strict else quick.OTHER))
        if not wanted:
            self._passing[kind.full_name] = table
        empty = as_document(message_factory.GetMessageClass(kind)()) if wanted else {}
        table.defaults = [Default(each.slot, each.path.walk(empty, depth)) for each in wanted]
        inside = {
            field.name: [each for each in wanted if each.path.steps[depth] == field.name]
            for field in kind.fields
        }
        self._fill(table, kind, inside, depth + 1)
        _imply_cases(table, kind, wanted, depth)
        return table

    def _fill(self, table: Table, kind: Any, inside: dict[str, list[Wanted]], depth: int) -> None:
        """`inside` is what is wanted of each field."""
        single = [field for field in kind.fields if not field.is_repeated]
        taken = list(dict.fromkeys(_choice(field) for field in single if inside.get(field.name)))
        for described in kind.fields:
            field = self._field(described, inside.get(described.name, []), depth)
            if _choice(described) in taken[_MOST_BITS:]:
                field = Field(quick.DECLINE)
            elif _choice(described) in taken:
                field.once = 1 << taken.index(_choice(described))
            table.add(described.number << 3 | _wire_type(described), field)
            if described.is_repeated and described.type not in _SIZED:
                packed = Field(quick.DECLINE if field.kind == quick.DECLINE else quick.PACKED)
                packed.size = _SIZES.get(described.type, 0)
                table.add(described.number << 3 | quick.SIZED, packed)

    def _field(self, described: Any, wanted: list[Wanted], depth: int) -> Field:
        here = [each for each in wanted if len(each.path.steps) == depth]
        below = [each for each in wanted if len(each.path.steps) > depth]
        inner = described.message_type
        if described.type == Type.TYPE_GROUP:
            return Field(quick.DECLINE)
        if described.is_repeated:
            here = [each for each in here if each.use != IF_PLAIN]
            if inner and inner.GetOptions().map_entry and below and not here:
                return self._entry(inner, below, depth)
            if here or below:
                return Field(quick.DECLINE)
        if not inner:
            return Field(quick.DECLINE) if below else _scalar(described, here)
        table = self._inner_table(inner, here, below, depth)
        field = Field(quick.MESSAGE if table else quick.DECLINE)
        field.table = table
        return field

    def _inner_table(
        self, kind: Any, here: list[Wanted], below: list[Wanted], depth: int
    ) -> Table | None:
        if kind.file.name not in PLAIN_VALUES:
            # Only the general reader builds a whole message.
            whole = any(each.use != IF_PLAIN for each in here)
            return None if whole else self.table(kind, below, depth)
        if below or kind.file.name.endswith("struct.proto"):
            return None
        if not here:
            return self.table(kind, [], depth)
        table, slot = Table(Field(quick.OTHER)), here[0].slot
        if kind.full_name == _TIMESTAMP and here[0].use == TIME:
            table.instant = Instant()
            table.defaults = [Default(slot, table.instant)]
            self._fill(table, kind, {}, depth)
            for number in (1, 2):
                table.field(number << 3).once = number
        elif kind.full_name in _WRAPPERS:
            table.defaults = [Default(slot, kind.fields[0].default_value)]
            self._fill(table, kind, {"value": here}, depth)
        else:
            return None
        return table

    def _entry(self, kind: Any, wanted: list[Wanted], depth: int) -> Field:
        key, value = kind.fields_by_name["key"], kind.fields_by_name["value"]
        last_step = all(len(each.path.steps) == depth + 1 for each in wanted)
        if not (last_step and key.type == value.type == Type.TYPE_STRING):
            return Field(quick.DECLINE)
        field = Field(quick.ENTRY)
        field.table = self._entry_table(kind, [], depth)
        field.by_key = {it.path.steps[depth]: self._entry_table(kind, [it], depth) for it in wanted}
        return field

    def _entry_table(self, kind: Any, wanted: list[Wanted], depth: int) -> Table:
        table = Table(Field(quick.DECLINE))
        table.defaults = [Default(each.slot, "") for each in wanted]
        self._fill(table, kind, {"value": wanted}, depth + 1)
        table.field(1 << 3 | quick.SIZED).once = 2
        return table


def _imply_cases(table: Table, kind: Any, wanted: list[Wanted], depth: int) -> None:
    """Have each field of a `oneof` give its name to the paths that ask for the case."""
    oneofs = oneofs_of(kind)
    for oneof in oneofs:
        names = (oneof, TYPE) if len(oneofs) == 1 else (oneof,)
        asking = [each for each in wanted if each.path.steps[depth] in names]
        for described in kind.oneofs_by_name[oneof].fields if asking else ():
            about = about_message(kind, *(described.name if it == oneof else None for it in oneofs))
            field = table.field(described.number << 3 | _wire_type(described))
            field.implies = [Default(each.slot, each.path.walk(about, depth)) for each in asking]
            if described.enum_type and described.enum_type.is_closed:
                field.kind = quick.DECLINE  # An unknown value does not set the case.


def _scalar(described: Any, here: list[Wanted]) -> Field:
    if described.full_name in _BOUNDED:
        field = Field(quick.OTHER)
        field.kind, field.least, field.most = _BOUNDED[described.full_name]
        return field
    if not here:
        return Field(quick.TEXT if described.type == Type.TYPE_STRING else quick.OTHER)
    field = Field(_TAKEN_AS.get(described.type, quick.DECLINE), here[0].slot, here[0].use)
    if described.type in _RANGES:
        field.least, field.most = _RANGES[described.type]
    if described.enum_type:
        field.symbols = {it.number: it.name for it in reversed(described.enum_type.values)}
    return field


def _choice(field: Any) -> str:
    """The name of what a field's value replaces: its `oneof`, or else itself."""
    return str((field.containing_oneof or field).full_name)


def _wire_type(field: Any) -> int:
    if field.type in _SIZES:
        return quick.EIGHT_BYTES if _SIZES[field.type] == 8 else quick.FOUR_BYTES
    return quick.SIZED if field.type in _SIZED else quick.VARINT
