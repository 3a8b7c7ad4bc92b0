"""The body of livemap's own Avro events (event.avsc, gathered.avsc), read and written directly.

A general Avro library costs several times as much as Kafka's client does for each message.
The tests hold both directions to fastavro.
"""

from typing import Any, Final

from librt.strings import BytesWriter
from mypy_extensions import i64, u8

from livemap.core.event import Event, Origin, checked_name, checked_time, event_of
from livemap.core.limits import MAX_NAME_LENGTH, NO_TIME
from livemap.errors import Unreadable
from livemap.wire.origin import SOURCE_SIZE
from livemap.wire.recent_text import RecentText

# A union's branch is written as a number, in which 0 is one zero byte and 1 is the byte 2.
_PRESENT: Final = 2
_TRUE: Final = 1


class EventReader:
    """Makes one object for each event, its id, so long as the names are ones that it has seen."""

    def __init__(self) -> None:
        self._data = b""
        self._at: i64 = 0
        self._names = RecentText()

    def read(self, data: bytes, start: i64, gathered: bool = False) -> Event:
        """Read the event that fills `data` from `start` on, or raise `Unreadable`."""
        self._data, self._at = data, start
        try:
            case_id = self._case_id()
            activity = checked_name(self._name(), "activity")
            time: i64 = checked_time(self._long()) if self._either(_PRESENT) else i64(NO_TIME)
            resource = self._name() if self._either(_PRESENT) else ""
            end = self._either(_TRUE)
        except UnicodeDecodeError:
            raise Unreadable("the Avro event has text that is not UTF-8") from None
        event = Event(
            case_id, activity, time, checked_name(resource, "resource") if resource else None, end
        )
        if gathered:
            event.origin = self._origin()
        if self._at != len(data):
            raise Unreadable("the Avro event has bytes left over")
        return event

    def _origin(self) -> Origin:
        source = self._data[self._at : self._at + SOURCE_SIZE]
        self._at += SOURCE_SIZE
        return Origin(source, self._long(), self._long(), self._either(_TRUE))

    def _case_id(self) -> bytes:
        start = self._skip_string()
        case_id = self._data[start : self._at]
        bits: i64 = 0
        for byte in case_id:
            bits |= byte
        if bits >= 0x80 or not 0 < len(case_id) <= MAX_NAME_LENGTH:  # else it is plain ASCII
            checked_name(case_id.decode(), "case id")
        return case_id

    def _name(self) -> str:
        start = self._skip_string()
        return self._names.decode(self._data, start, self._at)

    def _skip_string(self) -> i64:
        """Where its text began."""
        size = self._long()
        if size < 0 or size > len(self._data) - self._at:
            raise Unreadable("the Avro event is cut short")
        self._at += size
        return self._at - size

    def _byte(self) -> i64:
        if self._at >= len(self._data):
            raise Unreadable("the Avro event is cut short")
        self._at += 1
        return self._data[self._at - 1]

    def _either(self, yes: i64) -> bool:
        """A boolean or a choice of two branches: one byte, which is zero or `yes`."""
        byte = self._byte()
        if byte != 0 and byte != yes:
            raise Unreadable("the Avro event has an invalid boolean or union branch")
        return byte == yes

    def _long(self) -> i64:
        """Zigzag, seven bits a byte. Nine bytes hold every valid length and time."""
        value: i64 = 0
        shift: i64 = 0
        while shift < 63:
            byte = self._byte()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return (value >> 1) ^ -(value & 1)
            shift += 7
        raise Unreadable("the Avro event has a number that is out of range")


def as_avro(prefix: bytes, event: Event) -> bytes:
    """`prefix` and then the event, by gathered.avsc if it has an origin and else by event.avsc."""
    out = BytesWriter()
    out.write(prefix)
    _write_bytes(out, event.case_id)
    _write_bytes(out, event.activity.encode())
    if _write_either(out, _PRESENT, event.time != NO_TIME):
        _write_long(out, event.time)
    if _write_either(out, _PRESENT, event.resource is not None):
        _write_bytes(out, (event.resource or "").encode())
    _write_either(out, _TRUE, event.end)
    if (origin := event.origin) is not None:
        out.write(origin.source)
        _write_long(out, origin.offset)
        _write_long(out, origin.index)
        _write_either(out, _TRUE, origin.after_gap)
    return out.getvalue()


def encode_event(prefix: bytes, *values: Any, **named: Any) -> bytes:
    """`as_avro`, for the arguments of `event_of`."""
    return as_avro(prefix, event_of(*values, **named))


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
