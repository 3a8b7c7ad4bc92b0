"""The miner. `Miner._count` is the paper's Algorithm 1."""

from collections.abc import Iterable
from typing import Final

from mypy_extensions import i64

from livemap.core.cases import Case, OpenCases
from livemap.core.limits import MAX_TIME, MIN_TIME, NO_TIME
from livemap.core.merge import merge
from livemap.core.policies import POLICIES
from livemap.core.process_map import MIN_BUDGET, ProcessMap
from livemap.core.reorder import WaitingRoom
from livemap.core.snapshot import Snapshot
from livemap.core.state import MinerState, Rules, Summary

DEFAULT_POLICY: Final = "lfu"
DEFAULT_BUDGET: Final = 10_000
DEFAULT_MAX_CASES: Final = 1_000_000
NO_RESOURCE: Final = "(no resource)"

# An event may be this far ahead of its record through clock skew or a wrong time zone.
_BELIEVABLE_LEAD: Final = 86_400_000_000


class Miner:
    """Keeps the process map of a stream of events in bounded memory.

    Its state depends only on its settings and the events so far. All times are microseconds.

    Args:
        policy: which entry leaves a full map: a name in `livemap.POLICIES`.
        budget: the most activities plus arcs to hold.
        accuracy: if given, hold only as much as keeps this accuracy, up to the budget.
        max_cases: the most open cases; past it, the least recently seen is dropped.
        case_timeout: end a case once the stream's time has moved this far without it.
        end_activities: activities that end their case.
        grace: hold events back this long, to put those that arrive out of order back in order.
        nodes: "resource" maps the handover of work instead of activities.

    Raises:
        ValueError: a setting is out of range.
    """

    def __init__(
        self,
        policy: str = DEFAULT_POLICY,
        budget: int = DEFAULT_BUDGET,
        *,
        accuracy: float | None = None,
        max_cases: int = DEFAULT_MAX_CASES,
        case_timeout: int | None = None,
        end_activities: Iterable[str] = (),
        grace: int | None = None,
        nodes: str = "activity",
    ) -> None:
        ends = (end_activities,) if isinstance(end_activities, str) else sorted(set(end_activities))
        self.rules = _checked(
            Rules(policy, budget, accuracy, max_cases, case_timeout, tuple(ends), grace, nodes)
        )
        self.keeps_time = bool(case_timeout or grace)
        """Whether `accept` makes any use of `received`."""
        self._policy = POLICIES[policy]()
        self.map = ProcessMap(self._policy, budget, accuracy)
        self.cases = OpenCases()
        self.events: i64 = 0
        self._room = WaitingRoom(grace or 0)
        self._reorders = bool(grace)
        self._by_resource = nodes == "resource"
        self._end_activities = set(ends)
        self._max_cases: i64 = max_cases
        self._timeout: i64 = case_timeout or 0
        self._clock: i64 = NO_TIME
        self.late: i64 = 0
        self._ended: i64 = 0
        self._dropped: i64 = 0

    def observe(
        self,
        case_id: str,
        activity: str,
        timestamp: int | None,
        end: bool = False,
        resource: str | None = None,
    ) -> None:
        """Take one event. `timestamp` is microseconds since 1970, or None if there is none."""
        time: i64 = NO_TIME
        if timestamp is not None:
            if not MIN_TIME <= timestamp <= MAX_TIME:
                raise ValueError(f"{timestamp} microseconds is outside the years 1 to 9999")
            time = timestamp
        self.accept(case_id, activity, resource, time, end, MAX_TIME)

    def observe_many(self, events: Iterable[tuple[str, str, int | None, bool]]) -> None:
        """Take events as (case_id, activity, timestamp, end)."""
        for case_id, activity, timestamp, end in events:
            self.observe(case_id, activity, timestamp, end, None)

    def flush(self) -> None:
        """Count the events that are waiting out the grace, as when the stream has ended."""
        self._release(True)

    def snapshot(self) -> Snapshot:
        return merge([self.summary()])

    def accept(
        self, case_id: str, activity: str, resource: str | None, time: i64, end: bool, received: i64
    ) -> None:
        """`observe` for a checked event that reached its broker at the time `received`.

        The clock never passes `received`, and an event from far beyond it leaves the clock alone.
        """
        if len(self._end_activities) > 0 and activity in self._end_activities:
            end = True
        if self._by_resource:
            activity = resource or NO_RESOURCE
        clock: i64 = NO_TIME
        if self.keeps_time and time <= received + _BELIEVABLE_LEAD:
            clock = min(time, received)
        if self._reorders:
            arrival = self.events + len(self._room.events)
            self._room.hold(arrival, case_id, activity, time, end, clock)
            self._release(False)
        else:
            self._count(case_id, activity, time, end, clock)

    def _release(self, everything: bool) -> None:
        while (event := self._room.release(everything)) is not None:
            self._count(event.case_id, event.activity, event.time, event.end, event.clock)

    def _count(self, case_id: str, name: str, time: i64, end: bool, clock: i64) -> None:
        if self._timeout and clock > self._clock:
            self._advance(clock)
        self.events += 1
        activity = self.map.count_activity(name)

        case = self.cases.find(case_id)
        if case is None:
            activity.starts += 1
        else:
            arc = self.map.count_arc(case.activity, activity)
            if time != NO_TIME and case.time != NO_TIME:
                if time < case.time:
                    self.late += 1
                elif arc is not None:
                    arc.durations.add(time - case.time)

        if end:
            activity.ends += 1
            self._ended += 1
            if case is not None:
                self.cases.remove(case)
        elif case is None:
            self.cases.add(Case(case_id, activity.name, time, self._clock))
            self._drop_excess()
        else:
            case.activity = activity.name
            case.time = time
            case.touched = self._clock
            self.cases.refresh(case)

    def _advance(self, clock: i64) -> None:
        """Move the clock, and end the cases that it leaves behind."""
        if self._clock == NO_TIME:
            for waiting in self.cases.by_id.values():
                waiting.touched = clock
        self._clock = clock
        while (case := self.cases.oldest) is not None and clock - case.touched > self._timeout:
            self.cases.remove(case)
            self._ended += 1
            activity = self.map.activities.get(case.activity)
            if activity is not None:
                activity.ends += 1

    def _drop_excess(self) -> None:
        while len(self.cases.by_id) > self._max_cases and (case := self.cases.oldest) is not None:
            self.cases.remove(case)
            self._dropped += 1

    def summary(self) -> Summary:
        return Summary(
            rules=self.rules,
            map=self.map.dump(),
            events=self.events,
            late=self.late,
            waiting=len(self._room.events),
            open=len(self.cases.by_id),
            ended=self._ended,
            dropped=self._dropped,
        )

    def dump(self) -> MinerState:
        return MinerState(
            summary=self.summary(),
            policy=self._policy.dump(),
            cases=self.cases.dump(),
            clock=self._clock,
            waiting=sorted(self._room.events),
            latest=self._room.latest,
        )

    def load(self, state: MinerState) -> None:
        """Have a new miner go on from `state`, fitted to its own settings."""
        summary = state.summary
        same_policy = summary.rules.policy == self.rules.policy
        if same_policy:
            self._policy.load(state.policy)
        self.map.load(summary.map, summary.events, same_policy)
        if self.rules.accuracy and summary.rules.accuracy != self.rules.accuracy:
            self.map.shrink_to_fit()
        self.events = summary.events
        self.late = summary.late
        self._ended = summary.ended
        self._dropped = summary.dropped
        self.cases.load(state.cases)
        self._drop_excess()
        self._clock = state.clock if self._timeout else NO_TIME
        self._room.events = list(state.waiting)
        self._room.latest = state.latest
        self._release(not self._reorders)


def _checked(rules: Rules) -> Rules:
    if rules.policy not in POLICIES:
        raise ValueError(f"policy must be one of {', '.join(POLICIES)}, not {rules.policy!r}")
    if rules.budget < MIN_BUDGET:
        raise ValueError(f"budget must be at least {MIN_BUDGET}, not {rules.budget}")
    if rules.accuracy is not None and not 0 < rules.accuracy <= 1:
        raise ValueError(f"accuracy must be above 0 and at most 1, not {rules.accuracy}")
    if rules.max_cases < 1:
        raise ValueError(f"max_cases must be at least 1, not {rules.max_cases}")
    if rules.case_timeout is not None and rules.case_timeout <= 0:
        raise ValueError(f"case_timeout must be positive, not {rules.case_timeout}")
    if rules.grace is not None and rules.grace < 0:
        raise ValueError(f"grace must not be negative, but is {rules.grace}")
    if rules.nodes not in ("activity", "resource"):
        raise ValueError(f"nodes must be 'activity' or 'resource', not {rules.nodes!r}")
    return rules
