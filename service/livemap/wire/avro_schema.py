"""An Avro schema, derived from the types of a record's fields."""

from collections.abc import Collection
from dataclasses import dataclass, field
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


def schema_of(
    record: type[msgspec.Struct],
    namespace: str,
    *,
    defaults: bool = True,
    without: Collection[tuple[type, str]] = (),
) -> dict[str, Any]:
    """The Avro schema of a record's type.

    Fields keep their order. `Annotated[int, "int"]` names an Avro type.

    Args:
        defaults: whether to give them. Only a reader's schema, or a registry's, needs them.
        without: fields to leave out, by record and name.
    """
    schema: dict[str, Any] = _Deriver(defaults, without).schema(record)
    return {"type": "record", "name": schema["name"], "namespace": namespace} | schema


@dataclass
class _Deriver:
    defaults: bool
    without: Collection[tuple[type, str]]
    defined: set[type] = field(default_factory=set)

    def schema(self, kind: Any) -> Any:
        origin, arguments = get_origin(kind), get_args(kind)
        if origin is Annotated:
            return arguments[1]
        if origin is list:
            return {"type": "array", "items": self.schema(arguments[0])}
        if origin in (Union, UnionType):
            # A default must be of a union's first branch, and an optional field's is None.
            branches = sorted(arguments, key=lambda branch: branch is not NoneType)
            return [self.schema(branch) for branch in branches]
        if kind in _PRIMITIVES:
            return _PRIMITIVES[kind]
        if kind in self.defined:
            return kind.__name__
        self.defined.add(kind)
        fields = [f for f in msgspec.structs.fields(kind) if (kind, f.name) not in self.without]
        return {"type": "record", "name": kind.__name__, "fields": list(map(self._field, fields))}

    def _field(self, info: msgspec.structs.FieldInfo) -> dict[str, Any]:
        described = {"name": info.name, "type": self.schema(info.type)}
        if info.required or not self.defaults:
            return described
        factory = info.default_factory
        default = info.default if factory is msgspec.NODEFAULT else factory()
        return described | {"default": msgspec.to_builtins(default)}
