"""The open cases at one activity, judged against how long others have stayed there."""

from bisect import bisect_left
from collections.abc import Callable

from msgspec.structs import replace

from livemap.analyses.analysis import Part, iso_time
from livemap.analyses.cases.backlog import Backlog
from livemap.analyses.cases.results import Queue
from livemap.analyses.cases.state import QueueSample, TalliesState
from livemap.analyses.cases.tallies import TallySum
from livemap.core.durations import Durations
from livemap.core.limits import NO_TIME

Samples = list[tuple[QueueSample, Part]]
Judge = Callable[[Queue, Samples], Queue]
"""Adds its backlog to the queue of one place, which has some samples."""


class UsualTimes:
    """Of the cases that have left each activity: their waits after it, and their work on it."""

    def __init__(self, waits: list[TalliesState], work: list[TalliesState]) -> None:
        self._times = {False: _by_activity(waits), True: _by_activity(work)}

    def of(self, name: str, running: bool = False) -> Durations | None:
        return self._times[running].get(name)

    def limit(self, name: str, running: bool = False) -> int | None:
        """The microseconds after which a case is overdue there."""
        times = self.of(name, running)
        return None if times is None else round(times.quantile(0.95))


def _by_activity(states: list[TalliesState]) -> dict[str, Durations]:
    summed = TallySum(states)
    return {summed.steps(tally)[0]: tally.durations for tally in summed.tallies}


def queue_of(name: str, samples: Samples, usual: UsualTimes, judge: Judge | None) -> Queue:
    """There is no `judge` if there are no times."""
    waiting = _at_place(name, [s for s in samples if not s[0].running], usual.limit(name), judge)
    if at_work := [s for s in samples if s[0].running]:
        running = _at_place(name, at_work, usual.limit(name, True), judge)
        return _with_running(waiting, running, samples)
    return waiting


def with_backlog(queue: Queue, found: Backlog) -> Queue:
    if not found.stuck:
        return replace(queue, learning=found.learning)
    since = iso_time(found.since)
    return replace(
        queue, backlog=True, stuck=found.stuck, stuck_since=since, learning=found.learning
    )


def _at_place(name: str, samples: Samples, limit: int | None, judge: Judge | None) -> Queue:
    queue = Queue(name, sum(sample.open for sample, _ in samples), _since(samples))
    if judge is None:
        return queue
    if limit is None:
        return replace(queue, overdue=0, learning=bool(samples))
    late = sum(overdue(sample, part, limit) for sample, part in samples)
    queue = replace(queue, overdue=late, overdue_after=limit / 1e6)
    return judge(queue, samples) if samples else queue


def _with_running(waiting: Queue, running: Queue, samples: Samples) -> Queue:
    """Those at work are judged against working times. The limit is theirs if no other waits."""
    return Queue(
        waiting.name,
        waiting.open + running.open,
        _since(samples),
        None if waiting.overdue is None else waiting.overdue + (running.overdue or 0),
        waiting.overdue_after if waiting.open else running.overdue_after,
        waiting.backlog or running.backlog,
        running.open,
        running.open_since,
        waiting.stuck + running.stuck,
        min(filter(None, [waiting.stuck_since, running.stuck_since]), default=None),
        waiting.waiting_for,
        waiting.learning or running.learning,
    )


def _since(samples: Samples) -> str | None:
    return iso_time(min((sample.since for sample, _ in samples if sample.timed), default=NO_TIME))


def overdue(sample: QueueSample, part: Part, limit: int) -> int:
    """Never too many. A case with an event held back has moved on, but not before the clock."""

    def at(time: int) -> int:
        return min(bisect_left(sample.times, time - limit) * sample.stride, sample.timed)

    moved_on = bisect_left(sample.held_back, part.now - limit) * sample.stride
    return max(at(part.clock), at(part.now) - moved_on)
