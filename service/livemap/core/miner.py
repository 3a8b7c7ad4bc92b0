"""The miner. `PartitionMiner._count` is the paper's Algorithm 1."""

from collections.abc import Callable
from traceback import format_tb
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from livemap.core.case_index import NO_CASE
from livemap.core.cases import CaseTable
from livemap.core.event import Event
from livemap.core.judge import Evidence, TimeJudge, clock_for
from livemap.core.limits import NEVER, NO_TIME, case_bytes_for, name_bytes_for
from livemap.core.names import ActivityNames
from livemap.core.policies import POLICIES
from livemap.core.process_map import ProcessMap
from livemap.core.reorder import ReorderBuffer, restored
from livemap.core.state import HeldEvent, MinerSettings, MinerState, Summary
from livemap.core.tracker import DROPPED, ENDED, TIMED_OUT, Tracker
from livemap.core.upgrade import judged

NO_RESOURCE: Final = "(no resource)"
_MOST_FRAMES: Final = 10


class PartitionMiner:
    """One partition's map, open cases and trackers. All times are microseconds.

    Its state depends only on its settings and the events so far.

    Args:
        trackers: what makes each analysis' tracker, by the analysis' name.
    """

    def __init__(
        self, settings: MinerSettings, trackers: dict[str, Callable[[CaseTable], Tracker]]
    ) -> None:
        self.settings = settings
        names = ActivityNames(settings.name_bytes or name_bytes_for(settings.budget))
        self._policy = POLICIES[settings.policy]()
        self.map: Final = ProcessMap(self._policy, settings.budget, settings.accuracy, names)
        self.cases: Final = CaseTable(names)
        self.judge: Final = TimeJudge(self.cases, settings.grace or 0)
        self._makers = trackers
        self._analyses = list(trackers)
        self._trackers: Final = vec[Tracker]([make(self.cases) for make in trackers.values()])
        self._buffer = ReorderBuffer(settings.grace or 0)
        self._reorders = bool(settings.grace)
        self._has_clock = bool(settings.case_timeout or trackers)
        self.keeps_time = self._has_clock or self._reorders
        """Whether anything waits on the clock."""
        self._by_resource = settings.nodes == "resource"
        self._end_activities = set(settings.end_activities)
        self._skips_repeats = settings.skip_repeats
        self._max_cases: i64 = settings.max_cases
        self._case_bytes: i64 = settings.case_bytes or case_bytes_for(settings.max_cases)
        self._crowded_out: i64 = 0
        self._timeout: i64 = settings.case_timeout or 0
        self.clock: i64 = NO_TIME
        self.events: i64 = 0
        self.late: i64 = 0
        self.repeats: i64 = 0
        self._ended: i64 = 0
        self._dropped: i64 = 0

    def process(self, event: Event, received: i64) -> None:
        """Take an event that arrived at the time `received`. The miner may change the event.

        It is held, with those that follow, for as long as the `judge` doubts its time.
        """
        if len(self._end_activities) > 0 and event.activity in self._end_activities:
            event.end = True
        if self._by_resource:
            event.activity = event.resource or NO_RESOURCE
        if self.judge.passes(event.time, received):
            self._admit(event, clock_for(event.time, received))
        else:
            held = HeldEvent(event.case_id, event.activity, event.time, event.end, received)
            self.judge.held.append(held)
            self.settle(None)

    def settle(self, evidence: Evidence | None) -> None:
        """Go on with the held events that can be judged. With `evidence`, that is all of them."""
        while (held := self.judge.release(evidence)) is not None:
            self._admit(Event(held.case_id, held.activity, held.time, None, held.end), held.clock)

    def _admit(self, event: Event, clock: i64) -> None:
        if self._reorders:
            self._buffer.hold(event, self.events + self.repeats + len(self._buffer.events), clock)
            self._release(False)
        else:
            self._count(event, clock)

    def taken(self) -> i64:
        """How many events it has had."""
        return self.events + self.repeats + len(self._buffer.events) + len(self.judge.held)

    def blank(self) -> "PartitionMiner":
        """A new miner with the same settings and analyses."""
        return PartitionMiner(self.settings, self._makers)

    def tracker(self, analysis: str) -> Tracker | None:
        return dict(zip(self._analyses, self._trackers, strict=True)).get(analysis)

    def note_gap(self) -> None:
        self.settle(self.judge.own_evidence())
        for tracker in self._trackers:
            tracker.gap()
        self.cases.forget_paths()

    def latest_time(self) -> i64:
        """The furthest that any event has moved the clock or will, or NO_TIME."""
        return max(self.clock, self._buffer.latest)

    def flush(self) -> None:
        """Count the events that are held or are waiting out the grace, as at the stream's end."""
        self.settle(self.judge.own_evidence())
        self._release(True)

    def next_due(self, release: bool) -> i64:
        """`pass_time` changes nothing unless it is given a later time than this."""
        due: i64 = NEVER
        for tracker in self._trackers:
            due = min(due, tracker.next_due())
        if self._timeout and self.cases.size() > 0 and self.clock != NO_TIME:
            due = min(due, self.cases.seen.values[self.cases.oldest] + self._timeout)
        if release and len(self._buffer.events) > 0:
            due = min(due, i64(self._buffer.events[0].due))
        return max(due, self.clock) + self._buffer.grace

    def pass_time(self, complete_until: i64, release: bool) -> None:
        """Move the clock to this time less the grace, as an event would. It is meant for a copy.

        Without `release`, the clock stops at the first event that is waiting out the grace.
        """
        until = complete_until - self._buffer.grace
        if release:
            self._buffer.latest = max(self._buffer.latest, complete_until)
            self._release(False)
        elif len(self._buffer.events) > 0:
            until = min(until, i64(self._buffer.events[0].due))
        if self._has_clock and until > self.clock:
            self._advance(until)

    def _release(self, everything: bool) -> None:
        while (held := self._buffer.release(everything)) is not None:
            self._count(restored(held), held.clock)

    def _count(self, event: Event, clock: i64) -> None:
        case_id, name, time, end = event.case_id, event.activity, event.time, event.end
        if self._has_clock and clock > self.clock:
            self._advance(clock)
        cases = self.cases
        case = cases.find(case_id)
        if self._skips_repeats and case != NO_CASE and cases.last_activity(case) == name:
            self._skip(case, end)
            return

        self.events += 1
        activity = self.map.count_activity(name)
        if case == NO_CASE:
            activity.starts += 1
            case = cases.open(case_id)
        else:
            arc = self.map.count_arc(cases.activity.values[case], activity)
            before = cases.time.values[case]
            if time != NO_TIME and before != NO_TIME:
                if time < before:
                    self.late += 1
                elif arc is not None:
                    arc.durations.add(time - before)

        number = cases.names.lend(activity.number, activity.count)
        for tracker in self._trackers:
            tracker.event(case, number, time)
        cases.update(case, number, time, self.clock)
        if end:
            self._close(case, ENDED)
        else:
            self._fit_cases()

    def _fit_cases(self) -> None:
        cases = self.cases
        while cases.size() > self._max_cases:
            self._close(cases.oldest, DROPPED)
        while cases.size_in_bytes() > self._case_bytes:
            self._crowded_out += 1
            self._close(cases.oldest, DROPPED)

    def _skip(self, case: int, end: bool) -> None:
        """A repeat is no step, but it shows that its case is alive, or that it has ended."""
        self.repeats += 1
        self.cases.see(case, self.clock)
        if end:
            self._close(case, ENDED)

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
        """The one way out for a case."""
        for tracker in self._trackers:
            tracker.leave(case, how)
        if how == DROPPED:
            self._dropped += 1
        else:
            self._ended += 1
            self.map.count_end(self.cases.last_activity(case))
        self.cases.close(case)

    def summary(self) -> Summary:
        held_back: set[int] = set()
        if len(self._trackers) > 0:
            held_back = {self.cases.find(event.case_id) for event in self._buffer.events}
            held_back |= {self.cases.find(held.case_id) for held in self.judge.held}
            held_back.discard(NO_CASE)
        summary = self._summary()
        for name, tracker in zip(self._analyses, self._trackers, strict=True):
            try:
                section, pages = tracker.summary(held_back), tracker.pages()
            except Exception as error:  # noqa: BLE001 (the snapshot warns of it)
                frames = "".join(format_tb(error.__traceback__, -_MOST_FRAMES))
                summary.failed[name] = (type(error).__name__, frames)
            else:
                summary.sections[name], summary.pages[name] = section, pages
        return summary

    def _summary(self) -> Summary:
        return Summary(
            settings=self.settings,
            map=self.map.dump(),
            events=self.events,
            late=self.late,
            waiting=len(self._buffer.events) + len(self.judge.held),
            open=self.cases.size(),
            ended=self._ended,
            dropped=self._dropped,
            clock=self.clock,
            sections={},
            repeats=self.repeats,
            strays=self.judge.strays,
            last_stray=self.judge.last_stray,
            names_refused=self.cases.names.refusals,
            crowded_out=self._crowded_out,
        )

    def dump(self) -> MinerState:
        states = [tracker.dump() for tracker in self._trackers]
        return MinerState(
            summary=self._summary(),
            policy=self._policy.dump(),
            cases=self.cases.dump(),
            waiting=sorted(self._buffer.events),
            latest=self._buffer.latest,
            trackers=dict(zip(self._analyses, states, strict=True)),
            judge=self.judge.dump(),
        )

    def load(self, state: MinerState) -> None:
        """Have a new miner go on from `state`, fitted to its own settings."""
        state = judged(state)
        summary, target = state.summary, self.settings.accuracy
        same_policy = summary.settings.policy == self.settings.policy
        if same_policy:
            self._policy.load(state.policy)
        self.cases.names.refusals, self._crowded_out = summary.names_refused, summary.crowded_out
        self.map.load(summary.map, summary.events, same_policy)
        if target and summary.settings.accuracy != target:
            self.map.shrink_to_fit()
        self.events = summary.events
        self.late = summary.late
        self.repeats = summary.repeats
        self._ended = summary.ended
        self._dropped = summary.dropped
        self.clock = summary.clock if self._has_clock else NO_TIME
        self.judge.load(state)
        self.cases.load(state.cases)
        for name, tracker in zip(self._analyses, self._trackers, strict=True):
            tracker.load(state.trackers.get(name))
            if self.clock != NO_TIME:
                tracker.tick(self.clock)
        self._fit_cases()
        self._buffer.load(state.waiting, state.latest)
        self._release(not self._reorders)
