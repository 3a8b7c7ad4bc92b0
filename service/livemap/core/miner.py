"""The miner: what comes before counting an event, and the state as a whole."""

from collections.abc import Callable
from traceback import format_tb
from typing import Final

from mypy_extensions import i64

from livemap.core.case_index import NO_CASE
from livemap.core.cases import CaseTable
from livemap.core.counting import StepCounter
from livemap.core.duplicates import RecentIds, key_of
from livemap.core.event import Event
from livemap.core.judge import Evidence, TimeJudge, clock_for
from livemap.core.limits import NEVER, NO_TIME
from livemap.core.reorder import ReorderBuffer, details_of, restored
from livemap.core.state import HeldEvent, MinerSettings, MinerState, Summary
from livemap.core.tracker import Tracker
from livemap.core.upgrade import judged

NO_RESOURCE: Final = "(no resource)"
_MOST_FRAMES: Final = 10


class PartitionMiner(StepCounter):
    """One partition's map, cases and trackers. All times are microseconds.

    It leaves out duplicates, has times judged, and puts events in order for its base to count.
    Its state depends only on its settings and the events so far.

    Args:
        trackers: what makes each analysis' tracker, by the analysis' name.
    """

    def __init__(
        self, settings: MinerSettings, trackers: dict[str, Callable[[CaseTable], Tracker]]
    ) -> None:
        super().__init__(settings, list(trackers.values()))
        self.judge: Final = TimeJudge(self.cases, settings.grace or 0)
        self._makers = trackers
        self._analyses = list(trackers)
        self._ids: Final = RecentIds(settings.event_id_window)
        self._buffer = ReorderBuffer(settings.grace or 0)
        self._reorders = bool(settings.grace)
        self.keeps_time = self._has_clock or self._reorders
        """Whether anything waits on the clock."""
        self._by_resource = settings.nodes == "resource"
        self.duplicates: i64 = 0

    def process(self, event: Event, received: i64) -> None:
        """Take an event that arrived at the time `received`. The miner may change the event.

        It is held, with those that follow, for as long as the `judge` doubts its time.
        """
        if event.event_id is not None and not self._ids.add(key_of(event, event.event_id)):
            self.duplicates += 1
            return
        if self._by_resource:
            event.task, event.activity = event.activity, event.resource or NO_RESOURCE
        if self.judge.passes(event.time, received):
            self._admit(event, clock_for(event.time, received))
        else:
            stored = (event.case_id, event.activity, event.time, event.end)
            self.judge.held.append(HeldEvent(*stored, received, NO_TIME, details_of(event)))
            self.settle(None)

    def settle(self, evidence: Evidence | None) -> None:
        """Go on with the held events that can be judged. With `evidence`, that is all of them."""
        while (held := self.judge.release(evidence)) is not None:
            self._admit(restored(held), held.clock)

    def _admit(self, event: Event, clock: i64) -> None:
        if self._reorders:
            self._buffer.hold(event, self._counted() + len(self._buffer.events), clock)
            self._release(False)
        else:
            self._count(event, clock)

    def taken(self) -> i64:
        """How many events it has had."""
        return self._counted() + self.duplicates + len(self._buffer.events) + len(self.judge.held)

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

    def summary(self) -> Summary:
        held_back: set[int] = set()
        if len(self._trackers) > 0:
            held_back = {self.cases.find(event.case_id) for event in self._buffer.events}
            held_back |= {self.cases.find(held.case_id) for held in self.judge.held}
            held_back = {c for c in held_back if c != NO_CASE and not self.cases.is_ended(c)}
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
            duplicates=self.duplicates,
            start_events=self.start_events,
            unused_starts=self._unused_starts,
            after_ends=self._endings.counts(),
            copies=self._copies.counts(),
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
            endings=self._endings.dump(),
            event_ids=self._ids.dump(),
            event_sample=self._copies.dump(),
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
        if self._visits is None:
            self.map.forget_visits()
        if target and summary.settings.accuracy != target:
            self.map.shrink_to_fit()
        self.events = summary.events
        self.late = summary.late
        self.repeats = summary.repeats
        self.duplicates = summary.duplicates
        self.start_events, self._unused_starts = summary.start_events, summary.unused_starts
        self._ended = summary.ended
        self._dropped = summary.dropped
        self.clock = summary.clock if self._has_clock else NO_TIME
        self.judge.load(state)
        self._ids.load(state.event_ids)
        self._copies.load(summary.copies, state.event_sample)
        self.cases.load(state.cases)
        self._endings.load(summary.after_ends, state.endings)
        for name, tracker in zip(self._analyses, self._trackers, strict=True):
            tracker.load(state.trackers.get(name))
            if self.clock != NO_TIME:
                tracker.tick(self.clock)
        self._fit_cases()
        self._buffer.load(state.waiting, state.latest)
        self._release(not self._reorders)
