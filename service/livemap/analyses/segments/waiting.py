"""A segment's open cases, and its backlogs: the rule for all cases, by the segment's own past."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import partial

from livemap.analyses.analysis import Part, calendar_settings
from livemap.analyses.cases.backlog import FEWEST_CASES, Backlog, Line, came_before, find_backlog
from livemap.analyses.cases.results import Queue
from livemap.analyses.cases.state import QueueSample
from livemap.analyses.cases.waiting import Samples, UsualTimes, overdue, queue_of, with_backlog
from livemap.analyses.segments.selection import Selection, watched
from livemap.analyses.segments.sums import AttributeSum, Segments
from livemap.core.limits import NO_TIME
from livemap.times.calendar import calendar_of

Place = tuple[str, bool]
"""An activity, and whether cases are at work on it."""


class Waiting:
    """One attribute's open cases. Overdue ones are judged against all cases, so they add up."""

    def __init__(self, attribute: AttributeSum, usual: UsualTimes, segments_watched: int) -> None:
        self.attribute = attribute
        self._usual = usual
        # The more segments are looked at, the likelier it is that one has bad luck.
        self._fewest = FEWEST_CASES + 2 * math.log(max(segments_watched, 1))
        parts = [share.part for share in attribute.shares]
        self._calendar = calendar_of(calendar_settings(parts))
        self.has_times = max(part.now for part in parts) != NO_TIME
        self._samples: dict[int, dict[Place, dict[int, QueueSample]]] = defaultdict(dict)
        self._flows: dict[tuple[int, Place], dict[int, bytes]] = defaultdict(dict)
        for n, share in enumerate(attribute.shares):
            for value, sample in share.section.queues:
                place = (sample.name, sample.running)
                self._samples[share.values[value]].setdefault(place, {})[n] = sample
            for flow in share.section.totals.flows:
                self._flows[share.values[flow.group], (flow.name, flow.running)][n] = flow.flow

    def _at(self, values: Collection[int]) -> dict[Place, Samples]:
        found: dict[Place, Samples] = defaultdict(list)
        for value in sorted(values):
            for place, samples in self._samples.get(value, {}).items():
                found[place] += [(it, self._part(n)) for n, it in samples.items()]
        return found

    def _part(self, share: int) -> Part:
        return self.attribute.shares[share].part

    def overdue(self, value: int) -> int | None:
        if not self.has_times:
            return None
        return sum(
            overdue(sample, part, limit)
            for place, samples in self._at([value]).items()
            if (limit := self._usual.limit(*place)) is not None
            for sample, part in samples
        )

    def still_there(self, value: int, place: Place, since: int, until: int) -> int:
        """Of those that came between these times."""
        samples = self._samples.get(value, {}).get(place, {}).values()
        return sum(max(came_before(it, until) - came_before(it, since), 0) for it in samples)

    def queues(self, values: Collection[int], only: str | None = None) -> dict[str, Queue]:
        """By activity, or at `only` that one."""
        by_name: dict[str, Samples] = defaultdict(list)
        for (name, _), samples in self._at(values).items():
            if only in (None, name):
                by_name[name] += samples
        judge = partial(self._judged, values) if self.has_times else None
        return {name: queue_of(name, each, self._usual, judge) for name, each in by_name.items()}

    def _judged(self, values: Collection[int], queue: Queue, samples: Samples) -> Queue:
        place = (queue.name, samples[0][0].running)
        return with_backlog(queue, self._backlog(values, place, samples))

    def _backlog(self, values: Collection[int], place: Place, samples: Samples) -> Backlog:
        lines = [
            Line(self._samples.get(value, {}).get(place, {}).get(share), flow)
            for value in sorted(values)
            for share, flow in self._flows.get((value, place), {}).items()
        ]
        now = min(part.now for _, part in samples)
        return find_backlog(lines, now, self._calendar, self._fewest)

    def backlogs(self) -> Iterator[tuple[Selection, Place, Backlog]]:
        for segment in watched(self.attribute) if self.has_times else ():
            for place, samples in sorted(self._at(segment.values).items()):
                if sum(sample.timed for sample, _ in samples) >= self._fewest:
                    found = self._backlog(segment.values, place, samples)
                    if found.stuck:
                        yield segment, place, found


def waiting_in(segments: Segments, only: str | None = None) -> dict[str, Waiting]:
    """By attribute, or of `only` that one. It is empty without the cases analysis."""
    if segments.usual is None:
        return {}
    count = sum(
        sum(each.cases(value) for value in segment.values) >= FEWEST_CASES
        for each in segments.attributes.values()
        for segment in watched(each)
    )
    wanted = {name: each for name, each in segments.attributes.items() if only in (None, name)}
    return {name: Waiting(each, segments.usual, count) for name, each in wanted.items()}
