"""Deadlines that stand still while their case is at certain activities."""

from typing import Final

from mypy_extensions import i64

from livemap.analyses.rules.checking.roles import BoundObligation
from livemap.analyses.rules.checking.times import NOTHING
from livemap.core import verdicts
from livemap.core.cases import CaseTable
from livemap.core.columns import Column
from livemap.core.limits import NEVER, NO_TIME


class Pauses:
    def __init__(
        self, cases: CaseTable, activities: tuple[str, ...], deadlines: list[BoundObligation]
    ) -> None:
        self.in_use: Final = len(deadlines) > 0
        self._cases: Final = cases
        self._deadlines: Final = deadlines
        self._activities: Final[set[int]] = {cases.names.hold_name(name) for name in activities}
        self._since: Final = cases.add_column(NOTHING) if self.in_use else Column(NOTHING, 0)
        self._latest: Final = cases.add_column(NO_TIME) if self.in_use else Column(NO_TIME, 0)
        """The latest time that each case has had, by which a late event is told."""

    def end(self, case: int, time: i64) -> i64:
        """The case moves on. Gives the earliest deadline that runs again, or NEVER."""
        earliest: i64 = NEVER
        if (since := self._since.values[case]) == NOTHING or self._is_late(case, time):
            return earliest
        self._since.values[case] = NOTHING
        for bound in self._deadlines:
            if time == NO_TIME and bound.monitor.is_paused(case):
                bound.state.lose_sight(case)
            bound.monitor.resume(case, since, time)
            earliest = min(earliest, bound.monitor.deadline(case))
        return earliest

    def arrive(self, case: int, last_activity: i64, time: i64) -> None:
        """The case is at the step that it is at work on, or else at its last."""
        running = self._cases.running
        place = running.node(case) if running and running.has_any(case) else last_activity
        pauses, is_late = place in self._activities, self._is_late(case, time)
        self._latest.values[case] = max(self._latest.values[case], time)
        if pauses and not is_late:
            self._since.values[case] = time
        if pauses:
            self._give_up_where_unsure(case, is_late or time == NO_TIME)
        self._hold(case)

    def _is_late(self, case: int, time: i64) -> bool:
        return NO_TIME < time < self._latest.values[case]

    def _give_up_where_unsure(self, case: int, has_no_place: bool) -> None:
        """The length of a pause is not known if it is out of order, or after a time-out."""
        for bound in self._deadlines:
            state, monitor = bound.state, bound.monitor
            if has_no_place and monitor.is_owed(case):
                state.lose_sight(case)
            if len(monitor.timed_out) == 0:
                continue
            if (old_case := monitor.drop_timed_out(self._cases.id_of(case))) is not None:
                state.settle_timed_out(old_case, verdicts.UNKNOWN, NO_TIME)

    def _hold(self, case: int) -> None:
        if (since := self._since.values[case]) > NO_TIME:
            for bound in self._deadlines:
                bound.monitor.pause(case, since)

    def dump(self) -> list[bytes]:
        columns = [self._since, self._latest] if self.in_use else []
        return [self._cases.dump_column(column) for column in columns]

    def load(self, stored: list[bytes]) -> None:
        """After the deadlines have been loaded."""
        if self.in_use and stored:
            self._cases.load_column(self._since, stored[0])
            self._cases.load_column(self._latest, stored[1])
            for case in range(self._cases.size()):
                self._hold(case)
