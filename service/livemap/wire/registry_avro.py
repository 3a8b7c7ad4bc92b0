"""Reading Avro in Confluent's framing, with schemas from a registry."""

import io
import json
from collections.abc import Callable
from functools import lru_cache
from typing import Any, Final, NamedTuple

import fastavro
from fastavro import _read_py
from fastavro.types import Schema

from livemap.errors import Unreadable
from livemap.wire.documents import MAX_NESTING
from livemap.wire.schemas import EVENT_SCHEMA, REGISTRY_PREFIX_SIZE

SchemaLookup = Callable[[int], list[str]]
"""From an id to the texts of the schemas that it refers to, and then its own.

Raises `Unreadable` if there is no such Avro schema, and `Unavailable` if that cannot be told now.
"""

_CACHED_SCHEMAS: Final = 4096


class _Known(NamedTuple):
    schema: Schema
    is_own_event: bool
    recursive: bool


class RegistryAvro:
    """Asks for each schema once. An unknown id is asked for again: it may be registered since."""

    def __init__(self, lookup: SchemaLookup) -> None:
        self._lookup = lookup
        self._known = lru_cache(_CACHED_SCHEMAS)(self._learn)

    def is_own_event(self, value: bytes) -> bool:
        return self._known(value[:REGISTRY_PREFIX_SIZE]).is_own_event

    def decode(self, value: bytes) -> dict[str, Any]:
        known = self._known(value[:REGISTRY_PREFIX_SIZE])
        body = io.BytesIO(value[REGISTRY_PREFIX_SIZE:])
        try:
            # The compiled reader has no limit on depth, and would overflow the C stack.
            read = _read_py.schemaless_reader if known.recursive else fastavro.schemaless_reader
            document = read(body, known.schema, None)
        except Exception as error:  # noqa: BLE001 (damage can raise nearly anything in fastavro)
            raise Unreadable(f"the Avro does not match its schema: {error!r:.200}") from None
        if not isinstance(document, dict):
            raise Unreadable("the Avro value is not a record")
        if body.read(1):
            raise Unreadable("the Avro record has bytes left over")
        if _deeper_than(document, MAX_NESTING):
            raise Unreadable(f"the Avro record is nested more than {MAX_NESTING} deep")
        return document

    def _learn(self, prefix: bytes) -> _Known:
        if len(prefix) < REGISTRY_PREFIX_SIZE:
            raise Unreadable("the message is cut short before its schema id")
        schema_id = int.from_bytes(prefix, "big")
        texts = self._lookup(schema_id)
        try:
            named: dict[str, Any] = {}
            for text in texts:
                schema = fastavro.parse_schema(json.loads(text), named)
        except Exception as error:  # noqa: BLE001 (as above)
            raise Unreadable(f"schema {schema_id} is not valid Avro: {error!r:.200}") from None
        is_own = json.loads(texts[-1]) == json.loads(EVENT_SCHEMA)
        return _Known(schema, is_own, _holds_itself(schema, named, frozenset()))


def _holds_itself(schema: Any, named: dict[str, Any], within: frozenset[str]) -> bool:
    if isinstance(schema, str):
        return schema in within or (schema in named and _holds_itself(named[schema], named, within))
    if isinstance(schema, list):
        parts = schema
    elif "fields" in schema:
        parts, within = [field["type"] for field in schema["fields"]], within | {schema["name"]}
    else:
        parts = [schema[key] for key in ("items", "values") if key in schema]
    return any(_holds_itself(part, named, within) for part in parts)


def _deeper_than(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    members = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_deeper_than(member, levels - 1) for member in members)
