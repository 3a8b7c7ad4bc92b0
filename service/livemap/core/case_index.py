"""From a case's id to its row: a hash table that keeps no object for either."""

from typing import Final

from librt.strings import BytesWriter, read_i32_be, read_i64_be
from librt.vecs import append, vec
from mypy_extensions import i32, i64, u8

from livemap.core.chains import CELL_BYTES, END, Chains

NO_CASE: Final = -1

PADDING: Final = 0xFF
"""Never a byte of UTF-8."""

_WORD: Final = 8
_FIRST_SLOTS: Final = 8


class CaseIndex:
    """Gives each id, in UTF-8, a row. Rows count from 0, and are used again once removed.

    Open addressing with linear probing, at most half full. Python salts its hash in each
    process, so nobody can choose ids that collide, and nothing here may be stored.
    """

    def __init__(self) -> None:
        self.size: i64 = 0
        self._slots = vec[i32]([NO_CASE] * _FIRST_SLOTS)
        self._ids: Final = Chains()
        # By row. For a row that is not in use, `_heads` has the next such row.
        self._heads = vec[i32]()
        self._hashes = vec[i32]()
        self._unused = NO_CASE

    def id_bytes(self) -> i64:
        return CELL_BYTES * self._ids.cells

    def find(self, case_id: bytes) -> int:
        """Its row, or NO_CASE."""
        code, mask = _hash(case_id), len(self._slots) - 1
        slot = code & mask
        while (row := int(self._slots[slot])) != NO_CASE:
            if int(self._hashes[row]) == code and self._has_id(row, case_id):
                break
            slot = (slot + 1) & mask
        return row

    def _has_id(self, row: int, case_id: bytes) -> bool:
        cell = int(self._heads[row])
        start: i64 = 0
        while self._ids.words[cell] == _word(case_id, start):
            start += _WORD
            if start > len(case_id):
                return True
            cell = self._ids.next[cell]
        return False

    def add(self, case_id: bytes) -> int:
        """The row of an id that is not here yet."""
        chain = END
        start: i64 = len(case_id) // _WORD * _WORD
        while start >= 0:
            chain = self._ids.push(_word(case_id, start), chain)
            start -= _WORD
        if self._unused == NO_CASE:
            self._unused = len(self._heads)
            self._heads = append(self._heads, NO_CASE)
            self._hashes = append(self._hashes, 0)
        row = self._unused
        self._unused = self._heads[row]
        self._heads[row] = chain
        self._hashes[row] = _hash(case_id)
        self.size += 1
        if 2 * self.size > len(self._slots):
            self._grow()
        self._place(row)
        return row

    def remove(self, row: int) -> None:
        mask = len(self._slots) - 1
        hole = int(self._hashes[row]) & mask
        while int(self._slots[hole]) != row:
            hole = (hole + 1) & mask
        # Move back every later row that a search would no longer reach, and leave no tombstone.
        slot = (hole + 1) & mask
        while (later := int(self._slots[slot])) != NO_CASE:
            if (slot - int(self._hashes[later])) & mask >= (slot - hole) & mask:
                self._slots[hole] = later
                hole = slot
            slot = (slot + 1) & mask
        self._slots[hole] = NO_CASE
        self._ids.free(self._heads[row])
        self._heads[row] = self._unused
        self._unused = row
        self.size -= 1

    def write_id(self, row: int, out: BytesWriter) -> None:
        cell = int(self._heads[row])
        while cell != END:
            word = self._ids.words[cell]
            shift: i64 = 56
            while shift >= 0:
                if (byte := word >> shift & 0xFF) != PADDING:
                    out.append(u8(byte))
                shift -= 8
            cell = self._ids.next[cell]

    def _place(self, row: int) -> None:
        mask = len(self._slots) - 1
        slot = int(self._hashes[row]) & mask
        while self._slots[slot] != NO_CASE:
            slot = (slot + 1) & mask
        self._slots[slot] = row

    def _grow(self) -> None:
        before = self._slots
        self._slots = vec[i32]([NO_CASE] * (2 * len(before)))
        for row in before:
            if row != NO_CASE:
                self._place(row)


def _hash(case_id: bytes) -> int:
    code: i64 = hash(case_id)
    return int(code & 0x7FFFFFFF)


def _word(case_id: bytes, start: i64) -> i64:
    """Eight bytes of an id. Its last word always begins with PADDING, which marks the end."""
    size: i64 = len(case_id)
    if start + _WORD <= size:
        return read_i64_be(case_id, start)
    word: i64 = -1
    if size >= _WORD:
        return word << 8 * (size - start) | read_i64_be(case_id, size - _WORD)
    if size >= 4:  # The two halves overlap.
        first: i64 = int(read_i32_be(case_id, 0))
        last: i64 = int(read_i32_be(case_id, size - 4))
        return word << 8 * size | first << 8 * (size - 4) | last & 0xFFFFFFFF
    while start < size:
        word = word << 8 | case_id[start]
        start += 1
    return word
