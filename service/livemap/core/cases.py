"""Open cases, the paper's S_RC, as a table: a row for each case, and a packed array a column."""

from typing import Final

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from librt.vecs import append, vec
from mypy_extensions import i32, i64

from livemap.core.case_index import NO_CASE, PADDING, CaseIndex
from livemap.core.case_lists import RunningSteps, Statuses
from livemap.core.chains import CELL_BYTES, END
from livemap.core.columns import Column
from livemap.core.limits import NEVER, NO_TIME
from livemap.core.names import NO_ACTIVITY, ActivityNames, Renumbering
from livemap.core.packing import Packer, Unpacker
from livemap.core.paths import Paths
from livemap.core.state import CalendarSettings, CasesState
from livemap.core.step_times import StepTimes
from livemap.core.verdicts import RuleName, SegmentCounter, VerdictCounter
from livemap.core.visits import Visits

_WORD: Final = 8
_STEP_BYTES: Final = 4  # A step takes 1.7 among 128 activities, and 3.4 among 16,384.


class CaseTable:
    """Cases by id and by recency, with every step O(1).

    A case is known by its row, which another may take once it has been closed. Only the table
    writes to its own columns. Three describe each case's last event. Starts and paths are kept
    once for all trackers, if any asks for them.

    An ended case may keep its row for a while. `find` finds it, but it is not counted in `size`
    or listed by `in_order`.
    """

    def __init__(
        self, names: ActivityNames, reopens: bool = False, calendar: CalendarSettings | None = None
    ) -> None:
        self.names: Final = names
        self.calendar: Final = calendar or CalendarSettings()
        self.rules: Final[list[RuleName]] = []
        """Those to which a tracker holds the cases. It tells the next two of each outcome."""
        self.verdicts = VerdictCounter()
        self.segments = SegmentCounter()
        self.reopens: Final = reopens
        """Whether an ended case can become open again. If so, its columns are stored too."""
        self.oldest = NO_CASE
        """The open case that was seen least recently."""
        self._newest = NO_CASE
        self.ended: i64 = 0
        """How many ended cases it holds."""
        self.oldest_ended = NO_CASE
        self._newest_ended = NO_CASE
        self._last_id = b""
        self._last_found = NO_CASE
        self._older = vec[i32]()
        self._newer = vec[i32]()
        self._index: Final = CaseIndex()
        self._columns: list[Column] = []
        self.activity: Final = self.add_column(NO_ACTIVITY)
        self.time: Final = self.add_column(NO_TIME)
        self.seen: Final = self.add_column(NO_TIME)
        """The miner's clock when the event came, or NEVER for an ended case."""
        self._end_activity: Final = self.add_column(NO_ACTIVITY) if reopens else None
        self.running: RunningSteps | None = None
        """None until a step has been seen to start."""
        self._statuses: Statuses | None = None
        self._started: Column | None = None
        self._paths: Paths | None = None
        self._step_times: StepTimes | None = None

    def keep_starts(self) -> Column:
        """Each case's first start or event: NO_TIME if that had no time, or was not kept."""
        if self._started is None:
            self._started = self.add_column(NO_TIME)
        return self._started

    def keep_paths(self, limit: i64) -> Paths:
        """Each case's path, up to the highest limit that is asked for."""
        if self._paths is None:
            self._paths = Paths(self.names, self.add_column(0))
        self._paths.limit = max(self._paths.limit, limit)
        return self._paths

    def keep_step_times(self) -> StepTimes:
        """The time of each step in each case's path."""
        if self._step_times is None:
            self._step_times = StepTimes(self.keep_paths(0), self.add_column(0), self.time)
        return self._step_times

    def keep_running(self) -> RunningSteps:
        if self.running is None:
            self.running = RunningSteps(self.add_column(END), self.names)
        return self.running

    def keep_statuses(self) -> Statuses:
        if self._statuses is None:
            self._statuses = Statuses(self.add_column(END))
        return self._statuses

    def new_visits(self) -> Visits | None:
        """None if no tracker has asked for paths."""
        return None if self._paths is None else Visits(self._paths, self.add_column(0))

    def forget_paths(self) -> None:
        if self._paths is not None:
            self._paths.forget(self.every_row())
        if self._step_times is not None:
            for case in self.every_row():
                self._step_times.drop(case)

    def row_bytes(self) -> i64:
        """What a case takes in the columns."""
        return _WORD * len(self._columns)

    def rows(self) -> i64:
        """How many there are, in use or not."""
        return len(self._older)

    def add_column(self, initial: i64) -> Column:
        column = Column(initial, len(self._older))
        self._columns.append(column)
        return column

    def size(self) -> i64:
        """How many cases are open."""
        return self._index.size - self.ended

    def size_in_bytes(self) -> i64:
        """Of what differs in length from case to case: ids, paths, times and lists."""
        size = self._index.id_bytes()
        # Compiled, an attribute that is only tested is borrowed, where a name would be counted.
        if self._paths is not None:
            size += _STEP_BYTES * self._paths.steps
        if self._step_times is not None:
            size += CELL_BYTES * self._step_times.chains.cells
        if self.running is not None:
            size += CELL_BYTES * self.running.chains.cells
        if self._statuses is not None:
            size += CELL_BYTES * self._statuses.chains.cells
        return size

    def find(self, case_id: bytes) -> int:
        """The case with this id in UTF-8, or NO_CASE."""
        # A case's events often come in runs, and comparing is cheaper than hashing.
        if self._last_found == NO_CASE or case_id != self._last_id:
            self._last_id, self._last_found = case_id, self._index.find(case_id)
        return self._last_found

    def open(self, case_id: bytes) -> int:
        """A new case, with no event yet."""
        case = self._index.add(case_id)
        self._last_id, self._last_found = case_id, case
        if case == len(self._older):
            self._older = append(self._older, NO_CASE)
            self._newer = append(self._newer, NO_CASE)
            for column in self._columns:
                column.values = append(column.values, column.initial)
        else:
            for column in self._columns:
                column.values[case] = column.initial
        self._link(case)
        return case

    def start_of(self, case: int) -> i64:
        return i64(NO_TIME) if self._started is None else self._started.values[case]

    def note_start(self, case: int, time: i64, is_first: bool) -> None:
        """The case had begun by this time."""
        started = self._started
        if started is not None and (is_first or NO_TIME < time < started.values[case]):
            started.values[case] = time

    def update(self, case: int, activity: i64, time: i64, clock: i64) -> None:
        """Note the case's latest event, which makes it the most recently seen."""
        if self._step_times is not None:
            self._step_times.extend(case, activity, time)
        elif self._paths is not None:
            self._paths.extend(case, activity)
        self.names.hold(activity)
        self._release_activity(case)
        self.activity.values[case] = activity
        self.time.values[case] = time
        self.see(case, clock)

    def see(self, case: int, clock: i64) -> None:
        if self.is_ended(case):
            self._unlink(case)
            self._link_ended(case)
            return
        self.seen.values[case] = clock
        if case != self._newest:
            self._unlink(case)
            self._link(case)

    def is_ended(self, case: int) -> bool:
        return self.seen.values[case] == NEVER

    def end(self, case: int) -> None:
        """Keep the row of a case that is no longer open."""
        self._note_end(case, self.activity.values[case])
        self._put_aside(case)

    def _put_aside(self, case: int) -> None:
        self.ended += 1
        self.seen.values[case] = NEVER
        self.see(case, NEVER)

    def end_activity(self, case: int) -> i64:
        """Where it last ended. NO_ACTIVITY if it never has, or if it cannot be reopened."""
        ends = self._end_activity
        return i64(NO_ACTIVITY) if ends is None else ends.values[case]

    def _note_end(self, case: int, activity: i64) -> None:
        if (ends := self._end_activity) is not None:
            if activity != NO_ACTIVITY:
                self.names.hold(activity)
            if ends.values[case] != NO_ACTIVITY:
                self.names.release(ends.values[case])
            ends.values[case] = activity

    def reopen(self, case: int, clock: i64) -> None:
        self.ended -= 1
        self.seen.values[case] = clock
        self.see(case, clock)

    def close(self, case: int) -> None:
        """Give up the row of an open case, or of an ended one."""
        if self.is_ended(case):
            self.ended -= 1
        if (running := self.running) is not None:
            running.drop(case)
        if (statuses := self._statuses) is not None:
            statuses.replace(case, vec[i64]())
        self._note_end(case, NO_ACTIVITY)
        if (paths := self._paths) is not None:
            paths.drop(case)
        if (times := self._step_times) is not None:
            times.drop(case)
        self._release_activity(case)
        self._unlink(case)
        self._index.remove(case)
        self._last_found = NO_CASE

    def last_activity(self, case: int) -> str:
        return self.names.name(self.activity.values[case])

    def id_of(self, case: int) -> bytes:
        out = BytesWriter()
        self._index.write_id(case, out)
        return out.getvalue()

    def recent_ids(self, most: int) -> list[bytes]:
        """Of the cases that were seen last, the latest first."""
        ids: list[bytes] = []
        case = self._newest
        while case != NO_CASE and len(ids) < most:
            ids.append(self.id_of(case))
            case = self._older[case]
        return ids

    def in_order(self) -> vec[i32]:
        """Every open case, least recently seen first."""
        return self._from(self.oldest, vec[i32](capacity=self.size()))

    def every_row(self) -> vec[i32]:
        """The open cases in order, and then the ended ones."""
        return self._from(self.oldest_ended, self.in_order())

    def stored(self) -> vec[i32]:
        """The cases that a tracker's stored columns have, in their order."""
        return self.every_row() if self.reopens else self.in_order()

    def _from(self, case: int, cases: vec[i32]) -> vec[i32]:
        while case != NO_CASE:
            cases = append(cases, case)
            case = self._newer[case]
        return cases

    def see_all(self, clock: i64) -> None:
        """Have every case count as seen at this time."""
        for case in self.in_order():
            self.seen.values[int(case)] = clock

    def _release_activity(self, case: int) -> None:
        if (activity := self.activity.values[case]) != NO_ACTIVITY:
            self.names.release(activity)

    def _link(self, case: int) -> None:
        self._older[case] = self._newest
        self._newer[case] = NO_CASE
        if self._newest == NO_CASE:
            self.oldest = case
        else:
            self._newer[self._newest] = case
        self._newest = case

    def _link_ended(self, case: int) -> None:
        self._older[case] = self._newest_ended
        self._newer[case] = NO_CASE
        if self._newest_ended == NO_CASE:
            self.oldest_ended = case
        else:
            self._newer[self._newest_ended] = case
        self._newest_ended = case

    def _unlink(self, case: int) -> None:
        older, newer = int(self._older[case]), int(self._newer[case])
        if older != NO_CASE:
            self._newer[older] = newer
        elif case == self.oldest:
            self.oldest = newer
        else:
            self.oldest_ended = newer
        if newer != NO_CASE:
            self._older[newer] = older
        elif case == self._newest:
            self._newest = older
        else:
            self._newest_ended = older

    def dump_column(self, column: Column, with_ended: bool = False) -> bytes:
        out = BytesWriter()
        for case in self.every_row() if with_ended else self.stored():
            write_i64_le(out, column.values[int(case)])
        return out.getvalue()

    def load_column(self, column: Column, stored: bytes) -> None:
        """Call it after `load`, and before any case is opened or closed."""
        for case in range(len(stored) // _WORD):
            column.values[case] = read_i64_le(stored, _WORD * case)

    def dump(self) -> CasesState:
        ids, activities, rows = BytesWriter(), BytesWriter(), self.every_row()
        numbers = Renumbering(self.names)
        for case in rows:
            self._index.write_id(case, ids)
            ids.append(PADDING)
            write_i64_le(activities, _place(self.activity.values[int(case)], numbers))
        times, seen = self.dump_column(self.time, True), self.dump_column(self.seen, True)
        state = CasesState(ids.getvalue(), numbers.names, activities.getvalue(), times, seen)
        if self._started is not None:
            state.started = self.dump_column(self._started, True)
        if self._paths is not None:
            state.paths = self._paths.dump(rows, numbers)
        if self._step_times is not None:
            state.step_times = self._step_times.dump(rows)
        if self.reopens:
            ends = Packer()
            for case in rows:
                ends.count(_place(self.end_activity(case), numbers) + 1)
            state.end_activities = ends.packed()
        if self.running is not None:
            state.running = self.running.dump(rows, numbers)
        if self._statuses is not None:
            state.statuses = self._statuses.dump(rows)
        return state

    def load(self, state: CasesState) -> None:
        """Fill a new table. Its cases get the rows 0, 1, 2 and so on, the open ones first."""
        numbers = [self.names.hold_name(name) for name in state.names]
        ids, activities, start = state.ids, state.activities, 0
        while start < len(ids):
            end = ids.index(PADDING, start)
            case = self.open(ids[start:end])
            if (place := read_i64_le(activities, _WORD * case)) != NO_ACTIVITY:
                self.activity.values[case] = numbers[place]
                self.names.hold(numbers[place])
            start = end + 1
        rows = self.in_order()
        self._load_optional(state, rows, numbers)
        for number in numbers:
            self.names.release(number)
        self.load_column(self.time, state.times)
        self.load_column(self.seen, state.seen)
        for row in rows:
            if self.is_ended(row):
                self._put_aside(row)

    def _load_optional(self, state: CasesState, rows: vec[i32], numbers: list[int]) -> None:
        if self._started is not None and state.started is not None:
            self.load_column(self._started, state.started)
        if self._paths is not None and state.paths is not None:
            self._paths.load(rows, state.paths, numbers)
            if self._step_times is not None and state.step_times is not None:
                self._step_times.load(rows, state.step_times)
        else:
            self.forget_paths()
        if state.end_activities is not None:
            ends = Unpacker(state.end_activities)
            for case in rows:
                if place := ends.count():
                    self._note_end(case, numbers[place - 1])
        if state.running is not None:
            self.keep_running().load(rows, state.running, numbers)
        if self._statuses is not None and state.statuses is not None:
            self._statuses.load(rows, state.statuses)


def _place(activity: i64, numbers: Renumbering) -> i64:
    return activity if activity == NO_ACTIVITY else numbers.place(activity)
