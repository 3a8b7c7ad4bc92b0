"""What only some cases have, and of any length: running steps, and their sources' statuses."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

from livemap.core.chains import END, Chains
from livemap.core.columns import Column
from livemap.core.limits import NO_TIME
from livemap.core.names import NO_ACTIVITY, ActivityNames, Renumbering
from livemap.core.packing import Packer, Unpacker

MAX_RUNNING: Final = 64
"""Steps that one case is known to be at work on. Past this, the first to start is forgotten."""
MAX_SOURCES: Final = 32
"""Sources whose status one case remembers."""

_LOW: Final = 2**32 - 1


class CaseLists:
    """A short list of words for each case. `column` has END for an empty one."""

    def __init__(self, column: Column) -> None:
        self.chains: Final = Chains()
        self._column: Final = column

    def first_cell(self, case: int) -> int:
        return self._column.values[case]

    def has_any(self, case: int) -> bool:
        return self.first_cell(case) != END

    def words(self, case: int) -> vec[i64]:
        words, cell = vec[i64](), self.first_cell(case)
        while cell != END:
            words = append(words, self.chains.words[cell])
            cell = self.chains.next[cell]
        return words

    def push(self, case: int, word: i64) -> None:
        """In front of the others."""
        self._column.values[case] = self.chains.push(word, self.first_cell(case))

    def replace(self, case: int, words: vec[i64]) -> None:
        self.chains.free(self.first_cell(case))
        self._column.values[case] = END
        for place in range(len(words) - 1, -1, -1):
            self.push(case, words[place])


class Statuses(CaseLists):
    """The last activity that each source gave a case. A word has the source, then its digest."""

    def of(self, case: int, source: i64) -> i64:
        """The activity's digest, or 0."""
        cell = self._cell(case, source)
        return i64(0) if cell == END else self.chains.words[cell] & _LOW

    def note(self, case: int, source: i64, digest: i64) -> None:
        if (cell := self._cell(case, source)) != END:
            self.chains.words[cell] = source << 32 | digest
        elif len(self.words(case)) < MAX_SOURCES:
            self.push(case, source << 32 | digest)

    def _cell(self, case: int, source: i64) -> int:
        cell = self.first_cell(case)
        while cell != END and self.chains.words[cell] >> 32 != source:
            cell = self.chains.next[cell]
        return cell

    def dump(self, cases: vec[i32]) -> bytes:
        out = Packer()
        for case in cases:
            words = self.words(case)
            out.count(len(words))
            for word in words:
                out.count(word)
        return out.packed()

    def load(self, cases: vec[i32], stored: bytes) -> None:
        lists = Unpacker(stored)
        for case in cases:
            self.replace(case, vec[i64]([lists.count() for _ in range(lists.count())]))


class RunningSteps(CaseLists):
    """The steps that each case has started and not completed, the last to come first.

    A step has two words: its activity's digest with the number of its node, which it holds, and
    then its start.
    """

    def __init__(self, column: Column, names: ActivityNames) -> None:
        super().__init__(column)
        self._names: Final = names

    def node(self, case: int) -> i64:
        """Where the case is at work, or NO_ACTIVITY."""
        cell = self.first_cell(case)
        return i64(NO_ACTIVITY) if cell == END else self.chains.words[cell] & _LOW

    def since(self, case: int) -> i64:
        """The start of that step."""
        return self.chains.words[int(self.chains.next[self.first_cell(case)])]

    def has(self, case: int, digest: i64) -> bool:
        return _first_to_start(self.words(case), digest) >= 0

    def start(self, case: int, digest: i64, node: i64, time: i64) -> bool:
        """False if another step had to be forgotten."""
        self._names.hold(node)
        self.push(case, time)
        self.push(case, digest << 32 | node)
        words = self.words(case)
        if len(words) <= 2 * MAX_RUNNING:
            return True
        self._remove(case, words, 2 * MAX_RUNNING)
        return False

    def complete(self, case: int, digest: i64, start: i64) -> i64:
        """The start of a step that has completed: the given one, or else the first that fits."""
        words = self.words(case)
        if (first := _first_to_start(words, digest)) < 0:
            return start
        paired = words[first + 1]
        # A row that is edited while it runs reports the same start again.
        place, found = len(words) - 2, False
        while place >= 0 and start != NO_TIME:
            if words[place] >> 32 == digest and words[place + 1] == start:
                words, found = self._remove(case, words, place), True
            place -= 2
        if not found:
            self._remove(case, words, first)
        return paired if start == NO_TIME else start

    def drop(self, case: int) -> None:
        if self.has_any(case):
            words = self.words(case)
            for place in range(0, len(words), 2):
                self._names.release(words[place] & _LOW)
            self.replace(case, vec[i64]())

    def _remove(self, case: int, words: vec[i64], step: i64) -> vec[i64]:
        self._names.release(words[step] & _LOW)
        rest = vec[i64]()
        for place in range(len(words)):
            if not step <= place <= step + 1:
                rest = append(rest, words[place])
        self.replace(case, rest)
        return rest

    def dump(self, cases: vec[i32], numbers: Renumbering) -> bytes:
        out = Packer()
        for case in cases:
            words = self.words(case)
            out.count(len(words) // 2)
            for place in range(len(words) - 2, -1, -2):
                out.count(words[place] >> 32)
                out.count(numbers.place(words[place] & _LOW))
                out.count(words[place + 1] - NO_TIME)
        return out.packed()

    def load(self, cases: vec[i32], stored: bytes, numbers: list[int]) -> None:
        steps = Unpacker(stored)
        for case in cases:
            for _ in range(steps.count()):
                self.start(case, steps.count(), numbers[steps.count()], steps.count() + NO_TIME)


def _first_to_start(words: vec[i64], digest: i64) -> i64:
    """The place of that activity's first running step, or less than 0."""
    place: i64 = len(words) - 2
    while place >= 0 and words[place] >> 32 != digest:
        place -= 2
    return place
