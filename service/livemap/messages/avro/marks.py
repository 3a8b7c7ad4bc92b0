"""A logical type of livemap's own, through which fastavro tells of the values that it reads.

It gives each record its name, and counts the values that take no bytes: a damaged count of those
would otherwise be read for ever.
"""

from typing import Any, Final

import fastavro
from fastavro.read import LOGICAL_READERS

from livemap.errors import Unreadable
from livemap.messages.named import about_record, named

_MARK: Final = "livemap"
_MESSAGE: Final = "livemap message"  # No valid name has a space.
_SPARE_VALUES: Final = 10_000


class Allowance:
    """How many more values that take no bytes the present message may have."""

    def __init__(self) -> None:
        self._left = 0

    def renew(self, message_size: int) -> None:
        self._left = message_size + _SPARE_VALUES

    def spend(self) -> None:
        self._left -= 1
        if self._left < 0:
            raise Unreadable(f"the Avro has over {_SPARE_VALUES:,} values that take no bytes")


def marked_schema(schema: Any, types: dict[str, Any], allowance: Allowance) -> Any:
    """A record whose one field is a parsed schema, with its named `types`, marked.

    Only in a record does fastavro keep the types to which a schema, such as a union, refers.
    """
    marker = _Marker(types, allowance)
    marked = {name: marker.definition(it) for name, it in types.items()}
    marked[_MESSAGE] = marker.use(schema)
    fields = [{"name": "message", "type": _MESSAGE}]
    return fastavro.parse_schema({"type": "record", "name": "__holder", "fields": fields}, marked)


class _Marker:
    def __init__(self, types: dict[str, Any], allowance: Allowance) -> None:
        self._types = types
        self._allowance = allowance
        self._empty: dict[str, bool] = {}

    def definition(self, schema: Any) -> Any:
        if "fields" not in schema:
            return schema
        return {
            "type": "record",
            "name": schema["name"],
            "fields": [it | {"type": self.use(it["type"])} for it in schema["fields"]],
            "logicalType": _MARK,
            "about": about_record(schema["name"]),
            "allowance": self._allowance if self._takes_no_bytes(schema["name"]) else None,
        }

    def use(self, schema: Any) -> Any:
        """The schema with each record's name in place of its definition."""
        if isinstance(schema, str):
            return schema
        if isinstance(schema, list):
            return [self.use(branch) for branch in schema]
        if schema["type"] in ("record", "error"):
            return schema["name"]
        if schema["type"] == "map":
            return schema | {"values": self.use(schema["values"])}
        if schema["type"] != "array":
            return schema
        items = self._resolved(schema["items"])
        if self._takes_no_bytes(items) and "fields" not in items:
            return schema | {"items": items | {"logicalType": _MARK, "allowance": self._allowance}}
        return schema | {"items": self.use(schema["items"])}

    def _resolved(self, schema: Any) -> Any:
        return self._types.get(schema, {"type": schema}) if isinstance(schema, str) else schema

    def _takes_no_bytes(self, schema: Any) -> bool:
        schema = self._resolved(schema)
        if isinstance(schema, list):
            return False
        if schema["type"] == "fixed":  # A negative size takes what is left, and then nothing.
            return not isinstance(schema["size"], int) or schema["size"] <= 0
        if schema["type"] not in ("record", "error"):
            return bool(schema["type"] == "null")
        name = schema["name"]
        if name not in self._empty:
            self._empty[name] = True  # while it is looked into, since it may hold itself
            self._empty[name] = all(self._takes_no_bytes(it["type"]) for it in schema["fields"])
        return self._empty[name]


def _heard(value: Any, writer_schema: Any, _reader_schema: Any) -> Any:
    if isinstance(allowance := writer_schema.get("allowance"), Allowance):
        allowance.spend()
    return named(value, writer_schema["about"]) if isinstance(value, dict) else value


LOGICAL_READERS.update({f"{kind}-{_MARK}": _heard for kind in ("record", "null", "fixed")})
