"""The miner as a library offers it."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Final

from msgspec.structs import replace
from mypy_extensions import i64

from livemap.analyses.analysis import LARGEST_SETTING, Analysis
from livemap.analyses.cases.analysis import CaseAnalysis
from livemap.analyses.cases.report import longest_waiting
from livemap.analyses.cases.results import WaitingCase
from livemap.analyses.segments.analysis import SegmentAnalysis
from livemap.clock import Clock
from livemap.core import miner as core
from livemap.core.event import Event, attributes_of, utf8
from livemap.core.hashing import digest_of
from livemap.core.judge import DAY, YEAR
from livemap.core.limits import FEWEST_BYTES, MAX_TIME, MIN_TIME, NO_TIME
from livemap.core.policies import POLICIES
from livemap.core.process_map import MIN_BUDGET
from livemap.core.state import (
    DEFAULT_ID_WINDOW,
    DEFAULT_MAX_ENDED,
    BufferedEvent,
    CalendarSettings,
    MinerSettings,
    Summary,
)
from livemap.mining.merge import merge
from livemap.mining.provisional import provisional
from livemap.mining.questions import Panes, Question, answer, changes_of, chosen
from livemap.mining.snapshot import Snapshot
from livemap.times.calendar import calendar_of

DEFAULT_POLICY: Final = "lfu"
DEFAULT_BUDGET: Final = 10_000
DEFAULT_MAX_CASES: Final = 1_000_000

_FROM_THE_FUTURE: Final = "an event from the future did not move the miner's clock"


class Miner(core.PartitionMiner):
    """Keeps the process map of a stream of events in bounded memory. Times are microseconds.

    Args:
        policy: which entry leaves a full map: a name in `livemap.POLICIES`.
        budget: the most activities plus arcs to hold.
        accuracy: if given, hold only as much as keeps this accuracy, up to the budget.
        max_cases: the most open cases; past it, the least recently seen is dropped.
        case_timeout: end a case once the stream's time has moved this far without it.
        end_activities: activities that end their case.
        grace: hold events back this long, to put those that arrive out of order back in order.
        nodes: "resource" maps the handover of work instead of activities.
        skip_repeats: leave out an event that has the same node as its case's last from its source.
        name_bytes: the most bytes of activities' names. By default 16 MB, or 1,600 for each
            entry of `budget` if that is more.
        case_bytes: the most bytes of open cases' ids and paths; past it, the least recently seen
            is dropped. By default 200 MB, or 200 for each of `max_cases` if that is more.
        after_end: "continue" counts a later event as a step of the case that an end activity has
            ended, unless it has that case's first activity. "new" begins a new case with it.
        reopen_activities: activities that make an ended case open again.
        max_ended_cases: the most ended cases to remember for those two.
        event_id_window: how many of the latest events' ids to remember.
        timezone: the zone of days, and of the times that are shown to people.
        working_hours: such as "Mon-Fri 08:00-18:00". By default, whole days from Monday to Friday.
        holidays: dates such as "2024-12-25", or a country and region such as "DE-BY".
        analyses: what to work out beside the map, such as `[livemap.CaseAnalysis()]`.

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
        skip_repeats: bool = False,
        name_bytes: int | None = None,
        case_bytes: int | None = None,
        after_end: str = "new",
        reopen_activities: Iterable[str] = (),
        max_ended_cases: int = DEFAULT_MAX_ENDED,
        event_id_window: int = DEFAULT_ID_WINDOW,
        timezone: str = "UTC",
        working_hours: str | None = None,
        holidays: Iterable[str] = (),
        analyses: Iterable[Analysis] = (),
    ) -> None:
        settings = MinerSettings(
            policy,
            budget,
            accuracy,
            max_cases,
            case_timeout,
            _names(end_activities),
            grace,
            nodes,
            skip_repeats,
            name_bytes=name_bytes,
            case_bytes=case_bytes,
            after_end=after_end,
            reopen_activities=_names(reopen_activities),
            max_ended_cases=max_ended_cases,
            event_id_window=event_id_window,
            calendar=CalendarSettings(timezone, working_hours, _names(holidays)),
        )
        ordered = sorted(analyses, key=lambda each: each.name != SegmentAnalysis.name)
        super().__init__(_checked(settings), {each.name: each.tracker for each in ordered})
        self._case_id, self._encoded = "", b""
        self._now: i64 = NO_TIME

    @property
    def rules(self) -> MinerSettings:
        """Another name for `settings`."""
        return self.settings

    def observe(
        self,
        case_id: str,
        activity: str,
        timestamp: int | None,
        end: bool = False,
        resource: str | None = None,
        *,
        start: int | None = None,
        running: bool = False,
        event_id: str | None = None,
        source: str | None = None,
        attributes: Mapping[str, object] | None = None,
    ) -> None:
        """Take one event. `timestamp` is microseconds since 1970, or None if there is none.

        Args:
            start: when the step had started.
            running: the step has only started, at `timestamp`. Its completion is another event.
            event_id: what a second delivery of the event would share with it.
            source: whose status this is, so that `skip_repeats` judges it against that one's last.
            attributes: what it says of its case, for a `SegmentAnalysis`.
        """
        time = _checked_time(timestamp)
        received = self._receive(time)
        event = Event(self._encode(case_id), activity, time, resource, end)
        event.running = running
        if start is not None:
            event.start = _checked_time(start)
        if event_id is not None:
            event.event_id = utf8(event_id)
        if source is not None:
            event.source = digest_of(source)
        if attributes:
            event.attributes = attributes_of(attributes)
        self.process(event, received)

    def _receive(self, time: i64) -> i64:
        """When an event with this time counts as having arrived."""
        latest = self.judge.latest
        if time > self._now and time > self._read_the_clock() + DAY:
            is_leap = latest > NO_TIME and (latest <= self._now or time > latest + YEAR)
            if self.keeps_time and is_leap:
                warnings.warn(_FROM_THE_FUTURE, stacklevel=1)
            return self._now
        if latest == NO_TIME and len(self.judge.held) == 0:
            self.judge.believe(time)  # Callers count on the first being counted at once.
        return MAX_TIME

    def process_sorted(self, event: Event) -> None:
        """Take the next event of a file, whose times are in order and may run into the future."""
        leaps = NO_TIME < self.judge.latest < event.time - YEAR
        if leaps and event.time > self._read_the_clock():
            self.process(event, self._now)
        else:
            self.process(event, MAX_TIME)

    def _read_the_clock(self) -> i64:
        self._now = round(Clock().wall() * 1e6)
        return self._now

    def observe_many(self, events: Iterable[tuple[str, str, int | None, bool]]) -> None:
        """Take events as (case_id, activity, timestamp, end)."""
        for case_id, activity, timestamp, end in events:
            time = _checked_time(timestamp)
            self.accept(case_id, activity, None, time, end, self._receive(time))

    def accept(
        self, case_id: str, activity: str, resource: str | None, time: i64, end: bool, received: i64
    ) -> None:
        """`observe` for a checked event that arrived at the time `received`."""
        self.process(Event(self._encode(case_id), activity, time, resource, end), received)

    def _encode(self, case_id: str) -> bytes:
        if case_id != self._case_id:  # A case's events often come in runs.
            self._case_id, self._encoded = case_id, utf8(case_id)
        return self._encoded

    def take(
        self,
        case_id: bytes,
        activity: str,
        resource: str | None,
        time: i64,
        end: bool,
        received: i64,
    ) -> None:
        """`accept`, for an id in UTF-8."""
        self.process(Event(case_id, activity, time, resource, end), received)

    def held_back(self, until: int) -> list[BufferedEvent]:
        """The events before this time that are waiting out the grace, in order."""
        return sorted([event for event in self._buffer.events if event.due < until])

    def snapshot(
        self,
        since: str | None = None,
        until: str | None = None,
        compare: str | None = None,
        segment: Iterable[str] = (),
    ) -> Snapshot:
        """The map of all time, or of a period or a segment. Arguments are spelt as the flags are.

        Raises:
            ValueError: a period cannot be read, there is no `HistoryAnalysis`, or no times. Or
                there is no such segment.
        """
        summaries = [self._with_held_events()]
        question = Question(since, until, compare, _names(segment))
        if question == Question():
            return merge(summaries)
        panes = Panes.of(summaries)
        found, timeline = answer(merge(summaries), panes, question)
        if question.segment and timeline:
            return replace(found, changes=changes_of(chosen(panes.segments, question.segment)))
        return found

    def waiting_cases(self, activity: str | None = None) -> list[WaitingCase]:
        """Those that have waited longest, at one activity or at any.

        Raises:
            ValueError: there is no `CaseAnalysis`, or the activity is past those that it lists.
        """
        section = self._with_held_events().sections.get(CaseAnalysis.name)
        if section is None:
            raise ValueError("this miner keeps no paths: give it analyses=[CaseAnalysis()]")
        found = longest_waiting([section], activity)
        if found is None:
            raise ValueError(f"cases wait at too many activities for {activity!r} to be listed")
        return found

    def _with_held_events(self) -> Summary:
        if len(self.judge.held) == 0:
            return self.summary()
        evidence = self.judge.own_evidence()._replace(now=self._read_the_clock())
        return provisional(self, evidence).summary


