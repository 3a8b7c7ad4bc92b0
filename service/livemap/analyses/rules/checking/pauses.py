"""Deadlines that stand still while their case is at certain activities."""

from typing import Final

from mypy_extensions import i64

from livemap.analyses.rules.checking.roles import BoundObligation
from livemap.analyses.rules.checking.times import NOTHING
from livemap.core.cases import CaseTable
from livemap.core.limits import NEVER, NO_TIME


class Pauses:
    def __init__(
        self, cases: CaseTable, activities: tuple[str, ...], deadlines: list[BoundObligation]
    ) -> None:
        self.in_use: Final = len(deadlines) > 0
        self._cases: Final = cases
        self._deadlines: Final = deadlines
        self._activities: Final[set[int]] = {cases.names.hold_name(name) for name in activities}
        self._since: Final = cases.add_column(NOTHING) if self.in_use else None

    def arrive(self, case: int, last_activity: i64, time: i64) -> None:
        """The case is at the step that it is at work on, or else at its last."""
        running = self._cases.running
        place = running.node(case) if running and running.has_any(case) else last_activity
        if place in self._activities:
            self._begin(case, time)

    def _begin(self, case: int, time: i64) -> None:
        if self._since is not None:
            self._since.values[case] = time
        for bound in self._deadlines:
            if time == NO_TIME and bound.monitor.is_owed(case):
                bound.state.lose_sight(case)
            bound.monitor.pause(case, time)

    def end(self, case: int, time: i64) -> i64:
        """The case moves on. Gives the earliest deadline that runs again, or NEVER."""
        earliest: i64 = NEVER
        if self._since is None or (since := self._since.values[case]) == NOTHING:
            return earliest
        self._since.values[case] = NOTHING
        for bound in self._deadlines:
            if time == NO_TIME and bound.monitor.is_paused(case):
                bound.state.lose_sight(case)
            bound.monitor.resume(case, since, time)
            earliest = min(earliest, bound.monitor.deadline(case))
        return earliest

    def dump(self) -> bytes:
        return b"" if self._since is None else self._cases.dump_column(self._since)

    def load(self, stored: bytes) -> None:
        """After the deadlines have been loaded."""
        if self._since is not None and stored:
            self._cases.load_column(self._since, stored)
            for case in range(self._cases.size()):
                if self._since.values[case] > NO_TIME:
                    self._begin(case, self._since.values[case])
