"""From a message to its events. The first byte tells the format."""

import codecs
from contextlib import suppress
from typing import Final

from mypy_extensions import i64

from livemap.core.event import Event
from livemap.errors import Unreadable
from livemap.messages.fields import Fields
from livemap.messages.framed import FramedReader, prefix_of
from livemap.messages.framings import foreign_framing, is_cloud_event, schema_header
from livemap.messages.ids import forget_zero_id
from livemap.messages.json.documents import json_lines, opened, parse_json
from livemap.messages.json.quick import json_reader
from livemap.messages.plans import Plans
from livemap.messages.record import Record
from livemap.messages.several import Several, read_several
from livemap.wire.avro_event import EventReader
from livemap.wire.json_event import DETAILED_JSON_PREFIX, read_detailed_json
from livemap.wire.schemas import DETAILED_PREFIX, EVENT_PREFIX, GATHERED_PREFIX, SINGLE_OBJECT_MARK

MAX_MESSAGE_BYTES: Final = 1024 * 1024
_OPENING_BRACE: Final = 0x7B


class Decoder:
    """Reads livemap's own Avro, any JSON, and Avro, JSON or Protobuf in Confluent's framing."""

    def __init__(self, fields: Fields | None = None, registry: FramedReader | None = None) -> None:
        self.fields = fields or Fields()
        self._plans = None if registry is None else Plans(self.fields, registry)
        self._prefix = EVENT_PREFIX
        self._gathered_prefix = GATHERED_PREFIX
        self._detailed_prefix = DETAILED_PREFIX
        self._own = EventReader()
        self._revises = self.fields.revises
        self._ids_in_headers = False
        self._json = None
        if self.fields.each is None:
            self._json = json_reader(self.fields.slots(), self.fields.wanted())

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
            is_event = not self.fields.reads_body and is_cloud_event(record)
            return self.fields.read({}, record) if is_event else None
        if self._ids_in_headers and (header := schema_header(record)) is not None:
            with suppress(Unreadable):  # What follows says why.
                return self._decode_headed(header, value, record)
        try:
            return self._decode_body(value, record)
        except Unreadable as error:
            problem = error
        return self._decode_otherwise(value, record, problem)

    def documents(self, record: Record) -> list[object]:
        """All that a user's own message holds, whichever fields are wanted. Raises as `decode`."""
        value = record.value()
        if not value or len(value) > MAX_MESSAGE_BYTES:
            return []
        if self._plans is not None and (header := schema_header(record)) is not None:
            return [self._plans.registry.read(header + value)]
        if value[0] == 0:
            return [self._framed().registry.read(value)]
        return _json_documents(_json_start(value))

    def _decode_body(self, value: bytes, record: Record) -> Event | Several | None:
        _check_size(value)
        if value.startswith(self._prefix):
            return self._revised(self._own.read(value, len(self._prefix)), record)
        if not value:
            raise Unreadable("the message is empty")
        if value[0] == 0:
            return self._decode_framed(value, record)
        if value[0] != _OPENING_BRACE:
            if value.startswith(self._gathered_prefix):
                event = self._own.read(value, len(self._gathered_prefix), True)
                return self._revised(event, record)
            if value.startswith(self._detailed_prefix):
                return self._read_detailed(value, len(self._detailed_prefix), record)
            value = _json_start(value)
        elif self.fields.own and value.startswith(DETAILED_JSON_PREFIX):
            return self._revised(read_detailed_json(value), record)
        if self._json is not None and self._json.read(value, 0):
            return self.fields.complete(self._json.values, record)
        return self._read_documents(_json_documents(value), record)

    def _decode_otherwise(
        self, value: bytes, record: Record, problem: Unreadable
    ) -> Event | Several | None:
        """For a body that does not explain itself. Headers are too slow to look at for each."""
        if not self.fields.reads_body:
            return self.fields.read({}, record)
        if self._plans is not None and (header := schema_header(record)) is not None:
            found = self._decode_headed(header, value, record)
            self._ids_in_headers = True
            return found
        reason = foreign_framing(value, record)
        raise problem if reason is None else Unreadable(reason)

    def _decode_headed(self, header: bytes, value: bytes, record: Record) -> Event | Several | None:
        _check_size(value)
        if header[0] > 1 or len(prefix_of(header + value)) > len(header):
            raise Unreadable(f"the schema id in the header is not Confluent's: {header[:20]!r}")
        return self._decode_framed(header + value, record)

    def _read_detailed(self, value: bytes, start: i64, record: Record) -> Event | None:
        return self._revised(self._own.read(value, start, False, True), record)

    def _revised(self, event: Event, record: Record) -> Event | None:
        if self._revises or self.fields.lacks_attributes(event):
            return self.fields.revise(event, record)
        return event

    def _decode_framed(self, value: bytes, record: Record) -> Event | Several | None:
        plans = self._framed()
        plan = plans.of(value)
        if plan.is_own_event:
            return self._read_detailed(value, len(plan.header), record)
        found: Event | Several | None
        if plan.reader is not None and plan.reader.read(value, len(plan.header)):
            found = self.fields.complete(plan.reader.values, record)
        else:
            found = self._read_documents([plans.registry.read(value)], record)
        if plan.omits_zeros and found is not None:
            if isinstance(found, Event):
                forget_zero_id(found)
            else:
                for event in found.events:
                    forget_zero_id(event)
        return found

    def _read_documents(self, documents: list[object], record: Record) -> Event | Several | None:
        document = opened(documents[0]) if len(documents) == 1 else documents
        if isinstance(document, dict) and self.fields.each is None:
            return self.fields.read(document, record)
        if document is not None and not self.fields.reads_body:
            return self.fields.read({}, record)
        return read_several(documents, self.fields, record)

    def _framed(self) -> Plans:
        if self._plans is None:
            raise Unreadable("the message may be in Confluent's framing: give --schema-registry")
        return self._plans


def _check_size(value: bytes) -> None:
    if len(value) > MAX_MESSAGE_BYTES:
        raise Unreadable(
            f"the message has {len(value):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}"
        )


def _json_start(value: bytes) -> bytes:
    """What follows a byte-order mark and white space."""
    if value.startswith(SINGLE_OBJECT_MARK):
        raise Unreadable(
            f"the Avro schema with fingerprint {value[2:10].hex()} is not that of event format "
            "version 1: it may come from a newer livemap"
        )
    return value.removeprefix(codecs.BOM_UTF8).lstrip()


def _json_documents(text: bytes) -> list[object]:
    """One object, array or null, a text that holds an object or an array, or JSON Lines."""
    try:
        if text.startswith((b"{", b"[")) or text.rstrip() == b"null":
            return [parse_json(text)]
        if text.startswith(b'"') and not isinstance(held := opened(parse_json(text)), str):
            return [held]
        raise Unreadable(f"the message is neither Avro nor a JSON object: it begins {text[:16]!r}")
    except Unreadable:
        if lines := json_lines(text):
            return lines
        raise
