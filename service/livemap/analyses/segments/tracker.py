"""One partition's segments. It passes what happens to a case on to each attribute."""

from typing import Final

import msgspec
from librt.vecs import append, vec
from mypy_extensions import i32, i64

from livemap.analyses.cases.flows import FlowListener
from livemap.analyses.cases.queues import NOWHERE
from livemap.analyses.cases.tracker import CaseTracker
from livemap.analyses.history.links import NO_DURATION, duration_between
from livemap.analyses.history.store import MAX_RULES
from livemap.analyses.rules.checking.rule_state import PENDING, VIOLATED, RuleState
from livemap.analyses.rules.checking.tracker import CheckTracker
from livemap.analyses.segments.attribute_tracker import AttributeTracker
from livemap.analyses.segments.attributes import NO_VALUE, Attribute
from livemap.analyses.segments.queues import sample_queues
from livemap.analyses.segments.state import AttributeSection, Section, TrackerState
from livemap.analyses.segments.values import NONE
from livemap.core import verdicts
from livemap.core.cases import CaseTable
from livemap.core.limits import NO_TIME
from livemap.core.tracker import DROPPED, Tracker
from livemap.core.verdicts import Attributes, SegmentCounter

_NOT_COUNTED: Final = -2
"""In place of a cycle time: the case has not ended since segments were turned on."""


class _Flows(FlowListener):
    def __init__(self, attributes: vec[AttributeTracker]) -> None:
        self._attributes: Final = attributes

    def arrive(self, case: int, place: i64, time: i64) -> None:
        for each in self._attributes:
            each.arrive(case, place, time)

    def depart(self, case: int, place: i64, since: i64, time: i64) -> None:
        for each in self._attributes:
            each.flows.depart(place, since, time, each.value_of(case))

    def give_up(self, case: int, place: i64, since: i64) -> None:
        for each in self._attributes:
            each.flows.give_up(place, since, each.value_of(case))


class _Verdicts(SegmentCounter):
    def __init__(self, attributes: vec[AttributeTracker]) -> None:
        self._attributes: Final = attributes

    def attributes(self, case: int) -> Attributes:
        given = [each for each in self._attributes if each.value_of(case) != NONE]
        return tuple([(each.name, each.text_of(case)) for each in given])

    def count(self, case: int, rule: i64, kind: i64, time: i64, cases: i64) -> None:
        if rule < MAX_RULES:
            for each in self._attributes:
                each.count_verdict(each.value_of(case), rule, kind, time, cases)

    def count_gone(self, attributes: Attributes, rule: i64, kind: i64, time: i64) -> None:
        if rule < MAX_RULES:
            for each in self._attributes:
                each.count_verdict(_value_among(each, attributes), rule, kind, time, 1)


