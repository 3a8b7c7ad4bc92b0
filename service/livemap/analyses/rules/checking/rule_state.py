"""The status of each open case under one rule, and the rule's counts."""

from hashlib import blake2b
from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64, u8

from livemap.analyses.rules.checking.monitor import Monitor
from livemap.analyses.rules.checking.obligations import Obligation
from livemap.analyses.rules.checking.state import StoredRule, Tally, TimedOutCase
from livemap.analyses.rules.rule import Rule
from livemap.core import verdicts
from livemap.core.cases import CaseTable
from livemap.core.columns import Column
from livemap.core.limits import NO_TIME
from livemap.core.verdicts import RuleName

IDLE: Final = 0
PENDING: Final = 1
BLIND: Final = 2
"""Not activated yet, but some of its events are not known: it can only become unknown."""
VIOLATED: Final = 3
UNKNOWN: Final = 4

_BITS: Final = 3
_MASK: Final = 2**_BITS - 1
RULES_A_COLUMN: Final = 20


class RuleState:
    """Rules share a column, at one `place` each, so that a case's statuses are read together."""

    def __init__(
        self,
        cases: CaseTable,
        rule: Rule,
        obligations: list[Obligation],
        column: Column,
        place: i64,
        pauses: bool = False,
    ) -> None:
        self.rule: Final = rule
        self.number: i64 = len(cases.rules)
        cases.rules.append(_name_of(rule))
        self.monitors: Final = [Monitor(cases, rule, each, pauses) for each in obligations]
        self.looks_back: Final = any(each.seen is not None for each in self.monitors)
        self.column: Final = column
        self._shift: Final = _BITS * place
        self._cases: Final = cases
        self.fulfilled: i64 = 0
        self.violated: i64 = 0
        self.pending: i64 = 0
        self.unknown: i64 = 0
        self.presumed: i64 = 0
        self.unplaced: i64 = 0

    def of(self, case: int) -> i64:
        return self.column.values[case] >> self._shift & _MASK

    def put(self, case: int, status: i64) -> None:
        self.column.values[case] ^= (self.of(case) ^ status) << self._shift

    def activate(self, case: int) -> None:
        if self.of(case) == IDLE:
            self.put(case, PENDING)
            self.pending += 1
        elif self.of(case) == BLIND:
            self.settle(case, UNKNOWN)

    def settle(self, case: int, status: i64) -> None:
        """For good, as VIOLATED or UNKNOWN."""
        if self.of(case) == PENDING:
            self.pending -= 1
        if status == VIOLATED:
            self.violated += 1
        else:
            self.unknown += 1
            self._cases.segments.count(case, self.number, verdicts.UNKNOWN, NO_TIME, 1)
        self.put(case, status)
        self.forget(case)

    def count_fulfilled(self, case: int, time: i64, cases: i64) -> None:
        """A pending case has fulfilled it at this time. With -1, it is pending again."""
        self.pending -= cases
        self.fulfilled += cases
        self.place(case, verdicts.FULFILLED, time, cases)

    def place(self, case: int, kind: i64, time: i64, cases: i64) -> None:
        """Have a verdict counted in its period, and in its case's segments."""
        self._cases.segments.count(case, self.number, kind, time, cases)
        self._place_in_time(kind, time, cases)

    def settle_timed_out(self, old_case: TimedOutCase, kind: i64, time: i64) -> None:
        """Give one of the `verdicts` to a case that was pending when it timed out."""
        self.pending -= 1
        self._cases.segments.count_gone(old_case.attributes, self.number, kind, time)
        if kind == verdicts.UNKNOWN:
            self.unknown += 1
            return
        self._place_in_time(kind, time, 1)
        if kind == verdicts.FULFILLED:
            self.fulfilled += 1
        else:
            self.violated += 1

    def _place_in_time(self, kind: i64, time: i64, cases: i64) -> None:
        if not self._cases.verdicts.count(self.number, kind, time, cases):
            self.unplaced = max(self.unplaced + cases, i64(0))

    def lose_sight(self, case: int) -> None:
        if self.of(case) == PENDING:
            self.settle(case, UNKNOWN)
        elif self.of(case) == IDLE:
            self.put(case, BLIND)

    def give_up_on_all(self) -> None:
        """Any case may have had events that were not seen. An ended one's verdict stands."""
        for row in self._cases.stored():
            case = int(row)
            if self.of(case) >= VIOLATED:
                continue
            if not self._cases.is_ended(case):
                self.settle(case, UNKNOWN)
            else:
                self.put(case, i64(UNKNOWN) if self.of(case) == PENDING else i64(BLIND))
        for monitor in self.monitors:
            for old_case in monitor.timed_out.values():
                self.settle_timed_out(old_case, verdicts.UNKNOWN, NO_TIME)
            monitor.timed_out.clear()

    def waiting_triggers(self, case: int) -> int:
        return sum(len(each.owed.all(case)) for each in self.monitors if each.owed is not None)

    def forget(self, case: int) -> None:
        for monitor in self.monitors:
            monitor.forget(case)

    def tally(self) -> Tally:
        counts = (self.fulfilled, self.violated, self.pending, self.unknown, self.presumed)
        return Tally(self.rule, *counts, self.unplaced)

    def dump(self) -> StoredRule:
        monitors = [monitor.dump() for monitor in self.monitors]
        statuses = BytesWriter()
        for case in self._cases.every_row():
            statuses.append(u8(self.of(int(case))))
        return StoredRule(self.tally(), statuses.getvalue(), monitors)

    def load(self, state: StoredRule) -> None:
        tally = state.tally
        self.fulfilled, self.violated, self.pending = tally.fulfilled, tally.violated, tally.pending
        self.unknown, self.presumed = tally.unknown, tally.presumed
        self.unplaced = tally.not_in_history()
        for case, status in enumerate(state.statuses):
            self.put(case, status)
        for monitor, stored in zip(self.monitors, state.monitors, strict=True):
            monitor.load(stored)


def _name_of(rule: Rule) -> RuleName:
    key, names = blake2b(rule.identity(), digest_size=8).digest(), rule.activities
    second = names[min(rule.firsts, len(names) - 1)]
    return RuleName(key, rule.text, names[0], second, max(rule.max_gap, 0))
