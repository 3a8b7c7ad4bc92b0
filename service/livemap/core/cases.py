"""Open cases, the paper's S_RC, as a table: a row for each case, and a packed array a column."""

from typing import Final

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from librt.vecs import append, vec
from mypy_extensions import i32, i64

from livemap.core.case_index import NO_CASE, PADDING, CaseIndex
from livemap.core.columns import Column
from livemap.core.limits import NO_TIME
from livemap.core.names import NO_ACTIVITY, ActivityNames, Renumbering
from livemap.core.paths import Paths
from livemap.core.state import CasesState

_WORD: Final = 8
_STEP_BYTES: Final = 4  # A step takes 1.7 among 128 activities, and 3.4 among 16,384.


class CaseTable:
    """Cases by id and by recency, with every step O(1).

    A case is known by its row, which another may take once it has been closed. Only the table
    writes to its own columns. Three describe each case's last event. Starts and paths are kept
    once for all trackers, if any asks for them.
    """

    def __init__(self, names: ActivityNames) -> None:
        self.names: Final = names
        self.oldest = NO_CASE
        """The case that was seen least recently."""
        self._newest = NO_CASE
        self._last_id = b""
        self._last_found = NO_CASE
        self._older = vec[i32]()
        self._newer = vec[i32]()
        self._index: Final = CaseIndex()
        self._columns: list[Column] = []
        self.activity: Final = self.add_column(NO_ACTIVITY)
        self.time: Final = self.add_column(NO_TIME)
        self.seen: Final = self.add_column(NO_TIME)
        """The miner's clock when the event came."""
        self._started: Column | None = None
        self._paths: Paths | None = None

    def keep_starts(self) -> Column:
        """The time of each case's first event: NO_TIME if it had none, or was not kept."""
        if self._started is None:
            self._started = self.add_column(NO_TIME)
        return self._started

    def keep_paths(self, limit: i64) -> Paths:
        """Each case's path, up to the highest limit that is asked for."""
        if self._paths is None:
            self._paths = Paths(self.names, self.add_column(0))
        self._paths.limit = max(self._paths.limit, limit)
        return self._paths

    def forget_paths(self) -> None:
        if self._paths is not None:
            self._paths.forget(self.in_order())

    def add_column(self, initial: i64) -> Column:
        column = Column(initial, len(self._older))
        self._columns.append(column)
        return column

    def size(self) -> i64:
        return self._index.size

    def size_in_bytes(self) -> i64:
        """Of what differs in length from case to case: ids and paths."""
        paths = self._paths
        return self._index.id_bytes() + (i64(0) if paths is None else _STEP_BYTES * paths.steps)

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

    def update(self, case: int, activity: i64, time: i64, clock: i64) -> None:
        """Note the case's latest event, which makes it the most recently seen."""
        if (started := self._started) is not None and self.activity.values[case] == NO_ACTIVITY:
            started.values[case] = time
        if (paths := self._paths) is not None:
            paths.extend(case, activity)
        self.names.hold(activity)
        self._release_activity(case)
        self.activity.values[case] = activity
        self.time.values[case] = time
        self.see(case, clock)

    def see(self, case: int, clock: i64) -> None:
        self.seen.values[case] = clock
        if case != self._newest:
            self._unlink(case)
            self._link(case)

    def close(self, case: int) -> None:
        if (paths := self._paths) is not None:
            paths.drop(case)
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
        """Every case, least recently seen first. Stored columns have this order."""
        cases = vec[i32](capacity=self.size())
        case = self.oldest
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

    def _unlink(self, case: int) -> None:
        older, newer = int(self._older[case]), int(self._newer[case])
        if older == NO_CASE:
            self.oldest = newer
        else:
            self._newer[older] = newer
        if newer == NO_CASE:
            self._newest = older
        else:
            self._older[newer] = older

    def dump_column(self, column: Column) -> bytes:
        out = BytesWriter()
        for case in self.in_order():
            write_i64_le(out, column.values[int(case)])
        return out.getvalue()

    def load_column(self, column: Column, stored: bytes) -> None:
        """Call it after `load`, and before any case is opened or closed."""
        for case in range(self.size()):
            column.values[case] = read_i64_le(stored, _WORD * case)

    def dump(self) -> CasesState:
        ids, activities = BytesWriter(), BytesWriter()
        numbers = Renumbering(self.names)
        for case in self.in_order():
            self._index.write_id(case, ids)
            ids.append(PADDING)
            write_i64_le(activities, numbers.place(self.activity.values[int(case)]))
        times, seen = self.dump_column(self.time), self.dump_column(self.seen)
        started = None if self._started is None else self.dump_column(self._started)
        paths = None if self._paths is None else self._paths.dump(self.in_order(), numbers)
        return CasesState(
            ids.getvalue(), numbers.names, activities.getvalue(), times, seen, started, paths
        )

    def load(self, state: CasesState) -> None:
        """Fill a new table. Its cases get the rows 0, 1, 2 and so on."""
        numbers = [self.names.hold_name(name) for name in state.names]
        ids, activities, start = state.ids, state.activities, 0
        while start < len(ids):
            end = ids.index(PADDING, start)
            case = self.open(ids[start:end])
            self.activity.values[case] = numbers[read_i64_le(activities, _WORD * case)]
            self.names.hold(self.activity.values[case])
            start = end + 1
        if self._started is not None and state.started is not None:
            self.load_column(self._started, state.started)
        if self._paths is not None and state.paths is not None:
            self._paths.load(self.in_order(), state.paths, numbers)
        else:
            self.forget_paths()
        for number in numbers:
            self.names.release(number)
        self.load_column(self.time, state.times)
        self.load_column(self.seen, state.seen)
