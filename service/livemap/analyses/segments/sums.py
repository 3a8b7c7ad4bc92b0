"""An attribute's partitions, added up. Nothing here changes, so any thread may use it."""

from collections.abc import Collection
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import msgspec
from librt.vecs import vec
from msgspec.structs import replace

from livemap.analyses.analysis import Part
from livemap.analyses.cases.waiting import UsualTimes
from livemap.analyses.history.links import EVICTED, FIRST_ACTIVITY, OUTSIDE, Links, key_of
from livemap.analyses.history.pane import read_pane, read_totals
from livemap.analyses.history.period import PeriodMap
from livemap.analyses.history.timeline import Span, Timeline
from livemap.analyses.segments.attributes import NO_VALUE, OTHER_VALUES
from livemap.analyses.segments.links import (
    add_steps,
    node_of,
    page_of_segment,
    timeless,
    verdict_source,
)
from livemap.analyses.segments.state import AttributeSection, Section
from livemap.analyses.segments.tables import Page
from livemap.analyses.segments.values import OTHER, OUTCOMES, Value
from livemap.core.limits import MAX_TIME, MIN_TIME, NO_TIME
from livemap.core.packing import Unpacker
from livemap.core.verdicts import FULFILLED, UNKNOWN

ALL_TIME = Span(MIN_TIME, MAX_TIME + 1)


class Share(NamedTuple):
    """One partition's. The lists turn its numbers into those that all share."""

    part: Part
    section: AttributeSection
    pages: list[bytes]
    nodes: list[int]
    values: list[int]
    rules: list[int]

    def page(self, packed: bytes, has_ends: bool = True) -> Page:
        return Page(packed, self.nodes, self.values, self.rules, has_ends)


class AttributeSum:
    """Values are known by their places in `values`: NONE, OTHER, and then the rest in order."""

    def __init__(self, found: list[tuple[Part, AttributeSection, list[bytes]]]) -> None:
        sections = [section for _, section, _ in found]
        self.name, self.is_number = sections[0].totals.name, sections[0].totals.is_number
        self.whole = all(section.totals.whole for section in sections)
        held = {value.text for section in sections for value in section.totals.values[OTHER + 1 :]}
        texts = [NO_VALUE, OTHER_VALUES, *sorted(held, key=Decimal if self.is_number else str)]
        self.values = [Value(text) for text in texts]
        self.places = {text: place for place, text in enumerate(texts)}
        self.rules = list({it.key: it for each in sections for it in each.times.rules}.values())
        rules = {rule.key: place for place, rule in enumerate(self.rules)}
        tables: list[list[str | None]] = [msgspec.msgpack.decode(it[2][0]) for it in found]
        names = sorted({name for table in tables for name in table if name is not None})
        self.nodes = {name: node for node, name in enumerate(names, FIRST_ACTIVITY)}
        self.shares = [
            Share(
                part,
                section,
                pages,
                [OUTSIDE, EVICTED, *(self.nodes.get(it or "", EVICTED) for it in table[2:])],
                [self.places[value.text] for value in section.totals.values],
                [rules[rule.key] for rule in section.times.rules],
            )
            for (part, section, pages), table in zip(found, tables, strict=True)
        ]
        self.open = [0] * len(texts)
        self.pending = [[0] * len(texts) for _ in self.rules]
        self.missed = [0, 0] + [sum(it.totals.most_missed for it in sections)] * len(held)
        """At most so many more cases had each value, and are counted as OTHER."""
        for share in self.shares:
            self._add(share)

    def _add(self, share: Share) -> None:
        section = share.section
        for number, (place, state) in enumerate(zip(share.values, section.totals.values)):  # noqa: B905
            self.values[place].add(state, share.rules)
            self.open[place] += section.open[number]
            if place > OTHER:
                self.missed[place] += state.missed - section.totals.most_missed
            for rule, pending in zip(share.rules, section.pending, strict=True):
                self.pending[rule][place] += pending[number]

    def cases(self, value: int) -> int:
        return self.open[value] + int(self.values[value].ended)

    def verdicts(self, rule: int, value: int) -> list[int]:
        """Its cases with each of the OUTCOMES."""
        counts = [int(n) for n in self.values[value].verdicts[OUTCOMES * rule :][:OUTCOMES]]
        return counts + [0] * (OUTCOMES - len(counts))

    @cached_property
    def late(self) -> float:
        """Of the cases that have a value, the share that got it after their first step."""
        given = self.values[OTHER:]
        return sum(int(it.late) for it in given) / (sum(int(it.cases) for it in given) or 1)

    @cached_property
    def lost_arcs(self) -> int:
        rests = (share.section.totals.rest for share in self.shares)
        return sum(int(read_totals(Unpacker(rest)).lost_arcs) for rest in rests)

    @cached_property
    def _steps(self) -> list[bytes]:
        """A page of all time for each share, without verdicts."""
        return [_steps_page(share) for share in self.shares]

    @cached_property
    def panes(self) -> list[Page]:
        """From the time at which every partition's begin, by their starts."""
        every = [share.page(packed) for share in self.shares for packed in share.pages[1:]]
        kept = [page for page in every if page.totals.start > self.missed_until]
        return sorted(kept, key=lambda page: page.totals.start)

    @cached_property
    def missed_until(self) -> int:
        missed = (share.section.times.missed_until for share in self.shares)
        return max(NO_TIME if time is None else time for time in missed)

    def pages(self, span: Span | None) -> list[Page]:
        """Those of all time, or the panes that overlap the span."""
        if span is None:
            steps = zip(self.shares, self._steps, strict=True)
            outcomes = [share.page(_outcomes_page(share)) for share in self.shares]
            return [share.page(packed, has_ends=False) for share, packed in steps] + outcomes
        return [p for p in self.panes if p.totals.start < span.until and p.totals.end > span.since]

    def history(self, chosen: Collection[int], all_time: bool = False) -> list[Part]:
        """What the history analysis would have of the cases with these values."""
        parts = []
        for place, share in enumerate(self.shares):
            own = vec[bool]([value in chosen for value in share.values])
            times, pages = share.section.times, share.pages[1:]
            if all_time:
                times, pages = replace(times, missed_until=None), [self._steps[place]]
            kept = [page for packed in pages if (page := page_of_segment(packed, own))]
            section = msgspec.msgpack.encode(times)
            parts.append(share.part._replace(section=section, pages=[share.pages[0], *kept]))
        return parts

    def map_of(self, chosen: Collection[int]) -> PeriodMap:
        """Of all time. Its totals and verdicts are exact, though links may have been evicted."""
        found = PeriodMap(Timeline(self.history(chosen, all_time=True)), ALL_TIME)
        totals, values = found.totals, [self.values[value] for value in chosen]
        held = sum(arc.count for arc in found.arcs())
        arcs = sum(int(value.arcs) for value in values)
        totals.events = sum(int(value.events) for value in values)
        totals.starts, totals.lost_arcs = totals.events - arcs, arcs - held
        totals.lost = max(totals.lost, totals.lost_arcs)
        totals.ends = sum(int(value.ended) for value in values)
        for rule in range(len(self.rules)):
            for value in chosen:
                for kind, cases in enumerate(self.verdicts(rule, value)[:UNKNOWN]):
                    totals.add_verdicts(UNKNOWN * rule + kind, cases)
        return found


