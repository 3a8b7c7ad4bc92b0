"""The open cases of each value at each place, read off the queues of all cases."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64, mypyc_attr

from livemap.analyses.cases.queues import activity_at, is_running
from livemap.analyses.cases.state import QueueSample
from livemap.analyses.cases.tracker import EXACT_CASES, CaseTracker
from livemap.analyses.segments.links import VALUES
from livemap.core.columns import Column
from livemap.core.limits import NO_TIME

MAX_QUEUES: Final = 5000
"""The largest, of each attribute."""

_FEWEST_SAMPLES: Final = 20


@mypyc_attr(acyclic=True)
class _Queue:
    def __init__(self, name: str, running: bool, value: i64) -> None:
        self.name: Final = name
        self.running: Final = running
        self.value: Final = value
        self.size: i64 = 0
        self.times = vec[i64]()
        self.held_back = vec[i64]()

    def sample(self, most: i64) -> QueueSample:
        times, timed = self.times, len(self.times)
        stride = max(i64(1), -(-timed // most))
        ranks = [*range(stride - 1, timed - 1, stride), timed - 1] if timed > 0 else []
        sampled = [int(times[rank]) for rank in ranks]
        since = times[0] if timed > 0 else i64(NO_TIME)
        held = [int(time) for time in self.held_back][:: int(stride)]
        return QueueSample(self.name, self.size, since, timed, stride, sampled, held, self.running)


def sample_queues(
    tracker: CaseTracker, values: Column, held_back: set[int]
) -> list[tuple[int, QueueSample]]:
    """Each after its value's number, which is in the lowest bits of `values`."""
    times, any_held = tracker.queues.since.values, len(held_back) > 0
    found: list[_Queue] = []
    by_value: list[_Queue | None] = [None] * VALUES
    for place, whole in tracker.reported_queues().items():
        name, first = tracker.cases.names.name(activity_at(place)), len(found)
        for block in whole.blocks:
            for row in block.cases:
                case = int(row)
                value = values.values[case] & VALUES - 1
                queue = by_value[value]
                if queue is None:
                    queue = by_value[value] = _Queue(name, is_running(place), value)
                    found.append(queue)
                queue.size += 1
                if times[case] != NO_TIME:
                    queue.times = append(queue.times, times[case])
                    if any_held and case in held_back:
                        queue.held_back = append(queue.held_back, times[case])
        for each in found[first:]:
            by_value[each.value] = None
        if len(found) > 2 * MAX_QUEUES:
            found = _largest(found)
    most: i64 = EXACT_CASES
    found = _largest(found)
    if tracker.cases.size() > EXACT_CASES:
        most = max(_FEWEST_SAMPLES, EXACT_CASES // len(found))
    return [(int(each.value), each.sample(most)) for each in found]


def _largest(queues: list[_Queue]) -> list[_Queue]:
    return sorted(queues, key=_rank)[:MAX_QUEUES]


def _rank(queue: _Queue) -> tuple[int, str, bool, int]:
    return -int(queue.size), queue.name, queue.running, int(queue.value)
