"""Lists of any length in two flat arrays, with no object for each."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

END: Final = -1
"""The empty chain, and what follows the last cell of any other."""
CELL_BYTES: Final = 12


class Chains:
    """Linked lists of 64-bit words. A chain is known by its first cell.

    All cells have one size, so freed ones serve any later chain, and churn takes no more room.
    """

    def __init__(self) -> None:
        self.words = vec[i64]()
        self.next = vec[i32]()
        self.cells: i64 = 0
        """How many are in use."""
        self._free = END

    def push(self, word: i64, chain: int) -> int:
        """The chain with this word in front."""
        self.cells += 1
        cell = self._free
        if cell == END:
            self.words = append(self.words, word)
            self.next = append(self.next, chain)
            return len(self.next) - 1
        self._free = self.next[cell]
        self.words[cell] = word
        self.next[cell] = chain
        return cell

    def free(self, chain: int) -> None:
        while chain != END:
            cell, chain = chain, int(self.next[chain])
            self.next[cell] = self._free
            self._free = cell
            self.cells -= 1
