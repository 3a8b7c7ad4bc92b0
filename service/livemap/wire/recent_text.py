"""Decoding the same few names, again and again, without making or hashing a string each time."""

from typing import Final

from librt.strings import read_i8, read_i32_le, read_i64_le
from librt.vecs import vec
from mypy_extensions import i64

_SLOTS: Final = 8191  # a prime, so that every bit of a name counts towards its slot
_LONGEST: Final = 256
_WORD: Final = 8


class RecentText:
    """A cache in which a name has one possible slot, and takes it from whichever was there."""

    def __init__(self) -> None:
        self._encoded: Final = vec[bytes]([b""] * _SLOTS)
        self._decoded: Final = vec[str]([""] * _SLOTS)

    def decode(self, data: bytes, start: i64, end: i64) -> str:
        """The same as `data[start:end].decode()`."""
        if end - start > _LONGEST:
            return data[start:end].decode()
        code = _last_word(data, start, end)
        for at in range(start, end - _WORD, _WORD):
            code = (code >> 1) ^ read_i64_le(data, at)
        slot = code % _SLOTS
        known = self._encoded[slot]
        if len(known) != end - start or not stands_at(known, data, start):
            encoded = data[start:end]
            self._decoded[slot] = encoded.decode()
            self._encoded[slot] = encoded
        return self._decoded[slot]


def stands_at(known: bytes, data: bytes, start: i64) -> bool:
    """The same as `data.startswith(known, start)`, which compiles to a far slower call."""
    size: i64 = len(known)
    if start + size > len(data):
        return False
    for at in range(0, size - _WORD, _WORD):
        if read_i64_le(known, at) != read_i64_le(data, start + at):
            return False
    return _last_word(known, 0, size) == _last_word(data, start, start + size)


def _last_word(data: bytes, start: i64, end: i64) -> i64:
    """A number that stands for the last eight bytes of a text, or for all of a shorter one."""
    if end - start >= _WORD:
        return read_i64_le(data, end - _WORD)
    word: i64 = 0
    if end - start >= 4:
        word = int(read_i32_le(data, start))
        return word << 32 | int(read_i32_le(data, end - 4)) & 0xFFFFFFFF
    for at in range(start, end):
        word = word << 8 | int(read_i8(data, at)) & 0xFF
    return word
