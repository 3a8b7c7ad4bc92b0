"""Events that are delivered twice: known by their ids, or suspected from a sample."""

from typing import Final

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from librt.vecs import append, vec
from mypy_extensions import i32, i64

from livemap.core.event import Event, utf8
from livemap.core.hashing import digest_of, with_bytes, with_word
from livemap.core.limits import NO_TIME
from livemap.core.sample import HashSample
from livemap.core.state import Copies

_NONE: Final = -1
_FEWEST: Final = 64
_SMALL: Final = 131_072
"""Up to this many keys the ring grows eightfold, and then by a quarter."""
_FILTER_BITS: Final = 32
_FILTER: Final = 2**32 - 1
ID_BYTES: Final = 8
"""As one is stored."""

_ALL_CHECKED: Final = 4096
_QUARTER_HOUR: Final = 900_000_000


def key_of(event: Event, event_id: bytes) -> i64:
    """An id need only be unique in its case and source. Events of one message may share it."""
    code = with_bytes(2 * event.source + int(event.running), event.case_id)
    return with_bytes(with_bytes(code, event_id), utf8(event.activity))


class RecentIds:
    """The last `window` keys that were new, at 18 bytes for each place in the ring.

    They lie in a ring. Each links to the one before it in its bucket, as in zlib's match finder,
    so nothing is ever removed: a chain ends where its next place has been written over.

    Each link is a miss in the processor's cache. So beside its latest place, a bucket has a Bloom
    filter of its keys, which spares most new keys the walk, and is made afresh by one.
    """

    def __init__(self, window: i64) -> None:
        self._window: Final = window
        self._size: i64 = 0
        self._next: i64 = 0
        self._keys = vec[i64]()
        self._earlier = vec[i32]()
        self._buckets = vec[i64]()

    def add(self, key: i64) -> bool:
        """False if it is here already."""
        if self._size == len(self._keys) and self._size < self._window:
            quickly = max(min(8 * self._size, i64(_SMALL)), i64(_FEWEST))
            self._grow(max(self._size + self._size // 4, quickly))
        bucket, bits = self._bucket(key), _bits_of(key)
        if self._buckets[bucket] & bits == bits and self._walk(bucket, key):
            return False
        self._append(key, bucket)
        return True

    def _walk(self, bucket: i64, key: i64) -> bool:
        """Whether the bucket has this key."""
        place = self._latest(bucket)
        word, age = (place + 1) << _FILTER_BITS, i64(0)
        while place != _NONE:
            held, older = self._keys[place], self._next - place
            if held == key:
                return True
            if older <= 0:
                older += self._size
            if older <= age or self._bucket(held) != bucket:
                break
            word |= _bits_of(held)
            place, age = int(self._earlier[place]), older
        self._buckets[bucket] = word
        return False

    def _bucket(self, key: i64) -> i64:
        return (key >> 31) * len(self._buckets) >> 31

    def _latest(self, bucket: i64) -> i64:
        return (self._buckets[bucket] >> _FILTER_BITS) - 1

    def _append(self, key: i64, bucket: i64) -> None:
        place, bits = self._next, self._buckets[bucket] & _FILTER | _bits_of(key)
        self._keys[place] = key
        self._earlier[place] = i32(self._latest(bucket))
        self._buckets[bucket] = (place + 1) << _FILTER_BITS | bits
        self._size = max(self._size, place + 1)
        self._next = place + 1 if place + 1 < len(self._keys) else i64(0)

    def _grow(self, capacity: i64) -> None:
        """The ring has not yet gone round. Its index goes first, to leave room for the copy."""
        capacity, before, count = min(capacity, self._window), self._keys, self._size
        self._earlier, self._buckets = vec[i32](), vec[i64]()
        self._keys = _zeros(capacity)
        for place in range(count):
            self._keys[place] = before[place]
        before = vec[i64]()
        self._buckets = _zeros(capacity - capacity // 4)
        self._earlier = vec[i32](capacity=capacity)
        for _ in range(capacity):
            self._earlier = append(self._earlier, _NONE)
        self._size = self._next = 0
        for place in range(count):
            self._append(self._keys[place], self._bucket(self._keys[place]))

    def dump(self) -> bytes:
        """The oldest first."""
        out = BytesWriter()
        for place in range(self._next, self._size):
            write_i64_le(out, self._keys[place])
        for place in range(self._next):
            write_i64_le(out, self._keys[place])
        return out.getvalue()

    def load(self, stored: bytes) -> None:
        self._grow(len(stored) // ID_BYTES)
        for start in range(0, len(stored), ID_BYTES):
            key = read_i64_le(stored, start)
            self._append(key, self._bucket(key))


def _bits_of(key: i64) -> i64:
    one: i64 = 1
    return one << (key >> 16 & 31) | one << (key >> 21 & 31) | one << (key >> 26 & 31)


def _zeros(count: i64) -> vec[i64]:
    """Made with no list, which would take as much again."""
    zeros = vec[i64](capacity=count)
    for _ in range(count):
        zeros = append(zeros, 0)
    return zeros


class CopyCounter:
    """Counts the events of a sample that have the case, activity and time of an earlier one.

    It checks the first few thousand events, and then those at one time in eight.
    """

    def __init__(self) -> None:
        self._sample: Final = HashSample(10)
        self._checked: i64 = 0
        self._rewound: i64 = 0
        self._tied: i64 = 0
        self._tied_exactly: i64 = 0
        self._kinds: i64 = 0
        self._tied_kinds: i64 = 0

    def check(self, case_id: bytes, activity: str, time: i64, before: i64) -> None:
        """`before` is the time of its case's last event, or NO_TIME."""
        code = with_word(0, time)
        if time == NO_TIME or (code >> 59 != 0 and self._checked >= _ALL_CHECKED):
            return
        digest = digest_of(activity)
        code, kind = with_bytes(with_word(code, digest), case_id), i64(1) << digest % 61
        self._checked += 1
        self._kinds |= kind
        if self._sample.swap(code, code) != code:
            return
        if before != NO_TIME and before != time:
            self._rewound += 1
        else:
            self._tied += 1
            self._tied_kinds |= kind
            if time % _QUARTER_HOUR != 0:
                self._tied_exactly += 1

    def counts(self) -> Copies:
        counts = (self._checked, self._rewound, self._tied, self._tied_exactly)
        return Copies(*counts, self._kinds, self._tied_kinds)

    def dump(self) -> bytes:
        return self._sample.dump()

    def load(self, counts: Copies, sample: bytes) -> None:
        self._checked, self._rewound, self._tied = counts.checked, counts.rewound, counts.tied
        self._tied_exactly = counts.tied_exactly
        self._kinds, self._tied_kinds = counts.kinds, counts.tied_kinds
        self._sample.load(sample)
