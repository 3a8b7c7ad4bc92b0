"""The body of livemap's own Avro events (the three .avsc files), read and written directly.

A general Avro library costs several times as much as Kafka's client does for each message.
The tests hold both directions to fastavro.
"""

from typing import Any, Final

from librt.strings import BytesWriter, read_i32_be
from mypy_extensions import i64, u8

from livemap.core.event import Event, Origin, attribute_value, checked_name, checked_time, event_of
from livemap.core.limits import MAX_NAME_LENGTH, NO_TIME
from livemap.wire.cursor import Cursor, is_ascii
from livemap.wire.origin import GATHER_END, LARGEST_DIGEST, SOURCE_SIZE

# A union's branch is written as a number, in which 0 is one zero byte and 1 is the byte 2.
_PRESENT: Final = 2
_TRUE: Final = 1


class EventReader:
    """Makes one object for each event, its id, so long as the names are ones that it has seen."""

    def __init__(self) -> None:
        self._cursor: Final = Cursor("the Avro event")

    def read(
        self, data: bytes, start: i64, gathered: bool = False, detailed: bool = False
    ) -> Event:
        """Read the event that fills `data` from `start` on, or raise `Unreadable`.

        With `detailed`, the fields that detailed.avsc adds may follow those of event.avsc.
        """
        cursor = self._cursor
        cursor.data, cursor.at = data, start
        try:
            case_id = self._case_id()
            activity = checked_name(cursor.name(cursor.zigzag()), "activity")
            time: i64 = checked_time(cursor.zigzag()) if self._either(_PRESENT) else i64(NO_TIME)
            resource = cursor.name(cursor.zigzag()) if self._either(_PRESENT) else ""
            end = self._either(_TRUE)
            event = Event(case_id, activity, time, None, end)
            if len(resource) > 0:
                event.resource = checked_name(resource, "resource")
            if gathered:
                self._read_origin(event)
            elif detailed and not cursor.is_done():
                self._read_details(event)
        except IndexError:
            raise cursor.problem("is cut short") from None
        except UnicodeDecodeError:
            raise cursor.problem("has text that is not UTF-8") from None
        if not cursor.is_done():
            raise cursor.problem("has bytes left over")
        return event

    def _read_details(self, event: Event) -> None:
        cursor = self._cursor
        if self._either(_PRESENT):
            event.start = checked_time(cursor.zigzag())
        event.running = self._either(_TRUE)
        if self._either(_PRESENT):
            event.event_id = cursor.take(cursor.zigzag()) or None
        if self._either(_PRESENT):
            self._read_origin(event)
        while (count := cursor.zigzag()) != 0:
            if count < 0:  # The block's size follows.
                cursor.zigzag()
            attributes = event.attributes = event.attributes or {}
            for _ in range(max(count, -count)):
                name = cursor.name(cursor.zigzag())
                attributes[name] = attribute_value(cursor.name(cursor.zigzag()))

    def _read_origin(self, event: Event) -> None:
        cursor = self._cursor
        source = cursor.take(SOURCE_SIZE)
        event.origin = Origin(source, cursor.zigzag(), cursor.zigzag(), self._either(_TRUE))
        # The digest of the topic's id. A header replaces it where it does not tell sources apart.
        topic: i64 = int(read_i32_be(source, GATHER_END))
        event.source = topic & LARGEST_DIGEST | 1

    def _case_id(self) -> bytes:
        size = self._cursor.zigzag()
        case_id = self._cursor.take(size)
        if not (0 < size <= MAX_NAME_LENGTH and is_ascii(case_id, 0, size)):
            checked_name(case_id.decode(), "case id")
        return case_id

    def _either(self, yes: i64) -> bool:
        """A boolean or a choice of two branches: one byte, which is zero or `yes`."""
        byte = self._cursor.byte()
        if byte != 0 and byte != yes:
            raise self._cursor.problem("has an invalid boolean or union branch")
        return byte == yes


def has_details(event: Event) -> bool:
    """Whether the event has a part that only detailed.avsc can hold."""
    has_text = event.event_id is not None or event.attributes is not None
    return event.start != NO_TIME or event.running or has_text


def as_avro(prefix: bytes, event: Event) -> bytes:
    """`prefix` and then the event.

    It goes by detailed.avsc if it `has_details`, else by gathered.avsc if it has an origin, and
    else by event.avsc.
    """
    out = BytesWriter()
    out.write(prefix)
    _write_bytes(out, event.case_id)
    _write_bytes(out, event.activity.encode())
    if _write_either(out, _PRESENT, event.time != NO_TIME):
        _write_long(out, event.time)
    if _write_either(out, _PRESENT, event.resource is not None):
        _write_bytes(out, (event.resource or "").encode())
    _write_either(out, _TRUE, event.end)
    if has_details(event):
        if _write_either(out, _PRESENT, event.start != NO_TIME):
            _write_long(out, event.start)
        _write_either(out, _TRUE, event.running)
        if _write_either(out, _PRESENT, event.event_id is not None):
            _write_bytes(out, event.event_id or b"")
        _write_either(out, _PRESENT, event.origin is not None)
    if (origin := event.origin) is not None:
        out.write(origin.source)
        _write_long(out, origin.offset)
        _write_long(out, origin.index)
        _write_either(out, _TRUE, origin.after_gap)
    if has_details(event):
        _write_attributes(out, event.attributes)
    return out.getvalue()


def encode_event(prefix: bytes, *values: Any, **named: Any) -> bytes:
    """`as_avro`, for the arguments of `event_of`."""
    return as_avro(prefix, event_of(*values, **named))


def _write_attributes(out: BytesWriter, attributes: dict[str, str] | None) -> None:
    if attributes:
        _write_long(out, len(attributes))
        for name, value in attributes.items():
            _write_bytes(out, name.encode())
            _write_bytes(out, value.encode())
    _write_long(out, 0)


def _write_either(out: BytesWriter, yes: i64, chosen: bool) -> bool:
    out.append(u8(yes) if chosen else u8(0))
    return chosen


def _write_bytes(out: BytesWriter, content: bytes) -> None:
    _write_long(out, len(content))
    out.write(content)


def _write_long(out: BytesWriter, value: i64) -> None:
    value = (value << 1) ^ (value >> 63)
    while value >= 0x80:
        out.append(u8(value & 0x7F | 0x80))
        value >>= 7
    out.append(u8(value))
