"""What a pane holds: packed entries, each a count on a link with its durations.

A link is an arc, a start or an end. One may have several entries, so an event only appends, and
two panes merge by joining their bytes. An entry is its source, its target, and then either twice
(its one duration plus one), or twice its count plus one and its packed durations.
"""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64, mypyc_attr

from livemap.core.durations import Durations, DurationSum, bucket_of
from livemap.core.limits import NO_TIME
from livemap.core.packing import Packer, Unpacker

OUTSIDE: Final = 0
"""The source of a start and the target of an end. An end's duration is its case's cycle time."""
EVICTED: Final = 1
"""The source of what is left of evicted links: their targets' counts, and the cycle times."""
FIRST_ACTIVITY: Final = 2
NO_DURATION: Final = -1

_NODE_BITS: Final = 30
_EMPTY: Final = -1
_SHORTEST_BUCKET: Final = 90  # a millisecond


def key_of(source: i64, target: i64) -> i64:
    return source << _NODE_BITS | target


def source_of(key: i64) -> i64:
    return key >> _NODE_BITS


def target_of(key: i64) -> i64:
    return key & (1 << _NODE_BITS) - 1


def duration_between(start: i64, end: i64) -> i64:
    return end - start if NO_TIME < start <= end else i64(NO_DURATION)


def write_one(out: Packer, source: i64, target: i64, duration: i64) -> None:
    out.count(source)
    out.count(target)
    out.count(2 * (duration + 1))


def write_count(out: Packer, key: i64, count: i64) -> None:
    """Its packed durations must follow."""
    out.count(source_of(key))
    out.count(target_of(key))
    out.count(2 * count + 1)


class Entries:
    """Steps through packed entries. After each `advance`, call just one of the other methods."""

    def __init__(self, packed: Unpacker) -> None:
        self._packed: Final = packed
        self.source: i64 = 0
        self.target: i64 = 0
        self.count: i64 = 0
        self._begin: i64 = 0
        self._tag: i64 = 0
        # What `measure` finds: how many durations, and the sums of their buckets and its squares.
        self.timed: i64 = 0
        self.buckets: i64 = 0
        self.squares: i64 = 0

    def advance(self) -> bool:
        if not self._packed.has_more():
            return False
        self._begin = self._packed.position
        self.source = self._packed.count()
        self.target = self._packed.count()
        self._tag = self._packed.count()
        self.count = self._tag >> 1 if self._tag & 1 else i64(1)
        return True

    def add_to(self, link: "Link") -> None:
        if self._tag & 1:
            link.durations().merge(self._packed)
        elif link.count == 0:
            link.only = (self._tag >> 1) - 1
        elif self._tag:
            link.durations().add((self._tag >> 1) - 1)
        link.count += self.count

    def copy_to(self, out: Packer) -> None:
        self.skip()
        self._packed.copy_to(out, self._begin, self._packed.position)

    def add_durations_to(self, durations: DurationSum) -> None:
        if self._tag & 1:
            durations.merge(self._packed)
        elif self._tag:
            durations.add((self._tag >> 1) - 1)

    def measure(self) -> None:
        """A duration's bucket is its logarithm, near enough."""
        self.timed = self.buckets = self.squares = 0
        if self._tag & 1:
            for _ in range(self._packed_buckets()):
                self._note(self._packed.count(), self._packed.count())
        elif self._tag:
            self._note(bucket_of((self._tag >> 1) - 1), 1)

    def list_buckets(self, listed: vec[i64], label: i64) -> vec[i64]:
        """Append the label, the bucket and the count, for each bucket that its durations are in."""
        if self._tag & 1:
            for _ in range(self._packed_buckets()):
                bucket = max(self._packed.count(), i64(_SHORTEST_BUCKET))
                listed = append(append(append(listed, label), bucket), self._packed.count())
        elif self._tag:
            bucket = max(bucket_of((self._tag >> 1) - 1), i64(_SHORTEST_BUCKET))
            listed = append(append(append(listed, label), bucket), 1)
        return listed

    def count_beyond(self, cuts: vec[i64], table: vec[i64], at: i64) -> None:
        """Add its durations to the table: at `at`, plus how many of the cuts each is beyond."""
        if self._tag & 1:
            for _ in range(self._packed_buckets()):
                level = _level(cuts, self._packed.count())
                table[at + level] += self._packed.count()
        elif self._tag:
            table[at + _level(cuts, bucket_of((self._tag >> 1) - 1))] += 1

    def skip(self) -> None:
        if self._tag & 1:
            self._packed.skip(2 * self._packed_buckets())

    def _packed_buckets(self) -> i64:
        """Read what `Durations.pack` writes ahead of its buckets."""
        used = self._packed.count()
        if used:
            self._packed.real(), self._packed.count(), self._packed.count()
        return used

    def _note(self, bucket: i64, count: i64) -> None:
        bucket = max(bucket, i64(_SHORTEST_BUCKET))
        self.timed += count
        self.buckets += count * bucket
        self.squares += count * bucket * bucket


