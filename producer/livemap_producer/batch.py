"""The unit in which events reach the producer, from a file or from the synthetic process."""

from typing import NamedTuple


class Batch(NamedTuple):
    """Consecutive events, as columns of equal length."""

    case_ids: list[str]
    activities: list[str]
    timestamps: list[int | None]
    """Microseconds since 1970 in UTC, or None for an event that has no time."""
    resources: list[str | None]
    ends: list[bool]
    """Whether the event is the last of its case."""
