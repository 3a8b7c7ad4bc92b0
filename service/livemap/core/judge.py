"""Judging each event's time, once, before the map and the trackers see it.

docs/time.md gives the rules. All times are microseconds.
"""

from typing import Final, NamedTuple

from msgspec.structs import replace
from mypy_extensions import i64

from livemap.core.case_index import NO_CASE
from livemap.core.cases import CaseTable
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.core.state import HeldEvent, JudgeState, MinerState

SKEW: Final = 60_000_000
"""Clocks that differ by no more than this count as agreeing."""
DAY: Final = 86_400_000_000
"""A time this far from its record's is history or a simulation, and no clock's or zone's error."""
YEAR: Final = 366 * 86_400_000_000
ERA: Final = 3660 * 86_400_000_000

_WITNESSES: Final = 8
_OBJECTIONS: Final = 2
_MOST_HELD: Final = 64

# The verdicts.
_UNDECIDED: Final = 0
_BELIEVED: Final = 1
_UNCONFIRMED: Final = 2
_STRAY: Final = 3


class Evidence(NamedTuple):
    """What is known beyond a partition's records, for a verdict that cannot wait for more."""

    now: int = MAX_TIME
    """The wall clock."""
    expected: int = MAX_TIME
    """About the time that the events which arrive now should have."""
    confirmed: int = NO_TIME
    """The `confirmed_time` of all partitions."""


def confirmed_time(testimony: list[int]) -> int:
    """The latest time that has two voices in the `TimeJudge.testimony` of any partitions."""
    return sorted([NO_TIME, NO_TIME, *testimony])[-2]


def clock_for(time: i64, received: i64) -> i64:
    """How far a believed time moves the clock: past its record's only in a simulated future."""
    return received if received < time <= received + DAY else time


