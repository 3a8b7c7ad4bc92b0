"""From a message to an event. The first byte tells the format."""

import codecs
from typing import Any, Final

from mypy_extensions import i64

from livemap.errors import Unreadable
from livemap.wire.avro_event import EventReader
from livemap.wire.documents import MAX_NESTING, json_parser, nesting
from livemap.wire.event import Event
from livemap.wire.fields import Fields
from livemap.wire.record import Record
from livemap.wire.registry_avro import RegistryAvro
from livemap.wire.schemas import EVENT_PREFIX, REGISTRY_PREFIX_SIZE, SINGLE_OBJECT_MARK

MAX_MESSAGE_BYTES: Final = 1024 * 1024
_OPENING_BRACE: Final = 0x7B


class Decoder:
    """Reads livemap's own Avro, any JSON, and any Avro in Confluent's framing."""

    def __init__(self, fields: Fields | None = None, registry: RegistryAvro | None = None) -> None:
        self._fields = fields or Fields()
        self._registry = registry
        self._prefix = EVENT_PREFIX
        self._own = EventReader()
        inside = [field for field in self._fields.all() if field.in_document]
        self._parse = json_parser([f.steps for f in inside] + [[f.path] for f in inside])

    def decode(self, record: Record) -> Event | None:
        """None for a record that is rightly no event, such as a tombstone.

        Raises:
            Unreadable: the record will never be an event.
            Unavailable: its schema cannot be had now.
        """
        return self.decode_value(record.value(), record)

    def decode_value(self, value: bytes | None, record: Record) -> Event | None:
        """`decode`, for a caller that has the record's value at hand."""
        if value is None:
            return None
        if len(value) > MAX_MESSAGE_BYTES:
            raise Unreadable(
                f"the message has {len(value):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}"
            )
        if value.startswith(self._prefix):
            return self._own.read(value, len(self._prefix))
        if not value:
            raise Unreadable("the message is empty")
        if value[0] == 0:
            return self._decode_framed(value, record)
        if value[0] != _OPENING_BRACE:
            value = _json_start(value)
        return self._fields.read(self._parse_json(value), record)

    def _parse_json(self, text: bytes) -> dict[str, Any]:
        # A fixed limit: where the parser runs out of stack differs from one call to the next.
        may_be_deep = len(text) > 2 * MAX_NESTING and _opening_brackets(text) > MAX_NESTING
        if may_be_deep and nesting(text) > MAX_NESTING:
            raise Unreadable(f"the JSON is nested more than {MAX_NESTING} deep")
        try:
            return self._parse(text)
        except ValueError as error:
            raise Unreadable(f"the JSON cannot be read: {error}") from None

    def _decode_framed(self, value: bytes, record: Record) -> Event | None:
        if self._registry is None:
            raise Unreadable(
                "the message may be Avro in Confluent's framing: give --schema-registry"
            )
        if self._fields.own and self._registry.is_own_event(value):
            return self._own.read(value, REGISTRY_PREFIX_SIZE)
        return self._fields.read(self._registry.decode(value), record)


def _opening_brackets(text: bytes) -> i64:
    found: i64 = 0
    for byte in text:
        if i64(byte) | 0x20 == _OPENING_BRACE:  # [ and { differ in that one bit
            found += 1
    return found


def _json_start(value: bytes) -> bytes:
    """The JSON object after a byte-order mark or white space."""
    text = value.removeprefix(codecs.BOM_UTF8).lstrip()
    if text.startswith(b"{"):
        return text
    if value.startswith(SINGLE_OBJECT_MARK):
        raise Unreadable(
            f"the Avro schema with fingerprint {value[2:10].hex()} is not that of event format "
            "version 1: it may come from a newer livemap"
        )
    raise Unreadable(f"the message is neither Avro nor a JSON object: it begins {value[:16]!r}")