def _names(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(sorted(set(given)))


def _checked_time(time: int | None) -> i64:
    if time is None:
        return NO_TIME
    if not MIN_TIME <= time <= MAX_TIME:
        raise ValueError(f"{time} microseconds is outside the years 1 to 9999")
    return time


def _checked(settings: MinerSettings) -> MinerSettings:
    if settings.policy not in POLICIES:
        raise ValueError(f"policy must be one of {', '.join(POLICIES)}, not {settings.policy!r}")
    if settings.budget < MIN_BUDGET:
        raise ValueError(f"budget must be at least {MIN_BUDGET}, not {settings.budget}")
    if settings.accuracy is not None and not 0 < settings.accuracy <= 1:
        raise ValueError(f"accuracy must be above 0 and at most 1, not {settings.accuracy}")
    if settings.max_cases < 1:
        raise ValueError(f"max_cases must be at least 1, not {settings.max_cases}")
    for name, size in (("name_bytes", settings.name_bytes), ("case_bytes", settings.case_bytes)):
        if size is not None and size < FEWEST_BYTES:
            raise ValueError(f"{name} must be at least {FEWEST_BYTES:,}, not {size}")
    if settings.case_timeout is not None and settings.case_timeout <= 0:
        raise ValueError(f"case_timeout must be positive, not {settings.case_timeout}")
    if settings.grace is not None and settings.grace < 0:
        raise ValueError(f"grace must not be negative, but is {settings.grace}")
    if settings.nodes not in ("activity", "resource"):
        raise ValueError(f"nodes must be 'activity' or 'resource', not {settings.nodes!r}")
    _check_endings(settings)
    calendar_of(settings.calendar)
    if not 1 <= settings.event_id_window <= LARGEST_SETTING:
        window = settings.event_id_window
        raise ValueError(f"event_id_window must be from 1 to {LARGEST_SETTING:,}, not {window}")
    return settings


def _check_endings(settings: MinerSettings) -> None:
    if settings.after_end not in ("continue", "new"):
        raise ValueError(f"after_end must be 'continue' or 'new', not {settings.after_end!r}")
    if settings.max_ended_cases < 0:
        raise ValueError(f"max_ended_cases must not be negative, but is {settings.max_ended_cases}")
    if both := set(settings.end_activities) & set(settings.reopen_activities):
        raise ValueError(f"{min(both)!r} cannot both end a case and reopen it")
