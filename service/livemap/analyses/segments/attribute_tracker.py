"""What one partition keeps of one attribute."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i32, i64

from livemap.analyses.cases.flows import Flows
from livemap.analyses.history.links import EVICTED, NO_DURATION, OUTSIDE
from livemap.analyses.history.pane import Pane
from livemap.analyses.segments.links import TAKEN_BACK, VALUES, node_of, verdict_source
from livemap.analyses.segments.numbers import NO_NUMBER, as_cell, band_of, from_cell
from livemap.analyses.segments.state import StoredAttribute, Totals
from livemap.analyses.segments.store import LinkStore
from livemap.analyses.segments.values import NONE, OTHER, OUTCOMES, Values
from livemap.core.cases import CaseTable
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.core.names import NO_ACTIVITY
from livemap.core.packing import Packer, Unpacker
from livemap.core.verdicts import UNKNOWN
from livemap.times.days import zone_named

MAX_FLOWS: Final = 1000
"""Pairs of a value and a place that the backlog rule follows."""

_FEWEST_CASES: Final = 8
"""Before a value's places are followed, so that an id's never are."""
_FRESH: Final = VALUES
"""In a case's cell, beside its value: it has had no step since it got that."""


class AttributeTracker:
    """Activities are numbers of the table's names."""

    def __init__(
        self, cases: CaseTable, name: str, is_number: bool, budget: i64, borders: tuple[int, ...]
    ) -> None:
        self.name: Final = name
        self.is_number: Final = is_number
        self.column: Final = cases.add_column(NONE)
        self._numbers: Final = cases.add_column(0) if is_number else None
        self.values: Final = Values()
        self.links: Final = LinkStore(cases, budget, borders)
        self.flows: Final = Flows(cases.names, zone_named(cases.calendar.timezone), MAX_FLOWS)
        self._cases: Final = cases
        self._whole = True
        self._unreadable: i64 = 0
        self._example = ""

    def value_of(self, case: int) -> i64:
        return self.column.values[case] & VALUES - 1

    def text_of(self, case: int) -> str:
        """Of a case that has a value. A number is its own, and not its band's."""
        if self._numbers is not None:
            return from_cell(self._numbers.values[case])
        return self.values.by_number[self.value_of(case)].text

    def value_with(self, text: str) -> i64:
        """For what `text_of` gave."""
        return self.values.find((band_of(text) if self.is_number else None) or text)

    def give(self, case: int, text: str) -> bool:
        """Whether the text has become the value of a case that had none."""
        if self._numbers is not None:
            band = band_of(text)
            if band is None:
                if text not in NO_NUMBER:
                    self._unreadable, self._example = self._unreadable + 1, text
                return False
            self._numbers.values[case], text = as_cell(text), band
        if self.values.is_window_full():
            self._replace(self.values.close_window())
        value = self.values.count_case(text)
        self.column.values[case] = value | _FRESH
        if self._cases.activity.values[case] != NO_ACTIVITY:
            self.values.by_number[value].late += 1
        return value != NONE

    def _replace(self, numbers: set[int]) -> None:
        if len(numbers) == 0:
            return
        self.links.relabel(numbers)
        self.flows.forget_groups(numbers)
        is_replaced = vec[bool]([number in numbers for number in range(VALUES)])
        cells = self.column.values
        for case in range(len(cells)):
            if is_replaced[cells[case] & VALUES - 1]:
                cells[case] = cells[case] & _FRESH | OTHER

    def step(self, case: int, source: i64, target: i64, time: i64, duration: i64) -> None:
        """An arc counts under the value that was known at its source."""
        value = before = self.column.values[case]
        if value >= _FRESH:
            value, before = value - _FRESH, NONE
            self.column.values[case] = value
        links, pane = self.links, None
        self.values.by_number[value].events += 1
        if time == NO_TIME:
            links.unplaced += 1
        else:
            pane = links.count_event(time)
        left: i64 = OUTSIDE
        if source != NO_ACTIVITY:
            self.values.by_number[before].arcs += 1
            left = node_of(links.nodes.of(source), before)
        links.add_link(pane, left, node_of(links.nodes.of(target), value), duration)

    def end(self, case: int, cycle_time: i64) -> None:
        """For all time the value keeps the cycle time, where it can be taken back."""
        cases, links, number = self._cases, self.links, self.value_of(case)
        value = self.values.by_number[number]
        value.ended += 1
        if cycle_time != NO_DURATION:
            value.cycle_times.add(cycle_time)
        if (activity := cases.activity.values[case]) != NO_ACTIVITY:
            last = node_of(links.nodes.of(activity), number)
            links.add_link(self._at(cases.time.values[case]), last, OUTSIDE, cycle_time)

    def reopen(self, case: int, cycle_time: i64) -> None:
        number = self.value_of(case)
        value = self.values.by_number[number]
        value.ended = max(value.ended - 1, i64(0))
        if cycle_time != NO_DURATION:
            value.cycle_times.remove(cycle_time)
        last = node_of(self.links.nodes.of(self._cases.end_activity(case)), number)
        self.links.add_link(None, last, EVICTED, NO_DURATION)

    def count_verdict(self, value: i64, rule: i64, kind: i64, time: i64, cases: i64) -> None:
        self.values.by_number[value].add_verdicts(OUTCOMES * rule + kind, cases)
        if kind != UNKNOWN and (pane := self._at(time)) is not None:
            outcome = OUTCOMES * rule + (kind if cases > 0 else i64(TAKEN_BACK))
            self.links.add(pane, verdict_source(value), outcome, NO_DURATION)

    def move_verdict(self, case: int, rule: i64, kind: i64) -> None:
        """From no value to the one that the case has now."""
        self.values.by_number[NONE].add_verdicts(OUTCOMES * rule + kind, -1)
        self.values.by_number[self.value_of(case)].add_verdicts(OUTCOMES * rule + kind, 1)

    def _at(self, time: i64) -> Pane | None:
        return self.links.row.at(time) if NO_TIME < time <= MAX_TIME else None

    def arrive(self, case: int, place: i64, time: i64) -> None:
        value = self.value_of(case)
        if value > OTHER and self.values.by_number[value].cases >= _FEWEST_CASES:
            self.flows.arrive(place, time, value)

    def count_by_value(self, cases: vec[i32]) -> list[int]:
        counts = vec[i64]([0] * len(self.values.by_number))
        for case in cases:
            counts[self.value_of(int(case))] += 1
        return [int(count) for count in counts]

    def totals(self) -> Totals:
        return Totals(
            self.name,
            self.is_number,
            self._whole,
            [value.dump() for value in self.values.by_number],
            self.values.most_missed(),
            self._unreadable,
            self._example,
            self.links.rest.page(),
            self.flows.dump(),
        )

    def dump(self) -> StoredAttribute:
        cells, rest = Packer(), self.links.rest
        for case in self._cases.every_row():
            cells.count(self.column.values[int(case)])
        return StoredAttribute(
            self.totals(),
            (rest.entries, rest.combined),
            self.links.dump(),
            dict(self.values.candidates),
            self.flows.thinned_at,
            cells.packed(),
            b"" if self._numbers is None else self._cases.dump_column(self._numbers, True),
        )

    def load(self, state: StoredAttribute | None) -> None:
        """None for one that was not kept until now."""
        if state is None:
            self.links.load(None)
            self._whole = self.links.missed_until is None
            return
        totals, rules = state.totals, self.links.new_places(state.panes.section)
        self._whole, self._unreadable, self._example = (
            totals.whole,
            totals.unreadable,
            totals.example,
        )
        self.values.load(totals.values, totals.most_missed, state.candidates, rules)
        self.links.load_rest(totals.rest, *state.rest_sizes)
        self.links.load(state.panes)
        if rules != list(range(len(rules))):
            self.links.relabel(set(), rules)
        self.flows.load(totals.flows)
        self.flows.thinned_at = state.thinned_at
        if self._numbers is not None:
            self._cases.load_column(self._numbers, state.numbers)
        cells, case = Unpacker(state.column), 0
        while cells.has_more():
            self.column.values[case] = cells.count()
            case += 1
