"""Hashes that are the same in every process, compiled or not, and so may be stored."""

from typing import Final

from librt.strings import read_i64_le
from mypy_extensions import i64

from livemap.core.event import utf8

HASH_BITS: Final = 62
_MASK: Final = 2**62 - 1
_MULTIPLIER: Final = 0x278DDE6E5FD29F05  # 2**62 over the golden ratio
_DIGEST_MASK: Final = 2**30 - 1
_WORD: Final = 8


def with_word(code: i64, word: i64) -> i64:
    """The hash of what `code` stands for, followed by any 64 bits."""
    # The mask makes a product that has wrapped around equal to one that has not.
    code = (code ^ word) * _MULTIPLIER + (word >> HASH_BITS) & _MASK
    return (code ^ code >> 31) * _MULTIPLIER & _MASK


def with_bytes(code: i64, data: bytes) -> i64:
    size: i64 = len(data)
    start: i64 = 0
    while start + _WORD < size:
        code = with_word(code, read_i64_le(data, start))
        start += _WORD
    last: i64 = 0
    if size >= _WORD:
        last = read_i64_le(data, size - _WORD)
    else:
        for byte in data:
            last = last << 8 | byte
    return with_word(with_word(code, size), last)


def digest_of(name: str) -> i64:
    """30 bits that stand for a name which need only be compared. Never 0."""
    return with_bytes(1, utf8(name)) >> 32 & _DIGEST_MASK or i64(1)
