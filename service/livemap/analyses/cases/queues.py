"""The open cases at each place, in order of the time at which they got there.

An activity has two places: at work on it, and waiting after it.

Keeping them in order costs a little at each event. In return, those that have waited longest,
and how many have waited longer than any given time, are found without a walk through them all.
"""

from typing import Final

from librt.vecs import append, extend, remove, vec
from mypy_extensions import i32, i64, mypyc_attr

from livemap.core.cases import CaseTable
from livemap.core.limits import MAX_TIME, NO_TIME

_FEWEST: Final = 16
_MOST: Final = 64
_NO_BLOCK: Final = -1
NOWHERE: Final = -1


def place_of(activity: i64, running: bool) -> i64:
    return 2 * activity + int(running)


def activity_at(place: i64) -> i64:
    return place >> 1


def is_running(place: i64) -> bool:
    return place & 1 == 1


@mypyc_attr(acyclic=True)
class _Block:
    """Neighbouring cases of one queue."""

    def __init__(self, number: i64) -> None:
        self.number = number
        self.queue: i64 = NOWHERE
        self.cases = vec[i32]()


@mypyc_attr(acyclic=True)
class SortedQueue:
    """Only its last block may hold fewer than `_FEWEST` cases. Those with no time come last."""

    def __init__(self, first: _Block) -> None:
        self.size: i64 = 0
        self.timed: i64 = 0
        self.blocks: Final = [first]

    def first(self, count: i64) -> list[int]:
        """Those that have waited longest. Equal times keep their order of arrival."""
        return self.every(1, min(count, self.size))

    def every(self, stride: i64, among: i64) -> list[int]:
        """Of the first `among` cases, every `stride`th and the last."""
        found: list[int] = []
        passed: i64 = 0
        wanted = min(stride, among)
        for block in self.blocks:
            while passed < wanted <= passed + len(block.cases):
                found.append(block.cases[wanted - passed - 1])
                if wanted == among:
                    return found
                wanted = min(wanted + stride, among)
            passed += len(block.cases)
        return found

    def at_ranks(self, ranks: list[int]) -> list[int]:
        """The ranks rise, and count from 0."""
        found: list[int] = []
        passed: i64 = 0
        for block in self.blocks:
            while len(found) < len(ranks) and ranks[len(found)] < passed + len(block.cases):
                found.append(block.cases[i64(ranks[len(found)]) - passed])
            passed += len(block.cases)
        return found


class Queues:
    def __init__(self, cases: CaseTable) -> None:
        self.by_place: Final[list[SortedQueue | None]] = []
        """Many are empty, or have never been used."""
        self.since: Final = cases.add_column(NO_TIME)
        self._block_of: Final = cases.add_column(_NO_BLOCK)
        self._blocks: Final[list[_Block]] = []
        self._unused: Final[list[_Block]] = []

    def where(self, case: int) -> i64:
        """Its place, or NOWHERE."""
        block = self._block_of.values[case]
        return i64(NOWHERE) if block == _NO_BLOCK else self._blocks[block].queue

    def queue_at(self, place: i64) -> SortedQueue:
        while place >= len(self.by_place):
            self.by_place.append(None)
        queue = self.by_place[place]
        if queue is None:
            queue = self.by_place[place] = SortedQueue(self._new_block(place))
        return queue

    def join(self, case: int, where: i64, time: i64) -> None:
        queue = self.queue_at(where)
        self.since.values[case] = time
        queue.size += 1
        if time != NO_TIME:
            queue.timed += 1
        key = _key(time)
        place = self._block_for(queue, key)
        block = queue.blocks[place]
        if len(block.cases) >= _MOST:
            at_end = place == len(queue.blocks) - 1 and self._key_of(block.cases[-1]) <= key
            later = self._split(queue, place, len(block.cases) if at_end else i64(_MOST // 2))
            if at_end or self._key_of(later.cases[0]) <= key:
                block = later
        self._block_of.values[case] = block.number
        cases = block.cases = append(block.cases, case)
        at = len(cases) - 1
        while at > 0 and self._key_of(cases[at - 1]) > key:
            cases[at] = cases[at - 1]
            at -= 1
        cases[at] = case

    def leave(self, case: int) -> i64:
        """Where it was, or NOWHERE. `since` keeps its time."""
        if self._block_of.values[case] == _NO_BLOCK:
            return NOWHERE
        block = self._blocks[self._block_of.values[case]]
        queue = self.queue_at(block.queue)
        queue.size -= 1
        if self.since.values[case] != NO_TIME:
            queue.timed -= 1
        if len(block.cases) <= _FEWEST and block is not queue.blocks[-1]:
            self._refill(queue, block)
        block.cases = remove(block.cases, case)
        if len(block.cases) == 0 and queue.size > 0:
            self._unused.append(queue.blocks.pop())
        self._block_of.values[case] = _NO_BLOCK
        return block.queue

    def _block_for(self, queue: SortedQueue, key: i64) -> i64:
        """The place of the last block that begins at or before this key, or else of the first."""
        low: i64 = 0
        high: i64 = len(queue.blocks) - 1
        if high == 0 or self._key_of(queue.blocks[high].cases[0]) <= key:  # as nearly always
            return high
        while low < high:
            middle = (low + high + 1) // 2
            if self._key_of(queue.blocks[middle].cases[0]) <= key:
                low = middle
            else:
                high = middle - 1
        return low

    def _refill(self, queue: SortedQueue, block: _Block) -> None:
        """Have it take in the next block, and give half back if that is too many."""
        place = self._block_for(queue, self._key_of(block.cases[0]) - 1)
        while queue.blocks[place] is not block:
            place += 1
        following = queue.blocks.pop(place + 1)
        self._move(following.cases, block)
        following.cases = vec[i32]()
        self._unused.append(following)
        if len(block.cases) > _MOST:
            self._split(queue, place, len(block.cases) // 2)

    def _split(self, queue: SortedQueue, place: i64, kept: i64) -> _Block:
        block = queue.blocks[place]
        later = self._new_block(block.queue)
        self._move(block.cases[kept:], later)
        if kept < len(block.cases):
            block.cases = block.cases[:kept]
        queue.blocks.insert(place + 1, later)
        return later

    def _move(self, cases: vec[i32], block: _Block) -> None:
        block.cases = extend(block.cases, cases)
        for case in cases:
            self._block_of.values[int(case)] = block.number

    def _new_block(self, queue: i64) -> _Block:
        if not self._unused:
            self._blocks.append(_Block(len(self._blocks)))
            self._unused.append(self._blocks[-1])
        block = self._unused.pop()
        block.queue = queue
        return block

    def _key_of(self, case: int) -> i64:
        return _key(self.since.values[case])


def _key(time: i64) -> i64:
    return i64(MAX_TIME + 1) if time == NO_TIME else time
