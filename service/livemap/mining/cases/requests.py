"""What a partition's owner is asked, and what it answers. Times are microseconds."""

import msgspec

from livemap.core.limits import NO_TIME
from livemap.mining.cases.results import Case


class CaseQuery(msgspec.Struct, frozen=True, omit_defaults=True):
    """One case by its id, or else the open cases for which all of the rest hold."""

    case: str | None = None
    activity: str | None = None
    segment: tuple[str, ...] = ()
    overdue: bool = False
    due: int | None = None
    """They have a deadline that falls due within this time, which then orders them."""
    rule: str | None = None
    """Only this rule's deadlines count."""
    paths: bool = True


class Bookmark(msgspec.Struct, frozen=True, array_like=True):
    """How far one partition's list has been read."""

    steps: int
    latest: int
    """The partition's `StepTimes.steps` and its latest time, when the list was begun."""
    key: int = NO_TIME
    digest: int = 0
    """Of the last case that was given: its place in the order, and its id's digest for ties."""


class Request(msgspec.Struct, frozen=True):
    query: CaseQuery
    limit: int
    now: int
    bookmarks: dict[int, Bookmark | None]
    """By partition. None for one that has not been asked yet."""


class Entry(msgspec.Struct, frozen=True, array_like=True):
    key: int
    digest: int
    case: Case | None
    """None if it has left the list since it was found."""


class Answer(msgspec.Struct, frozen=True):
    """Of one partition."""

    entries: list[Entry]
    total: int
    more: bool
    begun: Bookmark
