"""A small sample of the hashes that a stream has had."""

from typing import Final

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from librt.vecs import vec
from mypy_extensions import i64

from livemap.core.hashing import HASH_BITS

_RARE: Final = 255
_WORD: Final = 8


class HashSample:
    """Holds most of the last `2**bits` hashes, and one in 256 for 256 times as long.

    A hash takes the place of an earlier one, which its leading bits choose. So the caller may keep
    something else in its lowest bits.
    """

    def __init__(self, bits: i64) -> None:
        self._bits: Final = bits
        self._slots = vec[i64]()

    def is_empty(self) -> bool:
        return len(self._slots) == 0

    def swap(self, code: i64, replacement: i64) -> i64:
        """What was in this hash's place, or 0. The replacement is that hash, or 0."""
        if len(self._slots) == 0:
            self._slots = vec[i64]([0] * (2 << self._bits))
        slot = self._slot(code)
        held = self._slots[slot]
        self._slots[slot] = replacement
        return held

    def get(self, code: i64) -> i64:
        """What is in this hash's place, or 0."""
        return i64(0) if len(self._slots) == 0 else self._slots[self._slot(code)]

    def _slot(self, code: i64) -> i64:
        shift = HASH_BITS - self._bits
        if code >> shift - 8 & _RARE == 0:
            return code >> shift | 1 << self._bits
        return code >> shift

    def dump(self) -> bytes:
        out = BytesWriter()
        for code in self._slots:
            if code != 0:
                write_i64_le(out, code)
        return out.getvalue()

    def load(self, stored: bytes) -> None:
        for start in range(0, len(stored), _WORD):
            code = read_i64_le(stored, start)
            self.swap(code, code)
