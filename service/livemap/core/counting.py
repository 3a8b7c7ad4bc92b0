"""Counting events in their cases. `StepCounter._count_step` is the paper's Algorithm 1."""

from collections.abc import Callable
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from livemap.core.case_index import NO_CASE
from livemap.core.cases import CaseTable
from livemap.core.duplicates import CopyCounter
from livemap.core.durations import with_added
from livemap.core.endings import NO_END, Endings
from livemap.core.event import Event
from livemap.core.hashing import digest_of
from livemap.core.judge import ERA
from livemap.core.limits import NO_TIME, case_bytes_for, name_bytes_for
from livemap.core.names import NO_ACTIVITY, ActivityNames
from livemap.core.policies import POLICIES
from livemap.core.process_map import ProcessMap
from livemap.core.state import MinerSettings
from livemap.core.tracker import DROPPED, ENDED, TIMED_OUT, Tracker
from livemap.core.visits import UNFOLLOWED

_BYTES_AN_ENDED_CASE: Final = 320
_FEWEST_ENDED_BYTES: Final = 32_000_000


class StepCounter:
    """The map, the cases and the trackers, fed with events whose time and order are settled.

    An event's `activity` is its node in the map. Its `task` is always the activity.
    """

    def __init__(
        self, settings: MinerSettings, trackers: list[Callable[[CaseTable], Tracker]]
    ) -> None:
        self.settings = settings
        names = ActivityNames(settings.name_bytes or name_bytes_for(settings.budget))
        self._policy = POLICIES[settings.policy]()
        self.map: Final = ProcessMap(self._policy, settings.budget, settings.accuracy, names)
        self.cases: Final = CaseTable(names, bool(settings.reopen_activities), settings.calendar)
        self._trackers: Final = vec[Tracker]([make(self.cases) for make in trackers])
        for tracker in self._trackers:
            for other in self._trackers:
                tracker.meet(other)
        self._visits: Final = self.cases.new_visits()
        self._statuses: Final = self.cases.keep_statuses() if settings.skip_repeats else None
        self._endings: Final = Endings(self.cases, settings)
        self._copies: Final = CopyCounter()
        self._has_clock = bool(settings.case_timeout or trackers)
        self._max_cases: i64 = settings.max_cases
        self._case_bytes: i64 = settings.case_bytes or case_bytes_for(settings.max_cases)
        # Each rule widens every row, so with many rules fewer ended cases are remembered.
        most = settings.max_ended_cases if self._endings.remembers else 0
        room = max(_BYTES_AN_ENDED_CASE * most, _FEWEST_ENDED_BYTES)
        self._max_ended: i64 = min(most, room // int(self.cases.row_bytes()))
        self._timeout: i64 = settings.case_timeout or 0
        self.clock: i64 = NO_TIME
        self.events: i64 = 0
        self.start_events: i64 = 0
        self.late: i64 = 0
        self.repeats: i64 = 0
        self._unused_starts: i64 = 0
        self._ended: i64 = 0
        self._dropped: i64 = 0
        self._crowded_out: i64 = 0

    def _counted(self) -> i64:
        return self.events + self.start_events + self.repeats

    def _count(self, event: Event, clock: i64) -> None:
        if self._has_clock and clock > self.clock:
            self._advance(clock)
        cases, task = self.cases, event.activity if event.task is None else event.task
        case = cases.find(event.case_id)
        if self._statuses is not None and case != NO_CASE and self._is_repeat(case, event):
            self._skip(case, event, task)
            return
        if event.event_id is None and not event.running:
            before = i64(NO_TIME) if case == NO_CASE else cases.time.values[case]
            self._copies.check(event.case_id, task, event.time, before)
        if case != NO_CASE and cases.is_ended(case):
            case = self._after_end(case, event, task)
        if case == NO_CASE:
            case = cases.open(event.case_id)
            cases.note_start(case, event.time, True)
            if self._endings.in_use:
                self._endings.begin(case, event.case_id, task)
        self._describe(case, event)
        if event.running:
            self._start_step(case, event, task)
        else:
            self._count_step(case, event, self._start_of(case, event, task))
            self._end_if_due(case, event.end, task)
        self._fit_cases()

    def _describe(self, case: int, event: Event) -> None:
        if event.attributes is not None and not self.cases.is_ended(case):
            for tracker in self._trackers:
                tracker.describe(case, event.attributes)

    def _count_step(self, case: int, event: Event, start: i64) -> None:
        cases, time = self.cases, event.time
        self.events += 1
        activity, arc = self.map.count_activity(event.activity), None
        if (source := cases.activity.values[case]) == NO_ACTIVITY:
            activity.starts += 1
        else:
            arc = self.map.count_arc(source, activity)
            before = cases.time.values[case]
            if time != NO_TIME and before != NO_TIME:
                if time < before:
                    self.late += 1
                elif arc is not None:
                    arc.durations.add(time - before)
                    if start != NO_TIME:
                        arc.waiting = with_added(arc.waiting, max(start - before, i64(0)))

        number = cases.names.lend(activity.number, activity.count)
        if start != NO_TIME:
            activity.work = with_added(activity.work, time - start)
        if self._visits is not None and (earlier := self._visits.count(case, number)) != UNFOLLOWED:
            self.map.count_visit(activity, arc, earlier)
            if arc is not None and (earlier == 0 or not self._visits.has_arc(case, source, number)):
                arc.cases += 1
        if self._statuses is not None and event.source != 0:
            self._statuses.note(case, event.source, digest_of(event.activity))
        self._tell_trackers(case, number, time, start)
        cases.update(case, number, time, self.clock)

    def _tell_trackers(self, case: int, activity: i64, time: i64, start: i64) -> None:
        if self.cases.is_ended(case):
            self._endings.note_step(case, activity, time)
            for tracker in self._trackers:
                tracker.after_end(case, activity, time)
            return
        if start != NO_TIME:
            self.cases.note_start(case, start, False)
            for tracker in self._trackers:
                tracker.worked(activity, time - start)
        for tracker in self._trackers:
            tracker.event(case, activity, time)

    def _start_step(self, case: int, event: Event, task: str) -> None:
        cases, names = self.cases, self.cases.names
        self.start_events += 1
        held = self.map.activities.get(event.activity)
        number = names.hold_name(event.activity) if held is None else held.number
        node = names.lend(number, i64(1) if held is None else held.count)
        if not cases.keep_running().start(case, digest_of(task), node, event.time):
            self._unused_starts += 1
        if held is None:
            names.release(number)
        cases.see(case, self.clock)
        self._tell_of_move(case, event.time)

    def _tell_of_move(self, case: int, time: i64) -> None:
        if not self.cases.is_ended(case):
            for tracker in self._trackers:
                tracker.moved(case, time)

    def _start_of(self, case: int, event: Event, task: str) -> i64:
        """Of a step that completes, and so is no longer running. NO_TIME if it is not known."""
        start = event.start
        if self.cases.running is not None and self.cases.running.has_any(case):
            start = self.cases.running.complete(case, digest_of(task), start)
        if start == NO_TIME or event.time == NO_TIME:
            return NO_TIME
        if not event.time - ERA <= start <= event.time:
            self._unused_starts += 1
            return NO_TIME
        return start

    def _is_repeat(self, case: int, event: Event) -> bool:
        cases, statuses = self.cases, self._statuses
        if event.running or (cases.is_ended(case) and not self._endings.may_continue(case)):
            return False
        if statuses is not None and event.source != 0 and statuses.has_any(case):
            return statuses.of(case, event.source) == digest_of(event.activity)
        return self._is_last(case, event.activity)

    def _is_last(self, case: int, node: str) -> bool:
        last = self.cases.activity.values[case]
        return last != NO_ACTIVITY and self.cases.names.name(last) == node

    def _skip(self, case: int, event: Event, task: str) -> None:
        """A repeat is no step, but it shows that its case is alive, or that it has ended."""
        self.repeats += 1
        self._describe(case, event)
        running = self.cases.running
        if running is not None and running.has(case, digest_of(task)):
            running.complete(case, digest_of(task), event.start)
            self._tell_of_move(case, event.time)
        self.cases.see(case, self.clock)
        # An end status that its source repeats does not end a case that another has reopened.
        self._end_if_due(case, event.end, task if self._is_last(case, event.activity) else "")
        self._fit_cases()

    def _after_end(self, case: int, event: Event, task: str) -> int:
        """The case that an event with an ended case's id belongs to, or NO_CASE for a new one."""
        cases, endings = self.cases, self._endings
        if endings.reopens(case, task):
            self._ended -= 1
            self.map.count_end(cases.names.name(cases.end_activity(case)), -1)
            endings.note_reopened(case)
            cases.reopen(case, self.clock)
            for tracker in self._trackers:
                tracker.reopen(case)
            return case
        if endings.may_continue(case):
            held, running = self.map.activities.get(event.activity), cases.running
            pairs = not event.running and running is not None and running.has(case, digest_of(task))
            if pairs or not endings.began_with(case, task, held is not None and held.starts > 0):
                return case
        self._forget(case)
        return NO_CASE

    def _end_if_due(self, case: int, marked: bool, task: str) -> None:
        endings = self._endings
        if not endings.in_use:
            if marked:
                self._close(case, ENDED)
        elif self.cases.is_ended(case):
            if marked and not endings.stop_continuing(case):
                self._forget(case)
        elif (place := endings.end_of(task)) != NO_END or marked:
            if endings.end(case, place, marked):
                self._leave(case, ENDED)
                self.cases.end(case)
            else:
                self._close(case, ENDED)

    def _fit_cases(self) -> None:
        """Ended cases give way to open ones."""
        cases = self.cases
        while cases.ended > 0 and (
            cases.ended > min(self._max_ended, self._max_cases - cases.size())
            or cases.size_in_bytes() > self._case_bytes
        ):
            self._endings.forget(cases.oldest_ended)
            self._forget(cases.oldest_ended)
        while cases.size() > self._max_cases:
            self._close(cases.oldest, DROPPED)
        while cases.size_in_bytes() > self._case_bytes:
            self._crowded_out += 1
            self._close(cases.oldest, DROPPED)

    def _advance(self, clock: i64) -> None:
        """Move the clock, and end the cases that it leaves behind."""
        cases = self.cases
        if self.clock == NO_TIME:
            cases.see_all(clock)
        self.clock = clock
        for tracker in self._trackers:
            tracker.tick(clock)
        if self._timeout:
            while cases.size() and clock - cases.seen.values[cases.oldest] > self._timeout:
                self._close(cases.oldest, TIMED_OUT)

    def _close(self, case: int, how: i64) -> None:
        self._leave(case, how)
        self.cases.close(case)

    def _leave(self, case: int, how: i64) -> None:
        """The one way for a case to stop being open."""
        for tracker in self._trackers:
            tracker.leave(case, how)
        if how == DROPPED:
            self._dropped += 1
        else:
            self._ended += 1
            if self.cases.activity.values[case] != NO_ACTIVITY:
                self.map.count_end(self.cases.last_activity(case))

    def _forget(self, case: int) -> None:
        for tracker in self._trackers:
            tracker.forget(case)
        self.cases.close(case)
