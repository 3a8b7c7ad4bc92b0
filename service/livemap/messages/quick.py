"""What the quick readers share. Each is made for one set of paths, and builds no document.

A quick reader finds what `Path.find` would in the general reader's document, or else declines,
and leaves the message to the general reader. So they differ only in speed.
"""

from typing import Final, NamedTuple

from librt.vecs import vec
from mypy_extensions import i64

from livemap.core.limits import NO_TIME
from livemap.messages.paths import MISSING, Path
from livemap.times.reader import from_rfc_3339
from livemap.wire.cursor import Cursor, is_ascii

# What a value is wanted for, which lets a reader give it in a cheaper form.
NAME: Final = 0
"""It is given as the general reader gives it."""
ID: Final = 1
"""A text in ASCII may be given as its bytes."""
TIME: Final = 2
"""It may be given as an `Instant`."""
IF_PLAIN: Final = 3
"""It counts only if it is a text, a whole number or a boolean. Any other may be MISSING."""


class Wanted(NamedTuple):
    slot: int
    """Its place among the values."""
    path: Path
    use: int


class Instant:
    """A time that needs no further reading. Its reader uses it again for the next message."""

    def __init__(self) -> None:
        self.microseconds: i64 = 0


class QuickReader:
    def __init__(self, slots: int) -> None:
        self.values: list[object] = [MISSING] * slots
        self._instants: Final = vec[Instant]([Instant() for _ in range(slots)])

    def read(self, data: bytes, start: i64) -> bool:
        """Fill `values` from the message that begins at `start`, or decline it with False."""
        raise NotImplementedError

    def text(self, cursor: Cursor, size: i64, use: i64, slot: i64) -> object:
        """The next text, in the cheapest form that its use allows."""
        if use != ID and use != TIME:
            return cursor.name(size)
        raw = cursor.take(size)
        if use == ID:
            return raw if is_ascii(raw, 0, size) else raw.decode()
        instant = self._instants[slot]
        instant.microseconds = from_rfc_3339(raw)
        return raw.decode() if instant.microseconds == NO_TIME else instant
