"""The map of one period."""

from collections import Counter
from functools import cached_property

from livemap.analyses.analysis import iso_time, microseconds
from livemap.analyses.history.links import EVICTED, OUTSIDE, Link, key_of, source_of, target_of
from livemap.analyses.history.results import ArcFigures, Period
from livemap.analyses.history.sums import sum_links, sum_totals
from livemap.analyses.history.timeline import Span, Timeline
from livemap.core.durations import Durations
from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.core.packing import Packer, Unpacker
from livemap.core.results import Arc, Seconds
from livemap.times.days import DAY, MINUTE


def spelled(span: Span) -> Period:
    since, until = (iso_time(min(max(time, MIN_TIME), MAX_TIME)) or "" for time in span)
    return Period(since, until)


def span_of(period: Period) -> Span:
    """The inverse of `spelled`."""
    return Span(microseconds(period.since), microseconds(period.until))


class PeriodMap:
    """The sum of the panes in a span, which lies on their borders.

    `sources` limits it to the links that leave those nodes, which is quicker.
    """

    def __init__(self, timeline: Timeline, span: Span, sources: set[int] | None = None) -> None:
        self.span = span
        self.timeline = timeline
        panes = timeline.within(span)
        self.totals = sum_totals(panes)
        self._links = sum_links(panes, sources)
        covered = min(span.until, timeline.end) - max(span.since, timeline.first_event)
        self.days = max(covered, MINUTE) / DAY
        """As far as the stream covers it."""

    def keys(self) -> list[int]:
        """Of its arcs, starts and ends."""
        return [key for key in self._links if source_of(key) != EVICTED]

    def key(self, source: str | None, target: str | None) -> int:
        """A name that no pane holds is in no link."""
        nodes = (self.timeline.node(name) for name in (source, target))
        return key_of(*(self.timeline.node_count if it == EVICTED else it for it in nodes))

    def figures(self, key: int) -> ArcFigures:
        link = self._links.get(key)
        departures = self._departures[source_of(key)]
        if link is None:
            return ArcFigures(of=departures)
        seconds = None if target_of(key) == OUTSIDE else link.durations().seconds()
        count = int(link.count)
        return ArcFigures(count, count / departures, count / self.days, seconds, departures)

    def durations(self, key: int) -> Durations:
        return self._links[key].durations()

    def violations(self, rule: int) -> ArcFigures:
        """Of the rule at this place in the timeline's."""
        fulfilled, violated, _ = self.totals.verdicts_of(rule)
        judged = fulfilled + violated
        return ArcFigures(violated, violated / (judged or 1), violated / self.days, None, judged)

    @cached_property
    def _departures(self) -> Counter[int]:
        departures: Counter[int] = Counter()
        for key, link in self._links.items():
            departures[source_of(key)] += link.count
        return departures

    def activities(self) -> dict[str, tuple[int, int, int]]:
        """Each one's count, starts and ends. One that was only left in the period counts 0."""
        figures: dict[str, list[int]] = {}
        for key, link in self._links.items():
            source, target = self.ends_of(key)
            if target is not None:
                figures.setdefault(target, [0, 0, 0])[0] += link.count
                figures[target][1] += link.count if source_of(key) == OUTSIDE else 0
            if source is not None:
                figures.setdefault(source, [0, 0, 0])[2] += link.count if target is None else 0
        return {name: (count, starts, ends) for name, (count, starts, ends) in figures.items()}

    def arcs(self) -> list[Arc]:
        """The most frequent first, and then by name."""
        arcs = []
        for key in sorted(self._links):
            (source, target), link = self.ends_of(key), self._links[key]
            if source is not None and target is not None:
                arcs.append(Arc(source, target, link.count, link.durations().seconds()))
        return sorted(arcs, key=lambda arc: -arc.count)

    def cycle_time(self) -> Seconds | None:
        return _together([link for key, link in self._links.items() if target_of(key) == OUTSIDE])

    def ends_of(self, key: int) -> tuple[str | None, str | None]:
        return self.timeline.name(source_of(key)), self.timeline.name(target_of(key))


def _together(links: list[Link]) -> Seconds | None:
    packed, durations = Packer(), Durations()
    for link in links:
        link.durations().pack(packed)
    stored = Unpacker(packed.packed())
    while stored.has_more():
        durations.merge(stored)
    return durations.seconds()
