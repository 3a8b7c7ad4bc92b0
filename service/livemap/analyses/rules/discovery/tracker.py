"""One partition's counts of rules, taken as each case ends. It alone enforces their budget."""

from typing import Final

import msgspec
from librt.vecs import vec
from mypy_extensions import i64

from livemap.analyses.rules.discovery import pairs as kinds
from livemap.analyses.rules.discovery.pairs import ONE_WAY, Pair, unpack_pairs
from livemap.analyses.rules.discovery.state import LANES, ActivityCounts, Section, TrackerState
from livemap.core.cases import CaseTable
from livemap.core.names import NO_ACTIVITY
from livemap.core.packing import Packer, Unpacker
from livemap.core.paths import UNKNOWN, WHOLE
from livemap.core.policies import POLICIES
from livemap.core.ranking import Ranking
from livemap.core.tracker import DROPPED, Tracker

_FEWEST_ACTIVITIES: Final = 400
_MOST_ACTIVITIES: Final = 10_000
_NONE: Final = -1


class _Activity:
    def __init__(self, number: i64, stored: ActivityCounts) -> None:
        self.number = number
        self.name = stored.name
        self.cases: i64 = stored.cases
        self.once: i64 = stored.once
        self.starts: i64 = stored.first
        self.ends: i64 = stored.last
        self.lost = vec[i64](stored.lost)
        self.pairs: Final[dict[int, Pair]] = {}
        """With the activities that have a lower number."""
        self.page: bytes | None = None
        # The rest is about the case that is being counted, if it is `case`.
        self.case: i64 = _NONE
        self.first: i64 = 0
        self.last: i64 = 0
        self.successor: i64 = _NONE
        self.predecessor: i64 = _NONE
        """The number of the one that is always next to it."""
        self.between: set[int] | None = None
        """Those that lie in every gap between its repeats. None if it has no repeat."""

    def counts(self) -> ActivityCounts:
        lost: list[int] = [int(bound) for bound in self.lost]
        return ActivityCounts(self.name, self.cases, self.once, self.starts, self.ends, lost)

    def slack(self, other: i64) -> i64:
        """The most cases so far that can have held the two, if their pair is not held."""
        return min(self.lost[other % LANES], self.cases) if len(self.lost) > 0 else i64(0)

    def lose(self, other: i64, cases: i64) -> None:
        if len(self.lost) == 0:
            self.lost = vec[i64]([0] * LANES)
        self.lost[other % LANES] = max(self.lost[other % LANES], cases)

    def alternates_with(self, other: "_Activity") -> bool:
        return self.between is None or other.number in self.between


