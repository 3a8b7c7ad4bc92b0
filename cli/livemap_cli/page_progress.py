"""Telling the page how far a replay in the same process has come."""

from collections.abc import Iterator

from livemap.stream.health import ReplayProgress, ServiceState
from livemap_cli.sources import Events
from livemap_producer.batch import Batch
from livemap_producer.batches import at_most

_STEPS = 200


def shown_on_page(source: Events, name: str, state: ServiceState) -> Events:
    """The same events. Taking them sets `state.replay`, unless they are an endless process."""
    if source.live:
        return source._replace(batches=_until_now(source, name, state))
    if source.total:
        return source._replace(batches=_of_total(source, source.total, name, state))
    return source


def _of_total(source: Events, total: int, name: str, state: ServiceState) -> Iterator[Batch]:
    sent = 0
    for batch in at_most(source.batches, max(1, total // _STEPS)):
        state.replay = ReplayProgress("replaying", name, min(sent / total, 1))
        yield batch
        sent += len(batch.ends)


def _until_now(source: Events, name: str, state: ServiceState) -> Iterator[Batch]:
    """The batches of a live source, of which only those in the past count as a replay."""
    start = None
    for batch in source.batches:
        first, last = batch.timestamps[0] or 0, batch.timestamps[-1] or 0
        start, now = start or first, state.clock.wall() * 1e6
        behind = start < now and last < now
        share = (first - start) / (now - start) if behind else None
        state.replay = ReplayProgress("replaying", name, share) if behind else None
        yield batch
