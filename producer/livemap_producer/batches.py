"""Cutting and pacing a stream of batches. Time is passed in."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate

from livemap_producer.batch import Batch, DetailedBatch, batch_of, columns_of

Schedule = Callable[[Batch], list[float]]
"""For each event of the next batch, the seconds from the start at which it is due."""

_SHORTEST_WAIT = 0.005
_LONGEST_WAIT = 0.2


def cut(batch: Batch, start: int, stop: int) -> Batch:
    return batch_of([column[start:stop] for column in columns_of(batch)])


def first(batches: Iterable[Batch], events: int) -> Iterator[Batch]:
    for batch in batches:
        yield cut(batch, 0, events)
        events -= len(batch.ends)
        if events <= 0:
            return


def at_most(batches: Iterable[Batch], size: int) -> Iterator[Batch]:
    """The same events, in batches no larger than this. An empty batch stays."""
    for batch in batches:
        for start in range(0, len(batch.ends) or 1, size):
            yield cut(batch, start, start + size)


def at_rate(events_per_second: float) -> Schedule:
    sent = 0

    def schedule(batch: Batch) -> list[float]:
        nonlocal sent
        start, sent = sent, sent + len(batch.ends)
        return [index / events_per_second for index in range(start, sent)]

    return schedule


def at_speed(factor: float) -> Schedule:
    """Event time, `factor` times as fast. An event with no time follows the one before."""
    origin: int | None = None

    def schedule(batch: Batch) -> list[float]:
        nonlocal origin
        if origin is None:
            origin = next((time for time in batch.timestamps if time is not None), None)
        start = origin or 0
        due = (0.0 if time is None else (time - start) / 1e6 / factor for time in batch.timestamps)
        return list(accumulate(due, max))

    return schedule


def at_own_time(batch: Batch) -> list[float]:
    """A schedule by the events' own times, for a clock and a start that count from 1970."""
    return list(accumulate(((time or 0) / 1e6 for time in batch.timestamps), max))


def paced(
    batches: Iterable[Batch],
    schedule: Schedule,
    clock: Callable[[], float],
    wait: Callable[[float], object],
    started: float | None = None,
) -> Iterator[Batch]:
    """The same events, none before it is due. Long waits yield empty batches along the way."""
    if started is None:
        started = clock()
    for batch in batches:
        due, sent = schedule(batch), 0
        while sent < len(due):
            early = due[sent] - (clock() - started)
            if early > 0:
                wait(min(max(early, _SHORTEST_WAIT), _LONGEST_WAIT))
            ready = bisect_right(due, clock() - started, sent)
            yield cut(batch, sent, ready)
            sent = ready


def completed_steps(batches: Iterable[Batch]) -> Iterator[tuple[str, str, bool]]:
    """The case, activity and end mark of each event of a log that a map would count.

    That leaves out running events, and repeats, which in a log directly follow their original.
    """
    last = None
    for batch in batches:
        steps = zip(batch.case_ids, batch.activities, batch.ends, strict=True)
        if not isinstance(batch, DetailedBatch):
            yield from steps
            continue
        for step, _, running, event_id, _ in zip(steps, *batch.details, strict=True):
            if not running and (event_id is None or (step, event_id) != last):
                last = step, event_id
                yield step