def _level(cuts: vec[i64], bucket: i64) -> i64:
    level: i64 = 0
    while level < len(cuts) and bucket > cuts[level]:
        level += 1
    return level


@mypyc_attr(acyclic=True)
class Link:
    """The sum of a link's entries. Most have one duration, which needs no histogram."""

    def __init__(self) -> None:
        self.count: i64 = 0
        self.only: i64 = NO_DURATION
        self._durations: Durations | None = None

    def durations(self) -> Durations:
        if self._durations is None:
            self._durations = Durations()
            if self.only != NO_DURATION:
                self._durations.add(self.only)
        return self._durations

    def write(self, out: Packer, key: i64) -> None:
        if self.count == 1 and self._durations is None:
            write_one(out, source_of(key), target_of(key), self.only)
        else:
            write_count(out, key, self.count)
            self.durations().pack(out)


class Keys:
    """Numbers keys in the order in which they come. A dict would make an object of each."""

    def __init__(self) -> None:
        self.keys = vec[i64]()
        self._places = vec[i64]([_EMPTY] * 64)  # open addressing, at most half full

    def has(self, key: i64) -> bool:
        return self._places[self._slot(key)] != _EMPTY

    def place_of(self, key: i64) -> i64:
        """A key that is new gets the next place."""
        slot = self._slot(key)
        if (place := self._places[slot]) != _EMPTY:
            return place
        place = self._places[slot] = len(self.keys)
        self.keys = append(self.keys, key)
        if 2 * len(self.keys) > len(self._places):
            self._places = vec[i64]([_EMPTY] * (4 * len(self._places)))
            for each in range(len(self.keys)):
                self._places[self._slot(self.keys[each])] = each
        return place

    def _slot(self, key: i64) -> i64:
        mask = len(self._places) - 1
        slot = (source_of(key) * 0x9E3779B1 + target_of(key) * 0x85EBCA6B) >> 13 & mask
        while (place := self._places[slot]) != _EMPTY and self.keys[place] != key:
            slot = (slot + 1) & mask
        return slot


class Links(Keys):
    """Links by key."""

    def __init__(self) -> None:
        super().__init__()
        self.links = vec[Link]()

    def at(self, key: i64) -> Link:
        """The link with this key, which is new if there was none."""
        place = self.place_of(key)
        if place == len(self.links):
            self.links = append(self.links, Link())
        return self.links[place]

    def add(self, key: i64, link: Link) -> None:
        """Add a link whose key is not here yet."""
        self.place_of(key)
        self.links = append(self.links, link)

    def by_key(self) -> dict[int, Link]:
        return {self.keys[place]: self.links[place] for place in range(len(self.keys))}

    def most_frequent(self) -> list[int]:
        """Their keys, in that order and then by key."""
        return [key for _, key in sorted([(-it.count, key) for key, it in self.by_key().items()])]
