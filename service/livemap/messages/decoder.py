"""From a message to its events. The first byte tells the format."""

import codecs
from typing import Any, Final

from mypy_extensions import i64

from livemap.core.event import Event
from livemap.errors import Unreadable
from livemap.messages.fields import Fields
from livemap.messages.framed import FramedReader
from livemap.messages.json.documents import (
    MAX_NESTING,
    json_lines,
    json_parser,
    nesting,
    parse_json,
)
from livemap.messages.record import Record
from livemap.messages.several import Several, read_several
from livemap.wire.avro_event import EventReader
from livemap.wire.schemas import (
    EVENT_PREFIX,
    GATHERED_PREFIX,
    REGISTRY_PREFIX_SIZE,
    SINGLE_OBJECT_MARK,
)

MAX_MESSAGE_BYTES: Final = 1024 * 1024
_OPENING_BRACE: Final = 0x7B


class Decoder:
    """Reads livemap's own Avro, any JSON, and Avro, JSON or Protobuf in Confluent's framing."""

    def __init__(self, fields: Fields | None = None, registry: FramedReader | None = None) -> None:
        self.fields = fields or Fields()
        self._registry = registry
        self._prefix = EVENT_PREFIX
        self._gathered_prefix = GATHERED_PREFIX
        self._own = EventReader()
        self._revises = self.fields.revises
        inside = [field for field in self.fields.all() if field.in_document]
        self._parse = json_parser([f.steps for f in inside] + [[f.path] for f in inside])

    def decode(self, record: Record) -> Event | Several | None:
        """None for a record that is rightly no event, such as a tombstone.

        Raises:
            Unreadable: the record will never be an event.
            Unavailable: its schema cannot be had now.
        """
        return self.decode_value(record.value(), record)

    def decode_value(self, value: bytes | None, record: Record) -> Event | Several | None:
        """`decode`, for a caller that has the record's value at hand."""
        if value is None:
            return None
        if len(value) > MAX_MESSAGE_BYTES:
            raise Unreadable(
                f"the message has {len(value):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}"
            )
        if value.startswith(self._prefix):
            return self._read_own(value, len(self._prefix), False, record)
        if not value:
            raise Unreadable("the message is empty")
        if value[0] == _OPENING_BRACE and self.fields.each is None:
            return self._decode_object(value, record)
        if value.startswith(self._gathered_prefix):
            return self._read_own(value, len(self._gathered_prefix), True, record)
        if value[0] == 0:
            return self._decode_framed(value, record)
        text = _json_start(value)
        if text.startswith(b"{") and self.fields.each is None:
            return self._decode_object(text, record)
        return read_several(_json_documents(text), self.fields, record)

    def documents(self, record: Record) -> list[object]:
        """All that a user's own message holds, whichever fields are wanted. Raises as `decode`."""
        value = record.value()
        if not value or len(value) > MAX_MESSAGE_BYTES:
            return []
        if value[0] == 0:
            return [self._framed().read(value)]
        return _json_documents(_json_start(value))

    def _read_own(self, value: bytes, start: i64, gathered: bool, record: Record) -> Event | None:
        event = self._own.read(value, start, gathered)
        return self.fields.revise(event, record) if self._revises else event

    def _decode_object(self, text: bytes, record: Record) -> Event | Several | None:
        try:
            document = self._parse_json(text)
        except Unreadable:
            # A message that the conditions leave out may have any shape.
            documents = _json_documents(text) if self.fields.filters else json_lines(text)
            if not documents:
                raise
            return read_several(documents, self.fields, record)
        return self.fields.read(document, record)

    def _parse_json(self, text: bytes) -> dict[str, Any]:
        # A fixed limit: where the parser runs out of stack differs from one call to the next.
        may_be_deep = len(text) > 2 * MAX_NESTING and _opening_brackets(text) > MAX_NESTING
        if may_be_deep and nesting(text) > MAX_NESTING:
            raise Unreadable(f"the JSON is nested more than {MAX_NESTING} deep")
        try:
            return self._parse(text)
        except ValueError as error:
            raise Unreadable(f"the JSON cannot be read: {error}") from None

    def _decode_framed(self, value: bytes, record: Record) -> Event | Several | None:
        registry = self._framed()
        if self.fields.own and registry.is_own_event(value):
            return self._read_own(value, REGISTRY_PREFIX_SIZE, False, record)
        document = registry.read(value)
        if isinstance(document, dict) and self.fields.each is None:
            return self.fields.read(document, record)
        return read_several([document], self.fields, record)

    def _framed(self) -> FramedReader:
        if self._registry is None:
            raise Unreadable("the message may be in Confluent's framing: give --schema-registry")
        return self._registry


def _opening_brackets(text: bytes) -> i64:
    found: i64 = 0
    for byte in text:
        if i64(byte) | 0x20 == _OPENING_BRACE:  # [ and { differ in that one bit
            found += 1
    return found


def _json_start(value: bytes) -> bytes:
    """What follows a byte-order mark and white space."""
    if value.startswith(SINGLE_OBJECT_MARK):
        raise Unreadable(
            f"the Avro schema with fingerprint {value[2:10].hex()} is not that of event format "
            "version 1: it may come from a newer livemap"
        )
    return value.removeprefix(codecs.BOM_UTF8).lstrip()


def _json_documents(text: bytes) -> list[object]:
    """One object or array, or else JSON Lines."""
    try:
        if text.startswith((b"{", b"[")):
            return [parse_json(text)]
        raise Unreadable(f"the message is neither Avro nor a JSON object: it begins {text[:16]!r}")
    except Unreadable:
        if lines := json_lines(text):
            return lines
        raise
