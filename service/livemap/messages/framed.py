"""Reading messages in Confluent's framing, with schemas from a registry."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, Final, NamedTuple

from livemap.errors import Unreadable
from livemap.messages.avro.documents import avro_reader, is_event_schema
from livemap.messages.json.documents import parse_json
from livemap.wire.schemas import REGISTRY_PREFIX_SIZE


class RegisteredSchema(NamedTuple):
    kind: str
    """AVRO, JSON or PROTOBUF, as the registry says it."""
    text: str
    references: dict[str, str]
    """The texts that it needs, by the name that it gives them. Each comes after those it needs."""


SchemaLookup = Callable[[int], RegisteredSchema]
"""Raises `Unreadable` if no schema has this id, and `Unavailable` if that cannot be told now."""

_CACHED_SCHEMAS: Final = 4096


class _Known(NamedTuple):
    read: Callable[[bytes], object]
    is_own_event: bool = False


class FramedReader:
    """Asks for each schema once. An unknown id is asked for again: it may be registered since."""

    def __init__(self, lookup: SchemaLookup) -> None:
        self._lookup = lookup
        self._known = lru_cache(_CACHED_SCHEMAS)(self._learn)

    def is_own_event(self, value: bytes) -> bool:
        return self._known(value[:REGISTRY_PREFIX_SIZE]).is_own_event

    def read(self, value: bytes) -> object:
        """The message, as dictionaries and lists."""
        return self._known(value[:REGISTRY_PREFIX_SIZE]).read(value[REGISTRY_PREFIX_SIZE:])

    def decode(self, value: bytes) -> dict[str, Any]:
        """`read`, for a message that must be one record."""
        document = self.read(value)
        if not isinstance(document, dict):
            raise Unreadable("the value is not a record")
        return document

    def _learn(self, prefix: bytes) -> _Known:
        if len(prefix) < REGISTRY_PREFIX_SIZE:
            raise Unreadable("the message is cut short before its schema id")
        schema_id = int.from_bytes(prefix, "big")
        kind, text, references = self._lookup(schema_id)
        try:
            if kind == "AVRO":
                return _Known(avro_reader([*references.values(), text]), is_event_schema(text))
            if kind == "PROTOBUF":
                # Imported here: most runs never need the library.
                from livemap.messages.protobuf.documents import ProtobufReader

                return _Known(ProtobufReader(text, references).read)
        except ValueError as error:
            raise Unreadable(f"schema {schema_id} {error}") from None
        if kind == "JSON":
            return _Known(parse_json)
        raise Unreadable(f"schema {schema_id} is {kind!r:.40}, not Avro, JSON Schema or Protobuf")
