"""An Avro schema, derived from the types of a record's fields."""

from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Final, Union, get_args, get_origin

import msgspec

_PRIMITIVES: Final = {
    str: "string",
    int: "long",
    float: "double",
    bool: "boolean",
    NoneType: "null",
}


def schema_of(record: type[msgspec.Struct], namespace: str) -> dict[str, Any]:
    """Fields keep their order and their defaults. `Annotated[int, "int"]` names an Avro type."""
    schema: dict[str, Any] = _schema(record, set())
    return {"type": "record", "name": schema["name"], "namespace": namespace} | schema


def leading_fields(schema: Any, counts: Mapping[str, int]) -> Any:
    """For a writer only: with no defaults, and only so many fields of each record that is named."""
    if isinstance(schema, list):
        return [leading_fields(each, counts) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if "fields" in schema:
        schema = schema | {"fields": schema["fields"][: counts.get(schema["name"])]}
    return {key: leading_fields(part, counts) for key, part in schema.items() if key != "default"}


def _schema(kind: Any, defined: set[type]) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return arguments[1]
    if origin is list:
        return {"type": "array", "items": _schema(arguments[0], defined)}
    if origin in (Union, UnionType):
        # A default must be of a union's first branch, and an optional field's default is None.
        branches = sorted(arguments, key=lambda branch: branch is not NoneType)
        return [_schema(branch, defined) for branch in branches]
    if kind in _PRIMITIVES:
        return _PRIMITIVES[kind]
    if kind in defined:
        return kind.__name__
    defined.add(kind)
    fields = [_field(field, defined) for field in msgspec.structs.fields(kind)]
    return {"type": "record", "name": kind.__name__, "fields": fields}


def _field(field: msgspec.structs.FieldInfo, defined: set[type]) -> dict[str, Any]:
    described = {"name": field.name, "type": _schema(field.type, defined)}
    if field.required:
        return described
    factory = field.default_factory
    default = field.default if factory is msgspec.NODEFAULT else factory()
    return described | {"default": msgspec.to_builtins(default)}
