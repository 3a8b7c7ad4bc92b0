"""What ends a case, and what a later event of it is. docs/mining.md gives the rules."""

from typing import Final

from mypy_extensions import i64

from livemap.core.cases import CaseTable
from livemap.core.columns import Column
from livemap.core.hashing import digest_of, with_bytes
from livemap.core.limits import NO_TIME
from livemap.core.names import NO_ACTIVITY
from livemap.core.sample import HashSample
from livemap.core.state import AfterEnds, EndingsState, EndUse, MinerSettings

NO_END: Final = -1

# A case's cell has the digest of its first activity, then flags, and then its end's place plus 1.
_FIRST: Final = 2**30 - 1
_CONTINUES: Final = 1 << 30
_CONTINUED: Final = 1 << 31
_REOPENED: Final = 1 << 32
_WENT_ON: Final = 1 << 33
_END_SHIFT: Final = 34
_WITHOUT_END: Final = 2**33 - 1

_SHORT_DIGEST: Final = 1023
_SOON: Final = 50
"""A step within this fraction of its case's age is part of the end, and no sign of a wrong one."""


class _Use:
    def __init__(self, name: str) -> None:
        self.name: Final = name
        self.ended: i64 = 0
        self.went_on: i64 = 0
        self.steps: i64 = 0


class Endings:
    """Remembers how each case began and ended, and counts what came after the ends.

    `task` is always an event's activity, also where the map's nodes are resources.
    """

    def __init__(self, cases: CaseTable, settings: MinerSettings) -> None:
        self.continued: i64 = 0
        self.reopened: i64 = 0
        self.forgotten: i64 = 0
        self.returned: i64 = 0
        self._cases: Final = cases
        self._uses: Final = [_Use(name) for name in settings.end_activities]
        self._places: Final = {name: place for place, name in enumerate(settings.end_activities)}
        self._reopening: Final = set(settings.reopen_activities)
        self.in_use: Final = bool(self._places or self._reopening)
        """Without end activities or reopening ones, it only keeps its counts."""
        self._continues: Final = self.in_use and settings.after_end == "continue"
        self._cells: Final = cases.add_column(0) if self.in_use else Column(0, 0)
        self.remembers: Final = self._continues or bool(self._reopening)
        self._forgotten: Final = HashSample(12)
        self._last_task, self._last_digest = "", digest_of("")

    def end_of(self, task: str) -> i64:
        """Its place among the end activities, or NO_END."""
        place = self._places.get(task)
        return i64(NO_END) if place is None else i64(place)

    def begin(self, case: int, case_id: bytes, task: str) -> None:
        digest = self._cells.values[case] = self._digest(task)
        if self.forgotten == 0:
            return
        code = with_bytes(0, case_id)
        held = self._forgotten.get(code)
        went_on = False
        if held | _SHORT_DIGEST == code | _SHORT_DIGEST:
            self._forgotten.swap(code, 0)
            went_on = held & _SHORT_DIGEST != digest & _SHORT_DIGEST
        if went_on or (len(self._reopening) > 0 and task in self._reopening):
            self.returned += 1

    def _digest(self, task: str) -> i64:
        if task != self._last_task:  # Most cases begin alike.
            self._last_task, self._last_digest = task, digest_of(task)
        return self._last_digest

    def end(self, case: int, place: i64, marked: bool) -> bool:
        """Whether the case is to be remembered."""
        cell = self._cells.values[case] & _WITHOUT_END & ~_CONTINUES
        if place != NO_END:
            self._uses[place].ended += 1
            cell |= place + 1 << _END_SHIFT
            if self._continues and not marked:
                cell |= _CONTINUES
        self._cells.values[case] = cell
        return cell & _CONTINUES != 0 or len(self._reopening) > 0

    def stop_continuing(self, case: int) -> bool:
        """For an ended case that has had an end mark. Whether it is still to be remembered."""
        self._cells.values[case] &= ~_CONTINUES
        return len(self._reopening) > 0

    def may_continue(self, case: int) -> bool:
        return self._continues and self._cells.values[case] & _CONTINUES != 0

    def began_with(self, case: int, task: str, begins_cases: bool) -> bool:
        """`begins_cases` is the answer for a case that began before first activities were kept."""
        first = self._cells.values[case] & _FIRST
        return begins_cases if first == 0 else first == digest_of(task)

    def reopens(self, case: int, task: str) -> bool:
        return task in self._reopening and self._cases.end_activity(case) != NO_ACTIVITY

    def note_reopened(self, case: int) -> None:
        if self._set(case, _REOPENED):
            self.reopened += 1

    def note_step(self, case: int, activity: i64, time: i64) -> None:
        """Of an ended case, whose event before this one the table still shows."""
        cases = self._cases
        if self._set(case, _CONTINUED):
            self.continued += 1
        place = (self._cells.values[case] >> _END_SHIFT) - 1
        started, before = cases.start_of(case), cases.time.values[case]
        timed = started > NO_TIME and before > NO_TIME and time > NO_TIME
        if timed and time - before < (before - started) // _SOON:
            return
        if place != NO_END and activity != cases.activity.values[case]:
            self._uses[place].steps += 1
            if self._set(case, _WENT_ON):
                self._uses[place].went_on += 1

    def _set(self, case: int, flag: i64) -> bool:
        """Whether it was not set before."""
        cell = self._cells.values[case]
        self._cells.values[case] = cell | flag
        return cell & flag == 0

    def forget(self, case: int) -> None:
        """Of an ended case for which there is no room."""
        self.forgotten += 1
        if self.may_continue(case):
            code = with_bytes(0, self._cases.id_of(case)) & ~_SHORT_DIGEST
            code |= self._cells.values[case] & _SHORT_DIGEST
            self._forgotten.swap(code, code)

    def counts(self) -> AfterEnds:
        uses = [EndUse(use.name, use.ended, use.went_on, use.steps) for use in self._uses]
        return AfterEnds(self.continued, self.reopened, self.forgotten, self.returned, uses)

    def dump(self) -> EndingsState | None:
        if not self.in_use:
            return None
        cells = self._cases.dump_column(self._cells, with_ended=True)
        return EndingsState(cells, self._forgotten.dump())

    def load(self, counts: AfterEnds, state: EndingsState | None) -> None:
        """What was seen after the ends is judged afresh if the end activities have changed."""
        self.continued, self.reopened = counts.continued, counts.reopened
        self.forgotten, self.returned = counts.forgotten, counts.returned
        if state is None or not self.in_use:
            return
        self._cases.load_column(self._cells, state.cells)
        self._forgotten.load(state.forgotten)
        if [use.name for use in counts.uses] == list(self._places):
            for use, stored in zip(self._uses, counts.uses, strict=True):
                use.ended, use.went_on, use.steps = stored.ended, stored.went_on, stored.steps
        else:
            for case in range(len(self._cells.values)):
                self._cells.values[case] &= _WITHOUT_END
