"""Reading the numbers and texts of Avro and Protobuf, straight from a message's bytes."""

from typing import Final

from librt.strings import read_i8, read_i64_le
from mypy_extensions import i64

from livemap.errors import Unreadable
from livemap.wire.recent_text import RecentText

_WORD: Final = 8
_LAST_SHIFT: Final = 62
_SEVEN_MARKS: Final = 0x80808080808080


class Cursor:
    """A place in some bytes. Its methods move it on, or raise `Unreadable`, naming `what`.

    They raise IndexError past the end, and UnicodeDecodeError for text that is not UTF-8.
    """

    def __init__(self, what: str) -> None:
        self.data = b""
        self.at: i64 = 0
        self._what = what
        self._names: Final = RecentText()

    def byte(self) -> i64:
        self.at += 1
        return int(read_i8(self.data, self.at - 1)) & 0xFF

    def zigzag(self) -> i64:
        """A number of up to 64 bits: its sign, and then seven bits a byte, the lowest first."""
        data, at = self.data, self.at
        byte: i64 = int(read_i8(data, at))
        sign, size = byte & 1, (byte & 0x7F) >> 1
        shift: i64 = 6
        if byte < 0 and at + _WORD <= len(data):
            word = read_i64_le(data, at)
            if word & _SEVEN_MARKS == _SEVEN_MARKS:  # as for any time in microseconds
                size, shift, at = _seven_groups(word) >> 1, 48, at + 6
        while byte < 0:
            at += 1
            byte = int(read_i8(data, at))
            if shift == _LAST_SHIFT and not 0 <= byte <= 1:
                raise self.problem("has a number that is out of range")
            size |= (byte & 0x7F) << shift
            shift += 7
        self.at = at + 1
        return size ^ -sign

    def skip(self, size: i64) -> i64:
        """Pass this many bytes, and return where they began."""
        start = self.at
        if size < 0 or size > len(self.data) - start:
            raise self.problem("is cut short")
        self.at = start + size
        return start

    def skip_text(self, size: i64) -> None:
        start = self.skip(size)
        if not is_ascii(self.data, start, self.at):
            self.data[start : self.at].decode()

    def take(self, size: i64) -> bytes:
        start = self.skip(size)
        return self.data[start : self.at]

    def name(self, size: i64) -> str:
        """A text that is likely to come again, and is then the same object."""
        start = self.skip(size)
        return self._names.decode(self.data, start, self.at)

    def is_done(self) -> bool:
        return self.at == len(self.data)

    def problem(self, fault: str) -> Unreadable:
        return Unreadable(f"{self._what} {fault}")


def _seven_groups(word: i64) -> i64:
    """The lowest seven bits of each of the lowest seven bytes, moved together."""
    word = word & 0x7F007F007F007F | (word & 0x7F007F007F00) >> 1
    word = word & 0x3FFF00003FFF | (word & 0x7F00003FFF0000) >> 2
    return word & 0xFFFFFFF | word >> 32 << 28


def is_ascii(data: bytes, at: i64, end: i64) -> bool:
    bits: i64 = 0
    while at + _WORD <= end:
        bits |= read_i64_le(data, at)
        at += _WORD
    if at < end and end >= _WORD:
        bits |= read_i64_le(data, end - _WORD) >> 8 * (at + _WORD - end)
    else:
        for place in range(at, end):
            bits |= int(read_i8(data, place))
    return (bits | bits >> 32) & 0x80808080 == 0
