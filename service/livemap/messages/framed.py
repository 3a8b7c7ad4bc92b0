"""Reading messages in Confluent's framing, with schemas from a registry."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, Final, NamedTuple
from uuid import UUID

from livemap.errors import Unreadable
from livemap.messages.avro.documents import document_reader, is_event_schema, parse_schemas
from livemap.messages.avro.plan import avro_reader
from livemap.messages.json.documents import parse_json
from livemap.messages.json.quick import json_reader
from livemap.messages.quick import QuickReader, Wanted
from livemap.wire.cursor import Cursor
from livemap.wire.schemas import REGISTRY_PREFIX_SIZE


class RegisteredSchema(NamedTuple):
    kind: str
    """AVRO, JSON or PROTOBUF, as the registry says it."""
    text: str
    references: dict[str, str]
    """The texts that it needs, by the name that it gives them. Each comes after those it needs."""


SchemaLookup = Callable[[int | str], RegisteredSchema]
"""Takes an id or a GUID.

Raises `Unreadable` if no schema has this id, and `Unavailable` if that cannot be told now.
"""

Planner = Callable[[int, list[Wanted], Cursor], QuickReader | None]
"""Makes a quick reader of these values, if it can."""

_CACHED_SCHEMAS: Final = 4096
_BEFORE_GUID: Final = b"\x01"
_GUID_PREFIX_SIZE: Final = 17


class Frame(NamedTuple):
    """All messages that begin with `header` have the same shape."""

    header: bytes
    plan: Planner
    is_own_event: bool = False
    omits_zeros: bool = False
    """Whether a number that was never set is read as 0."""


class _Known(NamedTuple):
    read: Callable[[bytes], object]
    frame: Callable[[bytes], Frame]


def prefix_of(value: bytes) -> bytes:
    """The part of a message that names its schema, by an id or by a GUID."""
    return value[: _GUID_PREFIX_SIZE if value.startswith(_BEFORE_GUID) else REGISTRY_PREFIX_SIZE]


class FramedReader:
    """Asks for each schema once. An unknown id is asked for again: it may be registered since."""

    def __init__(self, lookup: SchemaLookup) -> None:
        self._lookup = lookup
        self._known = lru_cache(_CACHED_SCHEMAS)(self._learn)

    def frame(self, value: bytes) -> Frame:
        return self._known(prefix_of(value)).frame(value)

    def read(self, value: bytes) -> object:
        """The message, as dictionaries and lists."""
        prefix = prefix_of(value)
        return self._known(prefix).read(value[len(prefix) :])

    def decode(self, value: bytes) -> dict[str, Any]:
        """`read`, for a message that must be one record."""
        document = self.read(value)
        if not isinstance(document, dict):
            raise Unreadable("the value is not a record")
        return document

    def _learn(self, prefix: bytes) -> _Known:
        has_guid = prefix.startswith(_BEFORE_GUID)
        if len(prefix) < (_GUID_PREFIX_SIZE if has_guid else REGISTRY_PREFIX_SIZE):
            raise Unreadable("the message is cut short before its schema id")
        schema_id = str(UUID(bytes=prefix[1:])) if has_guid else int.from_bytes(prefix, "big")
        kind, text, references = self._lookup(schema_id)
        try:
            if kind == "AVRO":
                parsed = parse_schemas([*references.values(), text])
                frame = Frame(prefix, partial(avro_reader, *parsed), is_event_schema(text))
                return _Known(document_reader(*parsed), lambda _: frame)
            if kind == "PROTOBUF":
                return _protobuf(text, references, len(prefix))
        except ValueError as error:
            raise Unreadable(f"schema {schema_id} {error}") from None
        if kind == "JSON":
            frame = Frame(prefix, lambda slots, wanted, _: json_reader(slots, wanted))
            return _Known(parse_json, lambda _: frame)
        raise Unreadable(f"schema {schema_id} is {kind!r:.40}, not Avro, JSON Schema or Protobuf")


def _protobuf(text: str, references: dict[str, str], start: int) -> _Known:
    # Imported here: most runs never need the library.
    from livemap.messages.protobuf.documents import ProtobufSchema, message_indexes
    from livemap.messages.protobuf.plan import protobuf_reader

    schema = ProtobufSchema(text, references)

    def frame(value: bytes) -> Frame:
        indexes, size = message_indexes(value[start:])
        plan = partial(protobuf_reader, schema.kind(indexes).DESCRIPTOR)
        return Frame(value[: start + size], plan, omits_zeros=True)

    return _Known(schema.read, frame)
