"""The partitions' panes as one row, on the borders that they all share."""

from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

import msgspec

from livemap.analyses.analysis import Part, calendar_settings
from livemap.analyses.history.dates import joined
from livemap.analyses.history.grid import RECENT_EVENTS, Grid
from livemap.analyses.history.links import EVICTED, FIRST_ACTIVITY, OUTSIDE, key_of
from livemap.analyses.history.state import Section
from livemap.analyses.history.sums import Page, SummedPane, aligned
from livemap.core.limits import NEVER, NO_TIME
from livemap.times.days import DAY, zone_named

_STRAY_SHARE = 0.01
_STRAY_GAP = 7 * DAY


class Span(NamedTuple):
    """In microseconds. `since` is included, and `until` is not."""

    since: int
    until: int


class Timeline:
    """Nothing in it changes, so any thread may use it. No entry is decoded until asked for."""

    def __init__(self, parts: list[Part]) -> None:
        sections = [msgspec.msgpack.decode(part.section, type=Section) for part in parts]
        self.first_event = min(section.first_event for section in sections)
        self.last_event = max(section.last_event for section in sections)
        self.unplaced = sum(section.unplaced for section in sections)
        self.zone = zone_named(calendar_settings(parts).timezone)
        self.midnights = joined([section.midnights for section in sections])
        """The events' times of day, if they are only dates."""
        every_rule = [rule for section in sections for rule in section.rules]
        self.rules = list({rule.key: rule for rule in every_rule}.values())
        places = {rule.key: place for place, rule in enumerate(self.rules)}
        self.rule_places = {rule.text: places[rule.key] for rule in every_rule}

        tables: list[list[str | None]] = [msgspec.msgpack.decode(p.pages[0]) for p in parts]
        names = sorted({name for table in tables for name in table if name is not None})
        self._names = [None] * FIRST_ACTIVITY + names
        self._nodes = {name: node for node, name in enumerate(self._names) if name is not None}
        pages = []
        for part, section, table in zip(parts, sections, tables, strict=True):
            nodes = [OUTSIDE, EVICTED, *map(self.node, table[FIRST_ACTIVITY:])]
            rules = [places[rule.key] for rule in section.rules]
            kept_until = section.kept_until if section.timezone == self.zone.name else NEVER
            pages += [(Page(packed, nodes, rules), kept_until) for packed in part.pages[1:]]
        horizons = [section.horizon for section in sections]
        self.horizon = max(_horizon([page for page, _ in pages]), *horizons)
        self._grid = Grid(self.zone)
        self.panes = aligned(pages, self._grid, self.horizon)

        missed = [each.missed_until for each in sections if each.missed_until is not None]
        self.begins: int | None = None
        """The border from which it has every event, if events came before it was kept."""
        if missed:
            self.begins = NO_TIME if max(missed) == NO_TIME else self.border_after(max(missed))
            self.panes = self.panes[self._place(self.begins) :]

    @property
    def node_count(self) -> int:
        return len(self._names)

    def name(self, node: int) -> str | None:
        """None for the outside."""
        return self._names[node]

    def node(self, name: str | None) -> int:
        """EVICTED for a name that no pane holds."""
        return OUTSIDE if name is None else self._nodes.get(name, EVICTED)

    def key(self, source: str | None, target: str | None) -> int:
        return key_of(self.node(source), self.node(target))

    def border_after(self, time: int) -> int:
        """The end of the pane that holds this time, or that would."""
        end = self._grid.cell(time, self.horizon)[1]
        return pane.end if (pane := self._holding(time)) else max(self._moved(end, False), time + 1)

    def widened(self, span: Span) -> Span:
        """As far as it takes to cut no pane."""
        return Span(self._moved(span.since, later=False), self._moved(span.until, later=True))

    def _moved(self, time: int, later: bool) -> int:
        pane = self._holding(time)
        return time if pane is None or pane.start == time else pane.end if later else pane.start

    def _holding(self, time: int) -> SummedPane | None:
        place = bisect_right(self.panes, time, key=lambda pane: pane.end)
        found = self.panes[place : place + 1]
        return found[0] if found and found[0].start <= time else None

    @property
    def end(self) -> int:
        """How far the events reach. A date lasts until the next."""
        if not self.midnights:
            return self.last_event
        day = (self.zone.local(self.last_event) - self.midnights[0]) // DAY
        return self.zone.utc((day + 1) * DAY + self.midnights[0])

    def strays_after(self) -> int | None:
        """Where the stream seems to end, if only a handful of events lie far beyond that."""
        total, later = sum(int(pane.events) for pane in self.panes), 0
        for before, pane in reversed(list(pairwise(pane for pane in self.panes if pane.events))):
            later += int(pane.events)
            if later >= min(RECENT_EVENTS, total * _STRAY_SHARE):
                break
            if pane.start - before.end > max(_STRAY_GAP, (before.end - self.first_event) // 4):
                return int(before.end)
        return None

    def within(self, span: Span) -> list[SummedPane]:
        return self.panes[self._place(span.since) : self._place(span.until)]

    def _place(self, time: int) -> int:
        return bisect_left(self.panes, time, key=lambda pane: pane.start)


def _horizon(pages: list[Page]) -> int:
    """What one partition with all these events would have."""
    recent = 0
    for page in sorted(pages, key=lambda page: -page.totals.start):
        recent += page.totals.events
        if recent >= RECENT_EVENTS:
            return page.totals.start
    return NO_TIME
