"""Finding the entry with the lowest key without a scan."""

from librt.vecs import append, pop, vec
from mypy_extensions import i64

from livemap.core.entries import Entry
from livemap.core.policies import Policy


class Ranking:
    """A binary heap, ordered by key and then by recency, that hits never touch.

    The heap orders entries by the key that they had when last ranked. Keys only rise, so an
    entry on top that has not been counted since is truly the lowest. Any other is ranked anew,
    at a cost that its hits have paid for.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._heap = vec[Entry]()

    def add(self, entry: Entry) -> None:
        self._rank(entry)
        self._heap = append(self._heap, entry)
        self._rise(entry, len(self._heap) - 1)

    def remove(self, entry: Entry) -> None:
        self._heap, last = pop(self._heap)
        if last is not entry:
            self._sink(last, entry.place)
            self._rise(last, last.place)

    def lowest(self, spared: Entry | None = None, spared_too: Entry | None = None) -> Entry | None:
        """The lowest entry that is not spared. Its `ranked_key` is current."""
        return self._lowest_under(0, spared, spared_too)

    def _lowest_under(
        self, place: i64, spared: Entry | None, spared_too: Entry | None
    ) -> Entry | None:
        if place >= len(self._heap):
            return None
        top = self._heap[place]
        while top.ranked_seen != top.seen:
            self._rank(top)
            self._sink(top, place)
            top = self._heap[place]
        if top is not spared and top is not spared_too:
            return top
        left = self._lowest_under(2 * place + 1, spared, spared_too)
        right = self._lowest_under(2 * place + 2, spared, spared_too)
        return right if left is None or (right is not None and _before(right, left)) else left

    def _rank(self, entry: Entry) -> None:
        entry.ranked_key = self._policy.key(entry)
        entry.ranked_seen = entry.seen

    def _rise(self, entry: Entry, place: i64) -> None:
        while place > 0:
            above = (place - 1) >> 1
            parent = self._heap[above]
            if not _before(entry, parent):
                break
            self._put(parent, place)
            place = above
        self._put(entry, place)

    def _sink(self, entry: Entry, place: i64) -> None:
        heap = self._heap
        size: i64 = len(heap)
        while 2 * place + 1 < size:
            below = 2 * place + 1
            if below + 1 < size and _before(heap[below + 1], heap[below]):
                below += 1
            child = heap[below]
            if not _before(child, entry):
                break
            self._put(child, place)
            place = below
        self._put(entry, place)

    def _put(self, entry: Entry, place: i64) -> None:
        self._heap[place] = entry
        entry.place = place


def _before(one: Entry, other: Entry) -> bool:
    if one.ranked_key != other.ranked_key:
        return one.ranked_key < other.ranked_key
    return one.ranked_seen < other.ranked_seen
