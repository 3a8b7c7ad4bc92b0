"""Decoding the same few names, again and again, without making or hashing a string each time."""

from typing import Final

from librt.strings import read_i64_le
from mypy_extensions import i64

_SLOTS: Final = 8191  # a prime, so that every bit of a name counts towards its slot
_LONGEST: Final = 256
_WORD: Final = 8


class RecentText:
    """A cache in which a name has one possible slot, and takes it from whichever was there."""

    def __init__(self) -> None:
        self._encoded = [b""] * _SLOTS
        self._decoded = [""] * _SLOTS

    def decode(self, data: bytes, start: i64, end: i64) -> str:
        """The same as `data[start:end].decode()`."""
        if end - start > _LONGEST:
            return data[start:end].decode()
        slot = _slot(data, start, end)
        if not _same(self._encoded[slot], data, start, end):
            encoded = data[start:end]
            self._decoded[slot] = encoded.decode()
            self._encoded[slot] = encoded
        return self._decoded[slot]


def _slot(data: bytes, at: i64, end: i64) -> i64:
    code: i64 = 0
    while at + _WORD <= end:
        code = (code >> 1) ^ read_i64_le(data, at)
        at += _WORD
    tail: i64 = 0
    while at < end:
        tail = tail << 8 | data[at]
        at += 1
    return (code ^ tail) % _SLOTS


def _same(known: bytes, data: bytes, start: i64, end: i64) -> bool:
    size = end - start
    if len(known) != size:
        return False
    at: i64 = 0
    while at + _WORD <= size:
        if read_i64_le(known, at) != read_i64_le(data, start + at):
            return False
        at += _WORD
    while at < size and known[at] == data[start + at]:
        at += 1
    return at == size
