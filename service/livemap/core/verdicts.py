"""How one tracker tells others of the cases that fulfil or violate its rules."""

from typing import Final

import msgspec
from mypy_extensions import i64

FULFILLED: Final = 0
VIOLATED: Final = 1
PRESUMED: Final = 2
"""Violated, as far as a time-out shows."""
KINDS: Final = 3
UNKNOWN: Final = 3
"""It has no time, so only a `SegmentCounter` hears of it."""

Attributes = tuple[tuple[str, str], ...]
"""A case's attributes: each one's name and value."""


class RuleName(msgspec.Struct, frozen=True, array_like=True):
    """It is stored, so any new field needs a new `wire.chunks.CHUNK_VERSION`."""

    key: bytes
    """The same however the rule is spelt."""
    text: str
    source: str
    target: str
    """Its first activity, and its second or else the first again."""
    length: int
    """The microseconds that it allows, roughly, or 0."""


class VerdictCounter:
    """This one keeps nothing. A tracker that keeps verdicts puts its own in the case table."""

    def count(self, rule: i64, kind: i64, time: i64, cases: i64) -> bool:
        """Whether it was kept. `rule` is a place in the table's `rules`. -1 takes a case back."""
        return False


class SegmentCounter:
    """This one knows no attributes. A tracker that does puts its own in the case table."""

    def attributes(self, case: int) -> Attributes:
        return ()

    def count(self, case: int, rule: i64, kind: i64, time: i64, cases: i64) -> None:
        """As `VerdictCounter.count`, of a case that is in the table."""

    def count_gone(self, attributes: Attributes, rule: i64, kind: i64, time: i64) -> None:
        """Of a case that has timed out, and had these."""
