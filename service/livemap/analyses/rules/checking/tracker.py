"""One partition's cases, held to the rules."""

from collections import deque
from collections.abc import Callable
from typing import Final

import msgspec
from mypy_extensions import i64

from livemap.analyses.rules.checking.identities import Identities
from livemap.analyses.rules.checking.monitor import (
    BROKEN,
    FINE,
    OVERDUE,
    REPEATED,
    UNKNOWABLE,
    Monitor,
)
from livemap.analyses.rules.checking.pauses import Pauses
from livemap.analyses.rules.checking.roles import BoundObligation, Roles
from livemap.analyses.rules.checking.rule_state import (
    BLIND,
    PENDING,
    UNKNOWN,
    VIOLATED,
    RuleState,
)
from livemap.analyses.rules.checking.state import Section, StoredRule, TimedOutCase, TrackerState
from livemap.analyses.rules.checking.times import NOTHING
from livemap.analyses.rules.checking.violation import Violation
from livemap.analyses.rules.rule import Rule
from livemap.core import verdicts
from livemap.core.cases import CaseTable
from livemap.core.judge import DAY
from livemap.core.limits import NEVER, NO_TIME
from livemap.core.names import NO_ACTIVITY
from livemap.core.tracker import DROPPED, ENDED, Tracker

LATEST: Final = 20
"""How many violations a summary lists."""
CASE_ENDED: Final = "the case ended"
ENDED_WHILE_PAUSED: Final = f"while the time stood still, {CASE_ENDED}"
_TIMED_OUT: Final = "the case timed out"


