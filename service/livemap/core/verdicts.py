"""How one tracker tells another of the cases that fulfil or violate its rules."""

from typing import Final

import msgspec
from mypy_extensions import i64

FULFILLED: Final = 0
VIOLATED: Final = 1
PRESUMED: Final = 2
"""Violated, as far as a time-out shows."""
KINDS: Final = 3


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
