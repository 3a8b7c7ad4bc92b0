"""The times that an obligation remembers of each open case, and its deadlines in order."""

from typing import Final

from librt.vecs import append, pop, vec
from mypy_extensions import i64

from livemap.analyses.rules.checking.state import TimesState
from livemap.core.cases import CaseTable
from livemap.core.limits import NO_TIME

NOTHING: Final = i64(NO_TIME) - 1
"""No event. NO_TIME is an event that had no time."""

_MOST_TIMES: Final = 64


class Times:
    """Nearly always one time is enough, and lies in a column. Any more lie beside it."""

    def __init__(self, cases: CaseTable) -> None:
        self._cases: Final = cases
        self.first: Final = cases.add_column(NOTHING)
        self.more: Final[dict[int, list[int]]] = {}

    def all(self, case: int) -> list[int]:
        """The earliest first."""
        first = self.first.values[case]
        return [] if first == NOTHING else [first, *self.more.get(case, ())]

    def replace(self, case: int, times: list[int]) -> bool:
        """False if they are too many to keep."""
        self.clear(case)
        distinct = sorted(set(times))
        if distinct:
            self.first.values[case] = distinct[0]
        if len(distinct) > 1:
            self.more[case] = distinct[1:_MOST_TIMES]
        return len(distinct) <= _MOST_TIMES

    def clear(self, case: int) -> None:
        self.first.values[case] = NOTHING
        if len(self.more) > 0:
            self.more.pop(case, None)

    def dump(self) -> TimesState:
        order = self._cases.stored() if self.more else ()
        more = [(n, self.more[int(case)]) for n, case in enumerate(order) if int(case) in self.more]
        return TimesState(self._cases.dump_column(self.first), more)

    def load(self, state: TimesState) -> None:
        self._cases.load_column(self.first, state.column)
        self.more.update(state.more)


class TimeHeap:
    """Cases by time, the earliest on top, in two packed arrays. It may hold a case many times."""

    def __init__(self) -> None:
        self.times = vec[i64]()
        self.cases = vec[i64]()

    def push(self, time: i64, case: i64) -> None:
        place: i64 = len(self.times)
        self.times, self.cases = append(self.times, time), append(self.cases, case)
        while place > 0 and self.times[above := (place - 1) >> 1] > time:
            self.times[place], self.cases[place] = self.times[above], self.cases[above]
            place = above
        self.times[place], self.cases[place] = time, case

    def drop_top(self) -> None:
        self.times, time = pop(self.times)
        self.cases, case = pop(self.cases)
        size: i64 = len(self.times)
        place: i64 = 0
        while (below := 2 * place + 1) < size:
            if below + 1 < size and self.times[below + 1] < self.times[below]:
                below += 1
            if self.times[below] >= time:
                break
            self.times[place], self.cases[place] = self.times[below], self.cases[below]
            place = below
        if size:
            self.times[place], self.cases[place] = time, case
