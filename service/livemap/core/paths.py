"""The path of each open case so far, as packed activity numbers."""

from typing import Final

from librt.strings import BytesWriter
from librt.vecs import append, vec
from mypy_extensions import i32, i64, u8

from livemap.core.chains import END, Chains
from livemap.core.columns import Column
from livemap.core.names import UNNAMED, ActivityNames, Renumbering
from livemap.core.packing import Packer, Unpacker

DEFAULT_LIMIT: Final = 2000

# The kinds of path.
WHOLE: Final = 0
CUT: Final = 1
"""It grew past the limit, or came to an UNNAMED step, and only its beginning is kept."""
UNKNOWN: Final = 2
"""Its case began before paths were kept, or was open across a gap in the input."""

# A case's cell in the column has its chain plus one, then its kind, and then its length.
_KIND_SHIFT: Final = 32
_LENGTH_SHIFT: Final = 34
_CHAIN_MASK: Final = 2**32 - 1
_FULL_WORD: Final = 2**56


class Paths:
    """A path's bytes lie in a chain, the latest first: up to seven a word, after a leading 1.

    Each step holds its activity's name.
    """

    def __init__(self, names: ActivityNames, column: Column) -> None:
        self.limit: i64 = 0
        """The most steps to keep."""
        self.steps: i64 = 0
        """Of all paths."""
        self._names: Final = names
        self._column: Final = column
        self._chains: Final = Chains()

    def kind(self, case: int) -> i64:
        return self._column.values[case] >> _KIND_SHIFT & 3

    def length(self, case: int) -> i64:
        return self._column.values[case] >> _LENGTH_SHIFT

    def extend(self, case: int, activity: i64) -> None:
        if self.kind(case) != WHOLE:
            return
        cell = self._column.values[case]
        length = cell >> _LENGTH_SHIFT
        if length >= self.limit or activity == UNNAMED:
            self._mark(case, CUT)
            return
        self.steps += 1
        self._names.hold(activity)
        chain = int(cell & _CHAIN_MASK) - 1
        while activity >= 0x80:  # as `Packer.count` does
            chain = self._push(chain, activity & 0x7F | 0x80)
            activity >>= 7
        self._column.values[case] = (length + 1) << _LENGTH_SHIFT | self._push(chain, activity) + 1

    def packed(self, case: int) -> bytes:
        """Equal for two cases exactly if their paths are."""
        out, chain = BytesWriter(), self._chain(case)
        if chain != END and self._chains.next[chain] == END:  # as most are short
            _write_word(out, self._chains.words[chain])
            return out.getvalue()
        words = vec[i64]()
        while chain != END:
            words = append(words, self._chains.words[chain])
            chain = self._chains.next[chain]
        for place in range(len(words) - 1, -1, -1):
            _write_word(out, words[place])
        return out.getvalue()

    def visits(self, case: int, activity: i64) -> i64:
        """How often the path has this activity, up to 2. It reads the path as `drop` does."""
        chain = self._chain(case)
        step: i64 = -1
        found: i64 = 0
        while chain != END and found < 2:
            word = self._chains.words[chain]
            while word > 1:
                if word & 0x80:
                    step = step << 7 | word & 0x7F
                else:
                    if step == activity:
                        found += 1
                    step = word & 0x7F
                word >>= 8
            chain = self._chains.next[chain]
        return min(found + 1 if chain == END and step == activity else found, i64(2))

    def has_arc(self, case: int, source: i64, target: i64) -> bool:
        """Whether the path has these two steps in a row."""
        chain = self._chain(case)
        step: i64 = -1
        following: i64 = -1
        while chain != END:
            word = self._chains.words[chain]
            while word > 1:
                if word & 0x80:
                    step = step << 7 | word & 0x7F
                elif step == source and following == target:
                    return True
                else:
                    following, step = step, word & 0x7F
                word >>= 8
            chain = self._chains.next[chain]
        return step == source and following == target

    def drop(self, case: int) -> None:
        """For a case that is leaving."""
        self.steps -= self.length(case)
        chain = self._chain(case)
        step: i64 = -1
        while chain != END:  # From the last byte to the first, so a step's highest bits come first.
            word = self._chains.words[chain]
            while word > 1:
                if word & 0x80:
                    step = step << 7 | word & 0x7F
                else:
                    if step >= 0:
                        self._names.release(step)
                    step = word & 0x7F
                word >>= 8
            chain = self._chains.next[chain]
        if step >= 0:
            self._names.release(step)
        self._chains.free(self._chain(case))

    def dump(self, cases: vec[i32], numbers: Renumbering) -> bytes:
        out = Packer()
        for case in cases:
            out.count(self.kind(case))
            write_path(out, self.packed(case), numbers)
        return out.packed()

    def load(self, cases: vec[i32], stored: bytes, numbers: list[int]) -> None:
        paths = Unpacker(stored)
        for case in cases:
            kind = paths.count()
            for _ in range(paths.count()):
                self.extend(case, numbers[paths.count()])
            if kind != WHOLE:  # A lower limit may have cut one that was stored whole.
                self._mark(case, kind)

    def forget(self, cases: vec[i32]) -> None:
        for case in cases:
            self._mark(case, UNKNOWN)

    def _mark(self, case: int, kind: i64) -> None:
        self._column.values[case] &= ~(3 << _KIND_SHIFT)
        self._column.values[case] |= kind << _KIND_SHIFT

    def _chain(self, case: int) -> int:
        return int(self._column.values[case] & _CHAIN_MASK) - 1

    def _push(self, chain: int, byte: i64) -> int:
        if chain == END or self._chains.words[chain] >= _FULL_WORD:
            return self._chains.push(1 << 8 | byte, chain)
        self._chains.words[chain] = self._chains.words[chain] << 8 | byte
        return chain


def _write_word(out: BytesWriter, word: i64) -> None:
    """The bytes that follow its leading 1."""
    shift: i64 = int(word).bit_length() - 1
    while shift > 0:
        shift -= 8
        out.append(u8(word >> shift & 0xFF))


def hold_steps(names: ActivityNames, path: bytes) -> None:
    steps = Unpacker(path)
    while steps.has_more():
        names.hold(steps.count())


def release_steps(names: ActivityNames, path: bytes) -> None:
    steps = Unpacker(path)
    while steps.has_more():
        names.release(steps.count())


def length_of(path: bytes) -> i64:
    """In steps. Its bytes depend on the activities' numbers, and so differ after a restore."""
    length: i64 = 0
    for byte in path:
        if byte < 0x80:
            length += 1
    return length


def write_path(out: Packer, path: bytes, numbers: Renumbering) -> None:
    """Its length, and then its steps as they are stored."""
    out.count(length_of(path))
    steps = Unpacker(path)
    while steps.has_more():
        out.count(numbers.place(steps.count()))


def read_path(stored: Unpacker, numbers: list[int]) -> bytes:
    """What `write_path` wrote next, with the number for each place."""
    path = Packer()
    for _ in range(stored.count()):
        path.count(numbers[stored.count()])
    return path.packed()
