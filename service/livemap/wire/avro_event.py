"""The body of livemap's own Avro event (event.avsc), read and written directly.

A general Avro library costs several times as much as Kafka's client does for each message.
The tests hold both directions to fastavro.
"""

from typing import Final

from mypy_extensions import i64, mypyc_attr

from livemap.core.limits import NO_TIME
from livemap.errors import Unreadable
from livemap.wire.event import Event, checked_time

# A union's branch is written as a number, in which 0 is one zero byte and 1 is the byte 2.
_NULL: Final = b"\x00"
_PRESENT: Final = b"\x02"
_TRUE: Final = b"\x01"
_BYTES: Final = [bytes([value]) for value in range(256)]


def decode_event(data: bytes, start: i64) -> Event:
    """Read the event that fills `data` from `start` on, or raise `Unreadable`."""
    reader = _Reader(data, start)
    case_id = reader.string()
    activity = reader.string()
    time: i64 = checked_time(reader.long()) if reader.either(2) else NO_TIME
    resource = reader.string() if reader.either(2) else None
    end = reader.either(1)
    if reader.at != len(data):
        raise Unreadable("the Avro event has bytes left over")
    return Event(case_id, activity, time, resource, end)


@mypyc_attr(acyclic=True)
class _Reader:
    __slots__ = ("at", "data")

    def __init__(self, data: bytes, at: i64) -> None:
        self.data = data
        self.at = at

    def byte(self) -> i64:
        if self.at >= len(self.data):
            raise Unreadable("the Avro event is cut short")
        self.at += 1
        return self.data[self.at - 1]

    def either(self, yes: i64) -> bool:
        """A boolean or a choice of two branches: one byte, which is zero or `yes`."""
        byte = self.byte()
        if byte != 0 and byte != yes:
            raise Unreadable("the Avro event has an invalid boolean or union branch")
        return byte == yes

    def long(self) -> i64:
        """Zigzag, seven bits a byte. Nine bytes hold every valid length and time."""
        value: i64 = 0
        shift: i64 = 0
        while shift < 63:
            byte = self.byte()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return (value >> 1) ^ -(value & 1)
            shift += 7
        raise Unreadable("the Avro event has a number that is out of range")

    def string(self) -> str:
        size = self.long()
        if size < 0 or size > len(self.data) - self.at:
            raise Unreadable("the Avro event is cut short")
        self.at += size
        try:
            return self.data[self.at - size : self.at].decode()
        except UnicodeDecodeError:
            raise Unreadable("the Avro event has text that is not UTF-8") from None


def encode_event(
    prefix: bytes, case_id: str, activity: str, time: int | None, resource: str | None, end: bool
) -> bytes:
    """`prefix` and then the event. `time` is microseconds since 1970, within `core.limits`."""
    parts = [prefix]
    _write_string(parts, case_id)
    _write_string(parts, activity)
    parts.append(_NULL if time is None else _PRESENT)
    if time is not None:
        _write_long(parts, time)
    parts.append(_NULL if resource is None else _PRESENT)
    if resource is not None:
        _write_string(parts, resource)
    parts.append(_TRUE if end else _NULL)
    return b"".join(parts)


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