class DeclareTracker(Tracker):
    """Activities are never evicted, so their counts are exact. Pairs are a cache."""

    def __init__(
        self, cases: CaseTable, budget: i64, policy: str, max_path: int, least: tuple[float, float]
    ) -> None:
        super().__init__(cases)
        self._budget = budget
        self._most_activities = min(max(int(budget), _FEWEST_ACTIVITIES), _MOST_ACTIVITIES)
        self._least = least
        self._policy_name = policy
        self._policy: Final = POLICIES[policy]()
        self._ranking: Final = Ranking(self._policy)
        self._paths: Final = cases.keep_paths(max_path)
        self._activities: Final[list[_Activity]] = []
        self._by_table_number: Final[dict[int, _Activity]] = {}
        self._cases: i64 = 0
        self._unread: i64 = 0
        self._dropped: i64 = 0
        self._pairs: i64 = 0
        self._observed: i64 = 0
        self._held: i64 = 0

    def leave(self, case: int, how: i64) -> None:
        if self.cases.end_activity(case) != NO_ACTIVITY:
            return  # It was reopened, and its path up to its first end stands.
        kind = self._paths.kind(case)
        if how == DROPPED:
            self._dropped += 1
        elif kind == WHOLE and (trace := self._trace(self._paths.packed(case))):
            self._count(trace)
        elif kind != UNKNOWN:
            self._unread += 1

    def gap(self) -> None:
        self._unread += sum(self._paths.kind(case) != UNKNOWN for case in self.cases.in_order())

    def _trace(self, path: bytes) -> list[_Activity]:
        """Empty if there is no room for one of its activities."""
        steps, trace = Unpacker(path), []
        while steps.has_more():
            number = steps.count()
            activity = self._by_table_number.get(number)
            if activity is None:
                if len(self._activities) >= self._most_activities:
                    return []
                activity = self._admit_activity(ActivityCounts(self.cases.names.name(number)))
            trace.append(activity)
        return trace

    def _admit_activity(self, stored: ActivityCounts) -> _Activity:
        activity = _Activity(len(self._activities), stored)
        self._activities.append(activity)
        self._by_table_number[self.cases.names.hold_name(stored.name)] = activity
        return activity

    def _count(self, trace: list[_Activity]) -> None:
        distinct = _survey(trace, self._cases)
        # Hits come first, so that a newcomer evicts no pair that this very case would have saved.
        misses: list[tuple[_Activity, _Activity]] = []
        for place in range(1, len(distinct)):
            for earlier in range(place):
                a, b = distinct[earlier], distinct[place]
                if a.number > b.number:
                    a, b = b, a
                pair = b.pairs.get(a.number)
                if pair is None:
                    misses.append((a, b))
                else:
                    self._observed += 1
                    self._tally(pair, a, b)
        for a, b in misses:
            self._observed += 1
            self._evict_down_to(self._budget - 1)
            slack = min(a.slack(b.number), b.slack(a.number))
            pair = Pair(a.number, b.number, slack, self._observed, self._policy.base())
            self._tally(pair, a, b)
            self._hold(pair)
        for activity in distinct:
            activity.cases += 1
            if activity.first == activity.last:
                activity.once += 1
        trace[0].starts += 1
        trace[-1].ends += 1
        self._cases += 1

    def _tally(self, pair: Pair, a: _Activity, b: _Activity) -> None:
        self._held += 1
        pair.both += 1
        pair.count, pair.seen = min(a.cases, b.cases) + 1, self._observed
        b.page = None
        _tally_one_way(pair, 0, a, b)
        _tally_one_way(pair, ONE_WAY, b, a)

    def _hold(self, pair: Pair) -> None:
        self._activities[pair.b].pairs[pair.a] = pair
        self._ranking.add(pair)
        self._pairs += 1

    def _evict_down_to(self, size: i64) -> None:
        while self._pairs > size and isinstance(victim := self._ranking.lowest(), Pair):
            self._ranking.remove(victim)
            a, b = self._activities[victim.a], self._activities[victim.b]
            b.page = None
            if victim.count < min(a.cases, b.cases):  # They have gone on without each other.
                victim.count = min(a.cases, b.cases)
                self._ranking.add(victim)
                continue
            self._policy.evicted(victim)
            del b.pairs[victim.a]
            a.lose(b.number, victim.both + victim.slack)
            b.lose(a.number, victim.both + victim.slack)
            self._pairs -= 1
            self._held -= victim.both

    def _section(self) -> Section:
        return Section(
            min_confidence=self._least[0],
            min_support=self._least[1],
            cases=self._cases,
            unread=self._unread,
            dropped=self._dropped,
            pairs=self._pairs,
            observed=self._observed,
            held=self._held,
            activities=[activity.counts() for activity in self._activities],
        )

    def summary(self, held_back: set[int]) -> bytes:
        return msgspec.msgpack.encode(self._section())

    def pages(self) -> list[bytes]:
        pages = []
        for activity in self._activities:
            if activity.page is None:
                out = Packer()
                for pair in activity.pairs.values():
                    pair.pack(out)
                activity.page = out.packed()
            pages.append(activity.page)
        return pages

    def dump(self) -> bytes:
        return msgspec.msgpack.encode(
            TrackerState(self._section(), self.pages(), self._policy_name, self._policy.dump())
        )

    def load(self, state: bytes | None) -> None:
        if state is None:
            return
        stored = msgspec.msgpack.decode(state, type=TrackerState)
        section, same_policy = stored.section, stored.policy == self._policy_name
        self._cases, self._unread, self._dropped = section.cases, section.unread, section.dropped
        self._observed, self._held = section.observed, section.held
        if same_policy:
            self._policy.load(stored.policy_state)
        for counts, page in zip(section.activities, stored.pages, strict=True):
            for pair in unpack_pairs(page, self._admit_activity(counts).number):
                pair.base = pair.base if same_policy else 0
                self._hold(pair)
        self._evict_down_to(self._budget)


def _survey(trace: list[_Activity], case: i64) -> list[_Activity]:
    """Note where each activity lies in this case, and list them."""
    distinct: list[_Activity] = []
    length: i64 = len(trace)
    for place in range(length):
        activity = trace[place]
        before: i64 = trace[place - 1].number if place > 0 else i64(_NONE)
        after: i64 = trace[place + 1].number if place + 1 < length else i64(_NONE)
        if activity.case != case:
            activity.case, activity.first, activity.between = case, place, None
            activity.predecessor, activity.successor = before, after
            distinct.append(activity)
        else:
            if activity.predecessor != before:
                activity.predecessor = _NONE
            if activity.successor != after:
                activity.successor = _NONE
            if activity.between is None or activity.between:
                activity.between = {
                    other.number
                    for other in distinct
                    if other.last > activity.last and activity.alternates_with(other)
                }
        activity.last = place
    return distinct


def _tally_one_way(pair: Pair, way: i64, a: _Activity, b: _Activity) -> None:
    counts = pair.counts
    if a.last < b.last:
        counts[way + kinds.RESPONSE] += 1
        if a.alternates_with(b):
            counts[way + kinds.ALTERNATE_RESPONSE] += 1
        if a.successor == b.number:
            counts[way + kinds.CHAIN_RESPONSE] += 1
    if a.first < b.first:
        counts[way + kinds.PRECEDENCE] += 1
        if a.last < b.last:
            counts[way + kinds.SUCCESSION] += 1
        if b.alternates_with(a):
            counts[way + kinds.ALTERNATE_PRECEDENCE] += 1
        if b.predecessor == a.number:
            counts[way + kinds.CHAIN_PRECEDENCE] += 1
    if b.last < a.first:
        counts[way + kinds.NOT_SUCCESSION] += 1
