"""The general reader of Avro, which gives a whole message as dictionaries and lists."""

import io
import json
from collections.abc import Callable
from typing import Any

import fastavro
from fastavro import _read_py

from livemap.errors import Unreadable
from livemap.messages.avro.marks import Allowance, marked_schema
from livemap.messages.json.documents import MAX_NESTING
from livemap.wire.schemas import DETAILED_SCHEMA, EVENT_SCHEMA


def is_event_schema(text: str) -> bool:
    return json.loads(text) in (json.loads(EVENT_SCHEMA), json.loads(DETAILED_SCHEMA))


def parse_schemas(texts: list[str]) -> tuple[Any, dict[str, Any]]:
    """The last of these schemas, and all their named types. Raises ValueError."""
    try:
        named: dict[str, Any] = {}
        for text in texts:
            schema = fastavro.parse_schema(json.loads(text), named)
    except Exception as error:  # noqa: BLE001 (damage can raise nearly anything in fastavro)
        raise ValueError(f"is not valid Avro: {error!r:.200}") from None
    return schema, named


def document_reader(schema: Any, named: dict[str, Any]) -> Callable[[bytes], object]:
    """What reads a whole message, or raises `Unreadable`. This itself raises ValueError."""
    allowance = Allowance()
    try:
        holder = marked_schema(schema, named, allowance)
        recursive = _holds_itself(schema, named, set(), set())
    except RecursionError:
        raise ValueError("is nested too deeply") from None
    # The compiled reader has no limit on depth, and would overflow the C stack.
    parse = _read_py.schemaless_reader if recursive else fastavro.schemaless_reader

    def read(data: bytes) -> object:
        body = io.BytesIO(data)
        allowance.renew(len(data))
        try:
            held: Any = parse(body, holder, None)
            [document] = held.values()
        except Unreadable:
            raise
        except EOFError:
            raise Unreadable("the Avro does not match its schema: it is cut short") from None
        except Exception as error:  # noqa: BLE001 (as above)
            raise Unreadable(f"the Avro does not match its schema: {error!r:.200}") from None
        if body.read(1):
            raise Unreadable("the Avro record has bytes left over")
        if _deeper_than(document, MAX_NESTING):
            raise Unreadable(f"the Avro record is nested more than {MAX_NESTING} deep")
        return document

    return read


def _holds_itself(schema: Any, named: dict[str, Any], within: set[str], clear: set[str]) -> bool:
    """`clear` gathers the names that are known not to, so that each is looked into once."""
    if isinstance(schema, str):
        if schema in within:
            return True
        if schema in clear or schema not in named:
            return False
        clear.add(schema)
        return _holds_itself(named[schema], named, within, clear)
    if isinstance(schema, list):
        parts = schema
    elif "fields" in schema:
        parts, within = [field["type"] for field in schema["fields"]], within | {schema["name"]}
    else:
        parts = [schema[key] for key in ("items", "values") if key in schema]
    return any(_holds_itself(part, named, within, clear) for part in parts)


def _deeper_than(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    members = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_deeper_than(member, levels - 1) for member in members)
