"""The unit in which events reach the producer, from a file or from the synthetic process."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from livemap.core.event import Event, event_of


class Batch(NamedTuple):
    """Consecutive events, as columns of equal length. Programs unpack exactly these five."""

    case_ids: list[str]
    activities: list[str]
    timestamps: list[int | None]
    """Microseconds since 1970 in UTC, or None for an event that has no time."""
    resources: list[str | None]
    ends: list[bool]
    """Whether the event is the last of its case."""


class Details(NamedTuple):
    """The columns that only some logs have, with the meanings that `Event` gives them."""

    starts: list[int | None]
    running: list[bool]
    event_ids: list[str | None]
    attributes: list[dict[str, str] | None]


class DetailedBatch(Batch):
    details: Details


def batch_of(columns: Sequence[list[Any]]) -> Batch:
    """A batch of `Batch`'s columns, which those of `Details` may follow."""
    plain = len(Batch._fields)
    if len(columns) == plain:
        return Batch(*columns)
    batch = DetailedBatch(*columns[:plain])
    batch.details = Details(*columns[plain:])
    return batch


def columns_of(batch: Batch) -> Sequence[list[Any]]:
    """What `batch_of` takes."""
    return (*batch, *batch.details) if isinstance(batch, DetailedBatch) else batch


def events_of(batch: Batch) -> Iterator[Event]:
    events = map(event_of, *batch)
    return map(_detailed, events, *batch.details) if isinstance(batch, DetailedBatch) else events


def _detailed(
    event: Event,
    start: int | None,
    running: bool,
    event_id: str | None,
    attributes: dict[str, str] | None,
) -> Event:
    event.attributes = attributes
    if start is not None:
        event.start = start
    event.running = running
    if event_id is not None:
        event.event_id = event_id.encode()
    return event