def _steps_page(share: Share) -> bytes:
    whole = read_pane(share.section.totals.rest, 0, 0)
    for packed in share.pages[1:]:
        add_steps(whole, read_pane(packed, 0, 0))
    whole.combine()
    return whole.page()


def _outcomes_page(share: Share) -> bytes:
    """Each value's cycle times and verdicts, as the links that a pane would have.

    An open case that has kept a rule counts as fulfilling it. Else a segment whose cases stay open
    for longer would seem to break it more.
    """
    links, pane = Links(), timeless()
    for number, value in enumerate(share.section.totals.values):
        if value.ended:
            end = links.at(key_of(node_of(EVICTED, number), OUTSIDE))
            end.count = value.ended
            end.durations().merge(Unpacker(value.cycle_times))
        for outcome, cases in enumerate(value.verdicts):
            if cases and outcome % OUTCOMES != UNKNOWN:
                links.at(key_of(verdict_source(number), outcome)).count = cases
        for rule, kept in enumerate(share.section.kept):
            if cases := kept[number]:
                link = links.at(key_of(verdict_source(number), OUTCOMES * rule + FULFILLED))
                link.count += cases
    pane.rewrite(links)
    return pane.page()


class Segments:
    """The attributes that every partition keeps, retired ones aside."""

    def __init__(self, parts: list[Part]) -> None:
        sections = [msgspec.msgpack.decode(part.section, type=Section) for part in parts]
        found: dict[tuple[str, bool], list[tuple[Part, AttributeSection, list[bytes]]]] = {}
        for part, section in zip(parts, sections, strict=True):
            first = 0
            for each in section.attributes:
                own = (part, each, list(part.pages[first : first + each.pages]))
                found.setdefault((each.totals.name, each.totals.is_number), []).append(own)
                first += each.pages
        live = sum(not part.retired for part in parts)
        self.attributes = {
            name: AttributeSum(shares)
            for (name, _), shares in found.items()
            if sum(not part.retired for part, _, _ in shares) == live
        }
        times = [it.usual_times for it in sections if it.usual_times is not None]
        self.usual: UsualTimes | None = None
        """None without the cases analysis."""
        if len(times) >= live:
            self.usual = UsualTimes([waits for waits, _ in times], [work for _, work in times])