class SegmentTracker(Tracker):
    """It must be loaded before the rules' tracker, which may give verdicts as it loads."""

    def __init__(
        self, cases: CaseTable, attributes: list[Attribute], budget: i64, borders: tuple[int, ...]
    ) -> None:
        super().__init__(cases)
        self.attributes: Final = vec[AttributeTracker](
            [AttributeTracker(cases, it.name, it.is_number, budget, borders) for it in attributes]
        )
        self._started: Final = cases.keep_starts()
        self._cycle_times: Final = cases.add_column(_NOT_COUNTED) if cases.reopens else None
        self._waiting: CaseTracker | None = None
        self._rules: list[RuleState] = []
        cases.segments = _Verdicts(self.attributes)

    def meet(self, other: Tracker) -> None:
        if isinstance(other, CaseTracker):
            self._waiting, other.listener = other, _Flows(self.attributes)
        elif isinstance(other, CheckTracker):
            self._rules = other.states[:MAX_RULES]

    def describe(self, case: int, attributes: dict[str, str]) -> None:
        """The first value that is not empty stays."""
        for each in self.attributes:
            if each.value_of(case) != NONE:
                continue
            text = attributes.get(each.name)
            if text and each.give(case, text):
                self._catch_up(case, each)

    def _catch_up(self, case: int, attribute: AttributeTracker) -> None:
        """A case that gets a value late takes its wait along, and for all time its verdicts."""
        if self._waiting is not None:
            queues = self._waiting.queues
            place, since = queues.where(case), queues.since.values[case]
            if place != NOWHERE and since != NO_TIME:
                attribute.arrive(case, place, since)
        for rule in self._rules:
            if (status := rule.of(case)) >= VIOLATED:
                kind = verdicts.VIOLATED if status == VIOLATED else verdicts.UNKNOWN
                attribute.move_verdict(case, rule.number, kind)

    def tick(self, clock: i64) -> None:
        for each in self.attributes:
            each.links.tick(clock)

    def event(self, case: int, activity: i64, time: i64) -> None:
        source = self.cases.activity.values[case]
        duration = duration_between(self.cases.time.values[case], time)
        for each in self.attributes:
            each.step(case, source, activity, time, duration)

    def after_end(self, case: int, activity: i64, time: i64) -> None:
        self.event(case, activity, time)

    def leave(self, case: int, how: i64) -> None:
        if how == DROPPED:
            return
        cycle_time = duration_between(self._started.values[case], self.cases.time.values[case])
        if self._cycle_times is not None:
            self._cycle_times.values[case] = cycle_time
        for each in self.attributes:
            each.end(case, cycle_time)

    def reopen(self, case: int) -> None:
        times = self._cycle_times
        if times is not None and times.values[case] >= NO_DURATION:
            for each in self.attributes:
                each.reopen(case, times.values[case])

    def summary(self, held_back: set[int]) -> bytes:
        waiting, rows = self._waiting, self.cases.in_order()
        sections = [
            AttributeSection(
                each.totals(),
                each.links.section(),
                1 + len(each.links.row.panes),
                each.count_by_value(rows),
                [],
                [],
                [] if waiting is None else sample_queues(waiting, each.column, held_back),
            )
            for each in self.attributes
        ]
        for rule in self._rules:
            pending = _pending(rule, rows)
            kept = _owing_nothing(rule, pending)
            for place in range(len(sections)):
                sections[place].pending.append(_by_value(self.attributes[place], rule, pending))
                sections[place].kept.append(self.attributes[place].count_by_value(kept))
        usual_times = None if waiting is None else waiting.usual_times()
        return msgspec.msgpack.encode(Section(sections, usual_times))

    def pages(self) -> list[bytes]:
        return [page for each in self.attributes for page in each.links.pages()]

    def dump(self) -> bytes:
        times = b"" if self._cycle_times is None else self.cases.dump_column(self._cycle_times)
        return msgspec.msgpack.encode(TrackerState([it.dump() for it in self.attributes], times))

    def load(self, state: bytes | None) -> None:
        """An attribute keeps its state while it has the same name, and is a number or not."""
        stored = TrackerState([], b"")
        if state is not None:
            stored = msgspec.msgpack.decode(state, type=TrackerState)
        known = {(each.totals.name, each.totals.is_number): each for each in stored.attributes}
        for attribute in self.attributes:
            attribute.load(known.get((attribute.name, attribute.is_number)))
        if self._cycle_times is not None:
            self.cases.load_column(self._cycle_times, stored.cycle_times)


def _value_among(attribute: AttributeTracker, given: Attributes) -> i64:
    return attribute.value_with(dict(given).get(attribute.name, NO_VALUE))


def _pending(rule: RuleState, rows: vec[i32]) -> vec[i32]:
    found = vec[i32]()
    for row in rows:
        if rule.of(int(row)) == PENDING:
            found = append(found, row)
    return found


def _owing_nothing(rule: RuleState, pending: vec[i32]) -> vec[i32]:
    found = vec[i32]()
    for row in pending:
        is_owed = False
        for monitor in rule.monitors:
            is_owed = is_owed or monitor.is_owed(int(row))
        if not is_owed:
            found = append(found, row)
    return found


def _by_value(attribute: AttributeTracker, rule: RuleState, pending: vec[i32]) -> list[int]:
    counts = attribute.count_by_value(pending)
    for monitor in rule.monitors:
        for old_case in monitor.timed_out.values():
            counts[_value_among(attribute, old_case.attributes)] += 1
    return counts
