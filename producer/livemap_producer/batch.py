"""The unit in which events reach the producer, from a file or from the synthetic process."""

from collections.abc import Iterator
from typing import NamedTuple

from livemap.core.event import Event, event_of


class Batch(NamedTuple):
    """Consecutive events, as columns of equal length."""

    case_ids: list[str]
    activities: list[str]
    timestamps: list[int | None]
    """Microseconds since 1970 in UTC, or None for an event that has no time."""
    resources: list[str | None]
    ends: list[bool]
    """Whether the event is the last of its case."""


def events_of(batch: Batch) -> Iterator[Event]:
    return map(event_of, *batch)
