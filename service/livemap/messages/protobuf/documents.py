"""The general reader of Protobuf, which gives a whole message, with no generated classes."""

import base64
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, Final

# It puts the files that a registry takes for granted, such as timestamp.proto, in the default pool.
import confluent_kafka.schema_registry.protobuf  # noqa: F401
from google.protobuf import descriptor_pool, json_format, message_factory
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.message import DecodeError

from livemap.errors import Unreadable
from livemap.messages.named import TYPE, about_record, named

_Converter = Callable[[Any], object]

_CACHED_KINDS: Final = 4096
# Messages that stand for one value, as they do in Protobuf's own JSON.
PLAIN_VALUES: Final = {
    f"google/protobuf/{name}.proto" for name in ("timestamp", "duration", "wrappers", "struct")
}


class ProtobufSchema:
    """Takes files as a registry serializes them. Raises ValueError if they make no schema."""

    def __init__(self, text: str, references: Mapping[str, str]) -> None:
        self._pool = descriptor_pool.DescriptorPool()
        self._added: set[str] = set()
        try:
            for name, referred in references.items():
                self._add(name, _file(referred))
            own = _file(text)
            self._add("the registered schema", own)
        except (TypeError, KeyError) as error:
            raise ValueError(f"is not valid Protobuf: {error!r:.200}") from None
        self._file = own
        self._kinds: dict[tuple[int, ...], Any] = {}

    def read(self, body: bytes) -> dict[str, Any]:
        """Fields have the names of the .proto file. One that can be unset, and is, is None."""
        indexes, start = message_indexes(body)
        kind = self.kind(indexes)
        try:
            return as_document(kind.FromString(body[start:]))
        except (DecodeError, ValueError, json_format.Error) as error:
            raise Unreadable(f"the Protobuf does not match its schema: {error!s:.200}") from None

    def kind(self, indexes: tuple[int, ...]) -> Any:
        """The class of the message at these indexes. Raises `Unreadable` if there is none."""
        return self._kinds.get(indexes) or self._kinds.setdefault(indexes, self._kind(indexes))

    def _kind(self, indexes: tuple[int, ...]) -> Any:
        name, choices = self._file.package, self._file.message_type
        for index in indexes:
            if not 0 <= index < len(choices):
                raise Unreadable(f"the Protobuf schema has no message at {list(indexes)!s:.60}")
            name, choices = f"{name}.{choices[index].name}", choices[index].nested_type
        return message_factory.GetMessageClass(self._pool.FindMessageTypeByName(name.lstrip(".")))

    def _add(self, name: str, file: FileDescriptorProto) -> None:
        if name in self._added:
            return
        self._added.add(name)
        for needed in file.dependency:
            if needed not in self._added:
                built_in = descriptor_pool.Default().FindFileByName(needed).serialized_pb
                self._add(needed, FileDescriptorProto.FromString(built_in))
        file.name = name
        self._pool.Add(file)


def _file(text: str) -> FileDescriptorProto:
    try:
        return FileDescriptorProto.FromString(base64.b64decode(text, validate=True))
    except (ValueError, DecodeError):
        raise ValueError(
            "is Protobuf, but not in the compiled form: the registry must offer format=serialized"
        ) from None


def message_indexes(body: bytes) -> tuple[tuple[int, ...], int]:
    """Which of the file's messages this is, from the outermost in, and where its bytes begin."""
    count, at = _zigzag(body, 0)
    if count < 0:
        raise Unreadable("the Protobuf message does not begin with Confluent's message indexes")
    indexes = []
    for _ in range(count):
        index, at = _zigzag(body, at)
        indexes.append(index)
    return tuple(indexes or [0]), at


def _zigzag(body: bytes, start: int) -> tuple[int, int]:
    value = 0
    for size, byte in enumerate(body[start : start + 5]):
        value |= (byte & 0x7F) << 7 * size
        if byte < 0x80:
            return (value >> 1) ^ -(value & 1), start + size + 1
    raise Unreadable("the Protobuf message is cut short in its message indexes")


def as_document(message: Any) -> dict[str, Any]:
    """Not `MessageToDict`, which leaves an unset field out: a delete would look like a fault."""
    kind = message.DESCRIPTOR
    fields = {
        name: None if optional and not message.HasField(name) else convert(getattr(message, name))
        for name, optional, convert in _layout(kind)
    }
    return named(fields, about_message(kind, *map(message.WhichOneof, oneofs_of(kind))))


@lru_cache(_CACHED_KINDS)
def oneofs_of(kind: Any) -> tuple[str, ...]:
    """Their names, without those that the compiler makes up for `optional` fields."""
    return tuple(it.name for it in kind.oneofs if len(it.fields) > 1 or it.name[0] != "_")


@lru_cache(_CACHED_KINDS)
def about_message(kind: Any, *cases: str | None) -> dict[str, Any]:
    """What paths find beside the fields, if each of its oneofs has this case."""
    about = about_record(kind.name)
    if len(cases) == 1 and cases[0]:
        about[TYPE] = cases[0]
    return about | {name: {TYPE: case} for name, case in zip(oneofs_of(kind), cases, strict=True)}


@lru_cache(_CACHED_KINDS)
def _layout(kind: Any) -> list[tuple[str, bool, _Converter]]:
    """Each field's name, whether it can be unset, and how to make its value plain."""
    return [
        (field.name, field.has_presence and not field.has_default_value, _converter(field))
        for field in kind.fields
    ]


def _converter(field: Any) -> _Converter:
    if field.message_type and field.message_type.GetOptions().map_entry:
        entry = _member_converter(field.message_type.fields_by_name["value"])
        return lambda value: {str(key): entry(value[key]) for key in sorted(value)}
    member = _member_converter(field)
    return (lambda value: list(map(member, value))) if field.is_repeated else member


def _member_converter(field: Any) -> _Converter:
    if field.enum_type:
        names = {value.number: value.name for value in reversed(field.enum_type.values)}
        return lambda number: names.get(number, number)
    if not field.message_type:
        return lambda value: value
    return (
        json_format.MessageToDict if field.message_type.file.name in PLAIN_VALUES else as_document
    )