class TimeJudge:
    """Lets a usual time pass, and holds one that stands out until later events bear it out or not.

    Events leave in the order in which they came. Without `Evidence`, verdicts depend on the events
    alone. `received` is always the time of an event's record.
    """

    def __init__(self, cases: CaseTable, grace: i64) -> None:
        self.held: Final[list[HeldEvent]] = []
        self.latest: i64 = NO_TIME
        """The latest time that has been believed."""
        self.strays: i64 = 0
        self.last_stray: i64 = NO_TIME
        self._earliest: i64 = MAX_TIME
        self._lead: i64 = 0  # how far ahead of their records the times have proved to be
        self._cases: Final = cases
        self._grace: Final = grace

    def passes(self, time: i64, received: i64) -> bool:
        """Whether the time is believed at once. If not, its event must be added to `held`."""
        if len(self.held) > 0 or self._stands_out(time, received):
            return False
        self.believe(time)
        return True

    def believe(self, time: i64) -> None:
        if time > self.latest:
            self.latest = time
        if NO_TIME < time < self._earliest:
            self._earliest = time

    def _stands_out(self, time: i64, received: i64) -> bool:
        latest = self.latest
        if time <= latest + SKEW:
            return NO_TIME < time < self._earliest - ERA
        if latest == NO_TIME:
            return not received - ERA <= time <= received - DAY
        return time > latest + YEAR or (time > received - DAY and latest <= received + SKEW)

    def release(self, evidence: Evidence | None) -> HeldEvent | None:
        """The first held event, if it can be judged, with its `time` and `clock` as judged.

        With `evidence` every event can.
        """
        if len(self.held) == 0:
            return None
        verdict = self._verdict(self.held[0], self.held[1:], evidence)
        if verdict == _UNDECIDED and len(self.held) >= _MOST_HELD:
            verdict = self._verdict(self.held[0], self.held[1:], self.own_evidence())
        if verdict == _UNDECIDED:
            return None
        first = self.held.pop(0)
        time: i64 = first.time
        clock: i64 = NO_TIME
        if verdict == _BELIEVED:
            self.believe(time)
            clock = clock_for(time, first.received)
            if SKEW < time - first.received <= DAY:
                self._lead = time - first.received
        elif verdict == _STRAY:
            self.strays, self.last_stray, time = self.strays + 1, time, NO_TIME
        return replace(first, time=time, clock=clock)

    def own_evidence(self) -> Evidence:
        """What this partition alone knows, which is all that stored state may depend on."""
        return Evidence(MAX_TIME, MAX_TIME, confirmed_time(self.testimony()))

    def _verdict(self, event: HeldEvent, later: list[HeldEvent], evidence: Evidence | None) -> i64:
        if not self._stands_out(event.time, event.received):
            return _BELIEVED
        later = [each for each in later if each.time != NO_TIME]
        if event.time < min(self._earliest - ERA, event.received - ERA) or event.time < self.latest:
            return self._on_the_past(event, later, evidence)
        if event.time > event.received + self._lead + SKEW:
            return self._on_the_future(event, later, evidence)
        return self._on_a_jump(event, later, evidence)

    def _on_the_past(
        self, event: HeldEvent, later: list[HeldEvent], evidence: Evidence | None
    ) -> i64:
        """A time long before all others needs one near it. Placeholders are all the same time."""
        others = [each for each in later if each.time != event.time]
        for each in others:
            is_witness = each.case_id != event.case_id or self.latest == NO_TIME
            if is_witness and abs(each.time - event.time) <= ERA:
                return _BELIEVED
        if evidence is None:
            return _STRAY if len(_witnesses(event, others)) >= _WITNESSES else _UNDECIDED
        elsewhere = event.time + ERA < evidence.confirmed <= evidence.now
        return _STRAY if self.latest != NO_TIME or len(others) > 0 or elsewhere else _BELIEVED

    def _on_the_future(
        self, event: HeldEvent, later: list[HeldEvent], evidence: Evidence | None
    ) -> i64:
        """A time after its own record's is right only if the whole stream is about as far ahead."""
        lead, witnesses = event.time - event.received, _witnesses(event, later)
        if any(each.time - each.received < lead - min(lead // 2, YEAR) for each in witnesses):
            return _STRAY
        if lead > YEAR:
            witnesses = [each for each in witnesses if self._begins(each)]
        if len(witnesses) >= _WITNESSES:
            return _BELIEVED
        if evidence is None:
            return _UNDECIDED
        if evidence.confirmed <= event.received + SKEW or event.time > evidence.confirmed + YEAR:
            return _STRAY
        return _UNCONFIRMED if event.time > evidence.expected + SKEW else _BELIEVED

    def _on_a_jump(
        self, event: HeldEvent, later: list[HeldEvent], evidence: Evidence | None
    ) -> i64:
        """A jump is a pause, unless the records after it were written before its time."""
        time, witnesses = event.time, _witnesses(event, later)
        written = [max(each.time, each.received) for each in later]
        if sum(self.latest - SKEW <= at < time - SKEW for at in written) >= _OBJECTIONS:
            return _STRAY
        if evidence is None and len(witnesses) < _WITNESSES:
            return _UNDECIDED
        known = evidence or Evidence()
        is_history = time <= event.received - DAY
        since = time - self._grace - (YEAR if is_history else SKEW)
        agreeing = sum(each.time >= since for each in witnesses)
        is_alone = agreeing == 0 and known.confirmed < since and time > self.latest + ERA
        if time - self._lead > known.now + SKEW or (is_history and is_alone):
            return _STRAY
        if agreeing < len(witnesses) or time - self._lead > known.expected + SKEW:
            return _UNCONFIRMED
        return _BELIEVED

    def _begins(self, event: HeldEvent) -> bool:
        """Whether its case is new. One that leaps ahead by years vouches for no future."""
        return self._cases.find(event.case_id) == NO_CASE

    def testimony(self) -> list[int]:
        """The believed time twice, and once each that of a held case that begins in the future."""
        ahead = [each for each in self.held if each.time > each.received + DAY]
        if self.latest == NO_TIME:
            return sorted({each.time for each in ahead})
        by_case = {each.case_id: each.time for each in ahead if self._begins(each)}
        return [int(self.latest), int(self.latest), *by_case.values()]

    def dump(self) -> JudgeState:
        return JudgeState(self._earliest, self.latest, list(self.held), self._lead)

    def load(self, state: MinerState) -> None:
        self.strays, self.last_stray = state.summary.strays, state.summary.last_stray
        if state.judge is not None:
            self._earliest, self.latest = state.judge.earliest, state.judge.latest
            self._lead = state.judge.lead
            self.held.extend(state.judge.held)


def _witnesses(event: HeldEvent, later: list[HeldEvent]) -> list[HeldEvent]:
    """The first event of each other case."""
    firsts = {each.case_id: each for each in reversed(later) if each.case_id != event.case_id}
    return list(firsts.values())
