"""Taking only the wanted values from Protobuf, by the tables that `plan` makes of its schema."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from livemap.errors import Unreadable
from livemap.messages.quick import Instant, QuickReader
from livemap.wire.cursor import Cursor

NO_SLOT: Final = -1

# Wire types, which are a tag's lowest three bits.
VARINT: Final = 0
EIGHT_BYTES: Final = 1
SIZED: Final = 2
FOUR_BYTES: Final = 5

# The kinds of field.
TEXT: Final = 0
MESSAGE: Final = 1
NUMBER: Final = 2
"""One from `least` to `most`."""
BOOLEAN: Final = 3
SYMBOL: Final = 4
SECONDS: Final = 5
"""A NUMBER that is this part of a timestamp."""
NANOSECONDS: Final = 6
BYTES: Final = 7
PACKED: Final = 8
"""Values of `size` bytes each, or if that is 0, varints."""
ENTRY: Final = 9
"""A MESSAGE of a map, whose key says which table to read it by."""
OTHER: Final = 10
"""It is passed by its wire type."""
DECLINE: Final = 11

_DEEPEST: Final = 32
_SHORT_TAGS: Final = 128
_KEY_TAG: Final = 1 << 3 | SIZED
_LAST_SHIFT: Final = 63


class Field:
    """It reads one value into `slot`, or with NO_SLOT only checks it and passes it."""

    def __init__(self, kind: i64, slot: i64 = NO_SLOT, use: i64 = 0) -> None:
        self.kind = kind
        self.slot = slot
        self.use = use
        self.once: i64 = 0
        """A bit that may be met once in a message. A second value would change the first."""
        self.size: i64 = 0
        self.least: i64 = -(2**63)
        self.most: i64 = 2**63 - 1
        self.symbols: dict[int, str] = {}
        self.table: Table | None = None
        self.by_key: dict[str, Table] = {}
        self.implies: list[Default] | None = None
        """The values that follow from its being the case of its `oneof`."""


class Default:
    def __init__(self, slot: i64, value: object) -> None:
        self.slot = slot
        self.value = value


class Table:
    """The fields of one kind of message, by their tags."""

    def __init__(self, unknown: Field) -> None:
        self.defaults: list[Default] = []
        """The values that hold until a field says otherwise."""
        self.instant: Instant | None = None
        self._unknown: Final = unknown
        self._short: Final = vec[Field]([unknown] * _SHORT_TAGS)
        self._long: Final[dict[int, Field]] = {}

    def add(self, tag: i64, field: Field) -> None:
        if tag < _SHORT_TAGS:
            self._short[tag] = field
        else:
            self._long[tag] = field

    def field(self, tag: i64) -> Field:
        return self._short[tag] if tag < _SHORT_TAGS else self._long.get(tag, self._unknown)


class ProtobufReader(QuickReader):
    def __init__(self, slots: int, table: Table, cursor: Cursor) -> None:
        super().__init__(slots)
        self._table: Final = table
        self._cursor: Final = cursor

    def read(self, data: bytes, start: i64) -> bool:
        self._cursor.data, self._cursor.at = data, start
        try:
            return self._message(self._table, len(data), 0)
        except (Unreadable, IndexError, UnicodeDecodeError):
            return False

    def _message(self, table: Table, end: i64, depth: i64) -> bool:
        cursor, instant = self._cursor, table.instant
        for default in table.defaults:
            self.values[default.slot] = default.value
        if instant is not None:
            instant.microseconds = 0
        met: i64 = 0
        while cursor.at < end:
            tag = self._short_varint()
            field = table.field(tag)
            if met & field.once or tag < 1 << 3:
                return False
            met |= field.once
            if field.implies is not None:
                for implied in field.implies:
                    self.values[implied.slot] = implied.value
            if field.kind == TEXT:
                if field.slot == NO_SLOT:
                    cursor.skip_text(self._short_varint())
                else:
                    size = self._short_varint()
                    self.values[field.slot] = self.text(cursor, size, field.use, field.slot)
            elif not self._value(field, tag & 7, instant, depth):
                return False
        return cursor.at == end

    def _value(self, field: Field, wire_type: i64, instant: Instant | None, depth: i64) -> bool:
        cursor, kind = self._cursor, field.kind
        if kind == DECLINE:
            return False
        if wire_type == VARINT:
            return self._number(field, self._varint(), instant)
        if wire_type != SIZED:
            cursor.skip(8 if wire_type == EIGHT_BYTES else 4)
            return wire_type in (EIGHT_BYTES, FOUR_BYTES)
        size = self._short_varint()
        start = cursor.skip(size)
        end, table = cursor.at, field.table
        if table is not None:
            cursor.at = start
            if kind == ENTRY:
                if cursor.byte() != _KEY_TAG:
                    return False
                table = field.by_key.get(cursor.name(self._short_varint()), table)
                cursor.at = start
            return depth < _DEEPEST and self._message(table, end, depth + 1)
        if kind == PACKED:
            if field.size:
                return size % field.size == 0
            cursor.at = start
            while cursor.at < end:
                self._varint()
        elif field.slot != NO_SLOT:
            self.values[field.slot] = cursor.data[start:end]
        return cursor.at == end

    def _number(self, field: Field, number: i64, instant: Instant | None) -> bool:
        if not field.least <= number <= field.most:
            return False
        if instant is not None and field.kind != OTHER:
            instant.microseconds += number * 1_000_000 if field.kind == SECONDS else number // 1000
        elif field.slot == NO_SLOT:
            pass
        elif field.kind == SYMBOL:
            symbol = field.symbols.get(number)
            self.values[field.slot] = symbol
            return symbol is not None
        elif field.kind == BOOLEAN:
            self.values[field.slot] = number != 0
        else:
            self.values[field.slot] = number
        return True

    def _short_varint(self) -> i64:
        """A tag or a size, which is below 2 ** 28 in any message that is worth reading quickly."""
        value = self._cursor.byte()
        if value < 0x80:
            return value
        value &= 0x7F
        for shift in range(i64(7), 28, 7):
            byte = self._cursor.byte()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise self._cursor.problem("has a tag or a size that is out of range")

    def _varint(self) -> i64:
        """Seven bits a byte, the lowest first. The 64th bit is the sign."""
        value: i64 = 0
        for shift in range(i64(0), _LAST_SHIFT, 7):
            byte = self._cursor.byte()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        if self._cursor.byte() != 1:
            raise self._cursor.problem("has a number that is out of range")
        return value | -(2**63)
