"""What the tracker stores. Any new field needs a new `wire.chunks.CHUNK_VERSION`."""

import msgspec

from livemap.analyses.rules.checking.violation import Violation
from livemap.analyses.rules.rule import Rule
from livemap.core.verdicts import Attributes


class Tally(msgspec.Struct):
    """One rule's cases."""

    rule: Rule
    fulfilled: int
    violated: int
    pending: int
    unknown: int
    presumed: int
    unplaced: int | None = None
    """The fulfilled and violated ones that history has not counted. None for all of them."""

    def not_in_history(self) -> int:
        return self.fulfilled + self.violated if self.unplaced is None else self.unplaced


class Section(msgspec.Struct):
    """For a shard."""

    tallies: list[Tally]
    unseen: list[str]
    latest: list[Violation]
    behind: int = 0
    """How many events in a row have been far earlier than the clock."""


class TimesState(msgspec.Struct):
    column: bytes
    more: list[tuple[int, list[int]]]
    """By the case's place in the table's order."""


class TimedOutCase(msgspec.Struct, array_like=True, order=True, frozen=True, gc=False):
    """A case that timed out before its deadline."""

    time: int
    """Its deadline, less the rule's `max_gap`."""
    case: bytes
    started: int
    serial: int
    attributes: Attributes = ()


class MonitorState(msgspec.Struct):
    seen: TimesState | None
    owed: TimesState | None
    timed_out: list[TimedOutCase] = msgspec.field(name="stragglers")
    counts: bytes = b""
    stood: bytes = b""


class StoredRule(msgspec.Struct):
    tally: Tally
    statuses: bytes = msgspec.field(name="standing")
    monitors: list[MonitorState]


class IdentitiesState(msgspec.Struct):
    serials: bytes
    last_serial: int
    instant: list[bytes]
    dropped: bytes


class TrackerState(msgspec.Struct):
    """For a checkpoint."""

    rules: list[StoredRule]
    seen: list[str]
    latest: list[Violation]
    identities: IdentitiesState
    clock: int
    behind: int = 0
    paused: list[bytes] = []
    """The columns of `Pauses`."""
    fulfilled_at: bytes = b""
    """When each case ended, if cases can be reopened."""
