"""Finding the next cases of a list in one partition, a slice of its rows at a time.

A case keeps the place that it had when the list was begun, though it has taken steps since.
"""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from livemap.analyses.cases.queues import NOWHERE, Queues, activity_at, is_running
from livemap.analyses.cases.waiting import UsualTimes
from livemap.analyses.rules.checking.monitor import Monitor
from livemap.analyses.rules.checking.rule_state import PENDING, RuleState
from livemap.analyses.segments.attribute_tracker import AttributeTracker
from livemap.core.cases import CaseTable
from livemap.core.hashing import with_bytes
from livemap.core.limits import MAX_TIME, NEVER, NO_TIME
from livemap.core.names import NO_ACTIVITY
from livemap.core.paths import WHOLE
from livemap.mining.cases.requests import Bookmark, CaseQuery

_UNKNOWN: Final = NO_TIME - 1
_UNTIMED: Final = MAX_TIME + 1


class Values:
    """The values of one attribute that a case may have."""

    def __init__(self, attribute: AttributeTracker, allowed: list[bool]) -> None:
        self._attribute: Final = attribute
        self._allowed: Final = vec[bool](allowed)

    def admit(self, case: int) -> bool:
        value = self._attribute.value_of(case)
        return value < len(self._allowed) and self._allowed[value]


class Clock:
    """A rule's obligation that has deadlines."""

    def __init__(self, state: RuleState, monitor: Monitor) -> None:
        self._state: Final = state
        self._monitor: Final = monitor

    def due(self, case: int) -> i64:
        return self._monitor.deadline(case) if self._state.of(case) == PENDING else i64(NEVER)


class Filter:
    """Which open cases a query is about, and their order.

    Args:
        seen_since: a case that has had no event since then has timed out.
    """

    def __init__(
        self,
        cases: CaseTable,
        queues: Queues,
        query: CaseQuery,
        values: list[Values],
        clocks: list[Clock],
        usual: UsualTimes,
        now: i64,
        seen_since: i64,
    ) -> None:
        self.cases: Final = cases
        self.is_by_deadline: Final = query.due is not None
        self._queues: Final = queues
        self._query: Final = query
        self._values: Final = vec[Values](values)
        self._clocks: Final = vec[Clock](clocks)
        self._usual: Final = usual
        self._now: Final = now
        self._due_by: Final[i64] = now + (query.due or 0)
        self._seen_since: Final = seen_since
        self._came_before = vec[i64]()

    def refresh(self) -> None:
        """Call it after any mining, since activities' numbers are used again."""
        self._came_before = vec[i64]()

    def key(self, case: int) -> i64:
        """Its next deadline, or else its last step's time. NEVER if it is not in the list."""
        cases, place = self.cases, self._queues.where(case)
        if place == NOWHERE or cases.seen.values[case] < self._seen_since:
            return NEVER
        since = self._queues.since.values[case]
        if (_UNTIMED if since == NO_TIME else since) >= self._cutoff(place):
            return NEVER
        for each in self._values:
            if not each.admit(case):
                return NEVER
        if self.is_by_deadline:
            return self._next_deadline(case)
        is_new = cases.activity.values[case] == NO_ACTIVITY
        return _ordered(cases.start_of(case) if is_new else cases.time.values[case])

    def _next_deadline(self, case: int) -> i64:
        soonest: i64 = NEVER
        for clock in self._clocks:
            if self._now <= (due := clock.due(case)) <= self._due_by:
                soonest = min(soonest, due)
        return soonest

    def _cutoff(self, place: i64) -> i64:
        while place >= len(self._came_before):
            self._came_before = append(self._came_before, _UNKNOWN)
        if self._came_before[place] == _UNKNOWN:
            name, query = self.cases.names.name(activity_at(place)), self._query
            cutoff: i64 = NEVER if query.activity in (None, name) else NO_TIME
            if query.overdue and cutoff == NEVER:
                limit = self._usual.limit(name, is_running(place))
                cutoff = NO_TIME if limit is None else max(self._now - i64(limit), i64(NO_TIME))
            self._came_before[place] = cutoff
        return self._came_before[place]


class Search:
    """Holds about twice `limit` rows, however many there are."""

    def __init__(self, wanted: Filter, bookmark: Bookmark, limit: i64) -> None:
        self.total: i64 = 0
        self._wanted: Final = wanted
        self._cases: Final = wanted.cases
        self._times: Final = wanted.cases.keep_step_times()
        self._paths: Final = wanted.cases.keep_paths(0)
        self._steps: Final[i64] = bookmark.steps
        self._latest: Final[i64] = bookmark.latest
        self._after: Final[i64] = bookmark.key
        self._after_digest: Final[i64] = bookmark.digest
        self._most: Final = limit + 1
        self._found: list[tuple[int, int, int]] = []
        self._last: i64 = NEVER - 1
        self._last_digest: i64 = 0
        self._row: i64 = 0

    def advance(self, rows: i64) -> bool:
        """Look at so many more rows, and say whether any are left."""
        wanted, first = self._wanted, self._row
        wanted.refresh()
        self._row = min(first + rows, self._cases.rows())
        for row in range(first, self._row):
            case = int(row)
            if (key := wanted.key(case)) == NEVER:
                continue
            self.total += 1
            if not wanted.is_by_deadline and self._times.has_moved(case, self._steps):
                key = self._earlier_key(case, key)
            if self._after <= key <= self._last:
                self._consider(case, key)
        return self._row < self._cases.rows()

    def _earlier_key(self, case: int, key: i64) -> i64:
        """NEVER for a case that had not begun. A path that is not whole cannot say."""
        if self._paths.kind(case) != WHOLE:
            return key
        times = self._times.of(case)
        for step in range(len(times) - 2, -1, -1):
            if times[step] <= self._latest:
                return _ordered(times[step])
        started = self._cases.start_of(case)
        return _ordered(started) if started <= self._latest else i64(NEVER)

    def _consider(self, case: int, key: i64) -> None:
        digest = digest_of_case(self._cases, case)
        if key == self._after and digest <= self._after_digest:
            return
        if key == self._last and digest > self._last_digest:
            return
        self._found.append((key, digest, case))
        if len(self._found) >= 2 * self._most:
            self._last, self._last_digest, _ = self.found()[-1]

    def found(self) -> list[tuple[int, int, int]]:
        """The key, digest and row of the first cases: one more than the limit, if there are."""
        self._found = sorted(self._found)[: self._most]
        return self._found


def digest_of_case(cases: CaseTable, case: int) -> i64:
    return with_bytes(0, cases.id_of(case))


def _ordered(time: i64) -> i64:
    return i64(_UNTIMED) if time == NO_TIME else time
