"""The body of livemap's own Avro events (event.avsc, gathered.avsc), read and written directly.

A general Avro library costs several times as much as Kafka's client does for each message.
The tests hold both directions to fastavro.
"""

from typing import Final

from mypy_extensions import i64

from livemap.core.event import Event, checked_name, checked_time
from livemap.core.limits import MAX_NAME_LENGTH, NO_TIME
from livemap.errors import Unreadable
from livemap.wire.origin import SOURCE_SIZE, Origin
from livemap.wire.recent_text import RecentText

# A union's branch is written as a number, in which 0 is one zero byte and 1 is the byte 2.
_NULL: Final = b"\x00"
_PRESENT: Final = b"\x02"
_TRUE: Final = b"\x01"
_BYTES: Final = [bytes([value]) for value in range(256)]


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
            time: i64 = checked_time(self._long()) if self._either(2) else i64(NO_TIME)
            resource = self._name() if self._either(2) else ""
            end = self._either(1)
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
        return Origin(source, self._long(), self._long(), self._either(1))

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


def encode_event(
    prefix: bytes, case_id: str, activity: str, time: int | None, resource: str | None, end: bool
) -> bytes:
    """`prefix` and then the event. `time` is microseconds since 1970, within `core.limits`."""
    parts = [prefix]
    _write_event(parts, case_id.encode(), activity, time, resource, end)
    return b"".join(parts)


def encode_gathered(prefix: bytes, event: Event, origin: Origin) -> bytes:
    parts, time = [prefix], None if event.time == NO_TIME else int(event.time)
    _write_event(parts, event.case_id, event.activity, time, event.resource, event.end)
    parts.append(origin.source)
    _write_long(parts, origin.offset)
    _write_long(parts, origin.index)
    parts.append(_TRUE if origin.after_gap else _NULL)
    return b"".join(parts)


def _write_event(
    parts: list[bytes],
    case_id: bytes,
    activity: str,
    time: int | None,
    resource: str | None,
    end: bool,
) -> None:
    _write_long(parts, len(case_id))
    parts.append(case_id)
    _write_string(parts, activity)
    parts.append(_NULL if time is None else _PRESENT)
    if time is not None:
        _write_long(parts, time)
    parts.append(_NULL if resource is None else _PRESENT)
    if resource is not None:
        _write_string(parts, resource)
    parts.append(_TRUE if end else _NULL)


def _write_string(parts: list[bytes], text: str) -> None:
    encoded = text.encode()
    _write_long(parts, len(encoded))
    parts.append(encoded)


def _write_long(parts: list[bytes], value: i64) -> None:
    value = (value << 1) ^ (value >> 63)
    while value >= 0x80:
        parts.append(_BYTES[value & 0x7F | 0x80])
        value >>= 7
    parts.append(_BYTES[value])