class CheckTracker(Tracker):
    def __init__(
        self,
        cases: CaseTable,
        rules: list[Rule],
        hide_ids: bool,
        on_violation: Callable[[Violation], None] | None,
        pause_activities: tuple[str, ...] = (),
    ) -> None:
        super().__init__(cases)
        self.rules: Final = rules
        self._hide_ids = hide_ids
        self.on_violation = on_violation
        self._started: Final = cases.keep_starts()
        self._identities: Final = Identities(cases)
        self._roles: Final = Roles(cases, rules, bool(pause_activities))
        self._pauses = Pauses(cases, pause_activities, self._roles.pausing)
        self._ended_at: Final = cases.add_column(NO_TIME) if cases.reopens else None
        self.states: Final = self._roles.states
        self._deadlines: Final = self._roles.deadlines
        self._latest: Final[deque[Violation]] = deque(maxlen=LATEST)
        self._clock: i64 = NO_TIME
        self._behind: i64 = 0
        self._next_deadline: i64 = NEVER

    def event(self, case: int, activity: i64, time: i64) -> None:
        behind = NO_TIME < time < self._clock - DAY
        self._behind = self._behind + 1 if behind else i64(0)
        if self._pauses.in_use:
            self._next_deadline = min(self._next_deadline, self._pauses.end(case, time))
        previous = self.cases.activity.values[case]
        if previous == NO_ACTIVITY:
            if self._identities.begin(case, time):
                for state in self.states:
                    state.lose_sight(case)
            self._hear(case, NO_ACTIVITY, time, NO_ACTIVITY)
        if (node := self._roles.of(previous)) is not None:
            for bound in node.chains:
                if bound.monitor.is_owed(case) and activity not in bound.partners:
                    self._violate(bound, case, time, f"“{self.cases.names.name(activity)}” came")
        self._hear(case, activity, time, previous)
        if self._pauses.in_use:
            self._pauses.arrive(case, activity, time)

    def moved(self, case: int, time: i64) -> None:
        if self._pauses.in_use:
            self._next_deadline = min(self._next_deadline, self._pauses.end(case, time))
            self._pauses.arrive(case, self.cases.activity.values[case], time)

    def _hear(self, case: int, activity: i64, time: i64, previous: i64) -> None:
        if (node := self._roles.of(activity)) is None:
            return
        node.seen, first = True, previous == NO_ACTIVITY
        for role in node.roles:
            owed = role.idle_unless
            if owed is not None and owed.values[case] == NOTHING and len(role.timed_out) == 0:
                continue
            bound = role.bound
            state, monitor = bound.state, bound.monitor
            # Only the first event of a case that has begun anew is next to the old one's last.
            if role.partner and len(role.timed_out) > 0 and (first or not monitor.chain):
                self._meet_timed_out(bound, case, time)
            if role.activates:
                state.activate(case)
            if state.of(case) >= BLIND:
                continue
            shown: i64 = monitor.meet(case, time) if role.partner else i64(FINE)
            if shown == FINE and role.trigger:
                shown = monitor.trigger(case, time, monitor.chain and previous in bound.partners)
            if shown == FINE and role.partner:
                shown = monitor.note(case, time)
            if shown != FINE:
                self._conclude(bound, case, time, shown)
            elif role.trigger:  # Meeting a partner can only put a deadline off.
                self._next_deadline = min(self._next_deadline, monitor.deadline(case))

    def _meet_timed_out(self, bound: BoundObligation, case: int, time: i64) -> None:
        if (old_case := bound.monitor.meet_timed_out(self.cases.id_of(case), time)) is not None:
            bound.state.settle_timed_out(old_case, verdicts.FULFILLED, time)

    def _conclude(self, bound: BoundObligation, case: int, time: i64, shown: i64) -> None:
        if shown == UNKNOWABLE:
            bound.state.lose_sight(case)
        elif shown == OVERDUE:
            self._violate(bound, case, bound.monitor.deadline(case), "")
        else:
            self._violate(bound, case, time, "it came again first" if shown == REPEATED else "")

    def _violate(
        self, bound: BoundObligation, case: int, time: i64, detail: str, presumed: bool = False
    ) -> None:
        bound.state.place(case, verdicts.PRESUMED if presumed else verdicts.VIOLATED, time, 1)
        self._report(bound, self._violation(bound, case, time, detail, presumed))
        bound.state.settle(case, VIOLATED)

    def _violation(
        self, bound: BoundObligation, case: int, time: i64, detail: str, presumed: bool
    ) -> Violation:
        return Violation(
            bound.state.rule,
            self.cases.id_of(case),
            self._started.values[case],
            self._identities.serials.values[case],
            time,
            f"{bound.monitor.reason}: {detail}" if detail else bound.monitor.reason,
            presumed,
            self.cases.segments.attributes(case),
        )

    def _report(self, bound: BoundObligation, violation: Violation) -> None:
        if violation.presumed:
            bound.state.presumed += 1
        self._latest.append(violation)
        if self.on_violation is not None:
            self.on_violation(violation)

    def tick(self, clock: i64) -> None:
        if clock <= self._clock:
            return
        self._clock = clock
        self._identities.tick()
        if self._next_deadline < clock:
            self._next_deadline = NEVER
            for bound in self._deadlines:
                if bound.monitor.next_deadline() < clock:
                    self._pass_deadlines(bound)
                self._next_deadline = min(self._next_deadline, bound.monitor.next_deadline())

    def next_due(self) -> i64:
        due: i64 = NEVER
        for bound in self._deadlines:
            bound.monitor.drop_met()
            due = min(due, bound.monitor.next_deadline())
        return due

    def _pass_deadlines(self, bound: BoundObligation) -> None:
        monitor = bound.monitor
        # Rows differ after a restore, so ties go by id.
        overdue = [
            (int(monitor.deadline(case)), self.cases.id_of(case), case)
            for case in monitor.take_overdue(self._clock)
        ]
        for deadline, _, case in sorted(overdue):
            self._violate(bound, case, deadline, "")
        for old_case in monitor.take_overdue_timed_out(self._clock):
            violation = _presumed(bound, old_case)
            bound.state.settle_timed_out(old_case, verdicts.PRESUMED, violation.time)
            self._report(bound, violation)

    def leave(self, case: int, how: i64) -> None:
        if how == DROPPED:
            self._identities.drop(case)
        else:
            self._judge_last_event(case, how)
        may_reopen = how == ENDED and self.cases.reopens
        if self._ended_at is not None:
            self._ended_at.values[case] = self.cases.time.values[case]
        for state in self.states:
            if state.of(case) == PENDING:
                self._close(state, case, how)
            if state.of(case) == VIOLATED:
                self._identities.leave_violated(case)
            if state.looks_back and not may_reopen:
                state.forget(case)

    def after_end(self, case: int, activity: i64, time: i64) -> None:
        if (node := self._roles.of(activity)) is not None:
            node.seen = True

    def reopen(self, case: int) -> None:
        """A rule that it had fulfilled is pending again. A violation stands."""
        ended = i64(NO_TIME) if self._ended_at is None else self._ended_at.values[case]
        for state in self.states:
            if state.of(case) == PENDING:
                state.count_fulfilled(case, ended, -1)

    def forget(self, case: int) -> None:
        for state in self.states:
            if state.looks_back:
                state.forget(case)

    def _judge_last_event(self, case: int, how: i64) -> None:
        for bound in self._roles.at_end:
            if bound.state.of(case) == PENDING:
                last = self.cases.activity.values[case] in bound.partners
                shown = bound.monitor.trigger(case, self.cases.time.values[case], last)
                if shown == BROKEN or not last:
                    self._violate_on_leaving(bound, case, how)
                elif shown == UNKNOWABLE:
                    bound.state.lose_sight(case)

    def _close(self, state: RuleState, case: int, how: i64) -> None:
        """Of a case that is pending as it leaves."""
        if how == DROPPED:
            state.settle(case, UNKNOWN)
            return
        for monitor in state.monitors:
            if monitor.is_owed(case):
                self._close_owing(BoundObligation(state, monitor, set()), case, how)
                return
        state.count_fulfilled(case, self.cases.time.values[case], 1)

    def _close_owing(self, bound: BoundObligation, case: int, how: i64) -> None:
        monitor = bound.monitor
        deadline = monitor.deadline(case)
        if deadline < self._clock:
            self._violate(bound, case, deadline, "")
        elif how != ENDED and (monitor.is_paused(case) or _may_catch_up(monitor, case)):
            bound.state.settle(case, UNKNOWN)
        elif how == ENDED or deadline == NEVER:
            self._violate_on_leaving(bound, case, how)
        else:
            serial = self._identities.serials.values[case]
            started, case_id = self._started.values[case], self.cases.id_of(case)
            began, attributes = deadline - monitor.max_gap, self.cases.segments.attributes(case)
            old_case = TimedOutCase(began, case_id, started, serial, attributes)
            if bound.state.waiting_triggers(case) > 1 or not monitor.keep_timed_out(old_case):
                bound.state.settle(case, UNKNOWN)
            bound.state.forget(case)

    def _violate_on_leaving(self, bound: BoundObligation, case: int, how: i64) -> None:
        if how == ENDED:
            detail = ENDED_WHILE_PAUSED if bound.monitor.is_paused(case) else CASE_ENDED
            self._violate(bound, case, self.cases.time.values[case], detail)
        else:
            self._violate(bound, case, self._clock, _TIMED_OUT, True)

    def gap(self) -> None:
        for state in self.states:
            state.give_up_on_all()

    def as_listed(self, violations: list[Violation]) -> list[Violation]:
        if self._hide_ids:
            return [msgspec.structs.replace(each, case=None) for each in violations]
        return violations

    def summary(self, held_back: set[int]) -> bytes:
        tallies = [state.tally() for state in self.states]
        latest = self.as_listed(list(self._latest))
        behind = int(self._behind) if self._deadlines else 0
        return msgspec.msgpack.encode(
            Section(tallies, self._roles.names(seen=False), latest, behind)
        )

    def dump(self) -> bytes:
        rules = [state.dump() for state in self.states]
        seen, latest, identities = (
            self._roles.names(True),
            list(self._latest),
            self._identities.dump(),
        )
        state = TrackerState(rules, seen, latest, identities, self._clock, self._behind)
        state.paused = self._pauses.dump()
        if self._ended_at is not None:
            state.fulfilled_at = self.cases.dump_column(self._ended_at)
        return msgspec.msgpack.encode(state)

    def load(self, state: bytes | None) -> None:
        """A rule keeps its state if it is still the same, however it is now spelt."""
        known: dict[bytes, StoredRule] = {}
        paused: list[bytes] = []
        if state is not None:
            stored = msgspec.msgpack.decode(state, type=TrackerState)
            known = {each.tally.rule.identity(): each for each in stored.rules}
            kept = {rule.identity() for rule in self.rules}
            self._latest.extend(each for each in stored.latest if each.rule.identity() in kept)
            self._identities.load(stored.identities)
            self._clock, self._behind = stored.clock, stored.behind
            self._roles.mark_seen(stored.seen)
            paused = stored.paused
            if self._ended_at is not None and stored.fulfilled_at:
                self.cases.load_column(self._ended_at, stored.fulfilled_at)
        for rule_state in self.states:
            if (own := known.get(rule_state.rule.identity())) is None:
                rule_state.give_up_on_all()
            else:
                rule_state.load(own)
        self._pauses.load(paused)
        self._next_deadline = NO_TIME


def _may_catch_up(monitor: Monitor, case: int) -> bool:
    """Whether a case that timed out has time left, for more partners than can be followed."""
    return monitor.lacks_several(case) and monitor.deadline(case) != NEVER


def _presumed(bound: BoundObligation, old_case: TimedOutCase) -> Violation:
    return Violation(
        bound.state.rule,
        old_case.case,
        old_case.started,
        old_case.serial,
        old_case.time + bound.monitor.max_gap,
        f"{bound.monitor.reason}: {_TIMED_OUT}",
        True,
        old_case.attributes,
    )
