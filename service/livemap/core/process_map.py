"""The process map as a cache: the paper's S_PM. It alone enforces the budget."""

from typing import Final

from mypy_extensions import i64

from livemap.core.entries import ActivityEntry, ArcEntry, Entry
from livemap.core.policies import LANES, LfuLanes, Policy
from livemap.core.ranking import Ranking
from livemap.core.state import HeldActivity, HeldArc, MapState

MIN_BUDGET: Final = 3
"""Room for one arc and its two ends."""


class ProcessMap:
    """Holds at most `budget` activities plus arcs. No held count exceeds the true one.

    With a `target` accuracy, the map starts with a small capacity. It grows, up to the budget,
    whenever an eviction would take its accuracy below the target.
    """

    def __init__(self, policy: Policy, budget: i64, target: float | None) -> None:
        self.activities: dict[str, ActivityEntry] = {}
        self.arc_count: i64 = 0
        self.observed: i64 = 0
        """Arcs observed, held or not."""
        self.held: i64 = 0
        """The sum of the held arcs' counts."""
        self._policy = policy
        self._budget = budget
        self._target = target or 0.0
        self._capacity: i64 = MIN_BUDGET if target else budget
        self._order: _Order = (
            _LaneOrder(policy, self.activities) if isinstance(policy, LfuLanes) else _Order(policy)
        )
        self._evicted_activities: i64 = 0
        self._evicted_arcs: i64 = 0
        # Two ticks an event: the odd one is for an activity that `count_arc` brings back.
        self._now: i64 = 0

    def count_activity(self, name: str) -> ActivityEntry:
        """Begin an event by counting its activity."""
        self._now += 2
        activity = self.activities.get(name)
        if activity is None:
            return self._admit_activity(name, self._now, None)
        activity.count += 1
        activity.seen = self._now
        return activity

    def count_arc(self, source_name: str, target: ActivityEntry) -> ArcEntry | None:
        """Observe an arc into this event's activity. None means that the observation is lost."""
        arc = target.incoming.get(source_name)
        if arc is None:
            arc = self._admit_arc(source_name, target)
        else:
            arc.count += 1
            arc.seen = self._now
        self.observed += 1
        if arc is not None:
            self.held += 1
        return arc

    def _admit_activity(self, name: str, seen: i64, spared: Entry | None) -> ActivityEntry:
        self._make_room(spared, None)
        activity = ActivityEntry(name, seen, self._policy.base())
        self._hold_activity(activity)
        return activity

    def _admit_arc(self, source_name: str, target: ActivityEntry) -> ArcEntry | None:
        source = self.activities.get(source_name)
        if source is None:
            if not self._misses_target(self.held, self.observed + 1):
                return None
            # The target cannot afford to lose this one, and the source did occur.
            source = self._admit_activity(source_name, self._now - 1, target)
        self._make_room(source, target)
        arc = ArcEntry(source.name, target.name, self._now, self._policy.base())
        self._hold_arc(arc, source, target)
        return arc

    def _make_room(self, spared: Entry | None, spared_too: Entry | None) -> None:
        if self._size() < self._capacity:
            return
        victim = self._order.victim(spared, spared_too)
        may_grow = self._capacity < self._budget
        if may_grow and self._misses_target(self.held - _weight(victim), self.observed):
            self._capacity += 1
        else:
            self._evict(victim)

    def _misses_target(self, held: i64, observed: i64) -> bool:
        return observed > 0 and float(held) / float(observed) < self._target

    def _evict(self, victim: Entry) -> None:
        self._policy.evicted(victim)
        if isinstance(victim, ArcEntry):
            self._evict_arc(victim)
        elif isinstance(victim, ActivityEntry):
            for arc in victim.arcs():
                self._evict_arc(arc)
            del self.activities[victim.name]
            self._order.activities.remove(victim)
            self._evicted_activities += 1

    def _evict_arc(self, arc: ArcEntry) -> None:
        source, target = self.activities[arc.source], self.activities[arc.target]
        del source.outgoing[arc.target]
        del target.incoming[arc.source]
        self._order.remove_arc(arc, source, target)
        self.arc_count -= 1
        self.held -= arc.count
        self._evicted_arcs += 1

    def _hold_activity(self, activity: ActivityEntry) -> None:
        self.activities[activity.name] = activity
        self._order.activities.add(activity)

    def _hold_arc(self, arc: ArcEntry, source: ActivityEntry, target: ActivityEntry) -> None:
        source.outgoing[target.name] = arc
        target.incoming[source.name] = arc
        self._order.add_arc(arc, source, target)
        self.arc_count += 1

    def _size(self) -> i64:
        return len(self.activities) + self.arc_count

    def dump(self) -> MapState:
        activities = self.activities.values()
        return MapState(
            [HeldActivity(a.name, a.count, a.seen, a.base, a.starts, a.ends) for a in activities],
            [
                HeldArc(a.source, a.target, a.count, a.seen, a.base, a.durations.dump())
                for activity in activities
                for a in activity.incoming.values()
            ],
            self._capacity,
            self.observed,
            self._evicted_activities,
            self._evicted_arcs,
        )

    def load(self, state: MapState, events: i64, same_policy: bool) -> None:
        """Fill a new map from `state`, then evict until it fits this map's budget."""
        self._now = 2 * events
        self.observed = state.observed
        self._evicted_activities = state.evicted_activities
        self._evicted_arcs = state.evicted_arcs
        for node in state.activities:
            activity = ActivityEntry(node.name, node.seen, node.base if same_policy else 0)
            activity.count, activity.starts, activity.ends = node.count, node.starts, node.ends
            self._hold_activity(activity)
        for edge in state.arcs:
            source, target = self.activities[edge.source], self.activities[edge.target]
            arc = ArcEntry(source.name, target.name, edge.seen, edge.base if same_policy else 0)
            arc.count = edge.count
            if edge.durations is not None:
                arc.durations.merge(edge.durations)
            self._hold_arc(arc, source, target)
            self.held += arc.count
        if self._target:
            self._capacity = min(i64(state.capacity), self._budget)
        while self._size() > self._capacity:
            self._evict(self._order.victim(None, None))

    def shrink_to_fit(self) -> None:
        """Give up unused capacity, so that from here on only the target makes the map grow."""
        self._capacity = max(self._size(), i64(MIN_BUDGET))


def _weight(victim: Entry) -> i64:
    """The arc counts that would go with the victim."""
    if isinstance(victim, ActivityEntry):
        return sum(arc.count for arc in victim.arcs())
    return victim.count


class _Order:
    """The paper's order of leaving: the lowest key, and an activity before an equal arc."""

    def __init__(self, policy: Policy) -> None:
        self.activities = Ranking(policy)
        self._arcs = Ranking(policy)

    def add_arc(self, arc: ArcEntry, source: ActivityEntry, target: ActivityEntry) -> None:
        """Called once its ends know of it."""
        self._arcs.add(arc)

    def remove_arc(self, arc: ArcEntry, source: ActivityEntry, target: ActivityEntry) -> None:
        """Called once its ends have forgotten it."""
        self._arcs.remove(arc)

    def victim(self, spared: Entry | None, spared_too: Entry | None) -> Entry:
        activity = self.activities.lowest(spared, spared_too)
        arc = self._arcs.lowest()
        if arc is not None and (activity is None or arc.ranked_key < activity.ranked_key):
            return arc
        assert activity is not None  # a full map holds at least three entries
        return activity


class _LaneOrder(_Order):
    """The order under `LfuLanes`: first the activities that have no arc, then arcs by score.

    An activity is not ranked while it has an arc. Each lane has a ranking of its own, so that a
    change to its losses moves no entry.
    """

    def __init__(self, policy: LfuLanes, held: dict[str, ActivityEntry]) -> None:
        super().__init__(policy)
        self._policy = policy
        self._held = held
        self._lanes = [Ranking(policy) for _ in range(LANES)]

    def add_arc(self, arc: ArcEntry, source: ActivityEntry, target: ActivityEntry) -> None:
        lane = self._policy.lane(arc)
        arc.base = 2 * lane + _sole(source, target)
        self._lanes[lane].add(arc)
        self._gained_arc(source)
        if target is not source:
            self._gained_arc(target)

    def remove_arc(self, arc: ArcEntry, source: ActivityEntry, target: ActivityEntry) -> None:
        self._lanes[arc.base >> 1].remove(arc)
        self._lost_arc(source)
        if target is not source:
            self._lost_arc(target)

    def _gained_arc(self, activity: ActivityEntry) -> None:
        degree = _degree(activity)
        if degree == 1:
            self.activities.remove(activity)
        elif degree == 2:
            self._rank_arcs_anew(activity)

    def _lost_arc(self, activity: ActivityEntry) -> None:
        degree = _degree(activity)
        if degree == 0:
            self.activities.add(activity)
        elif degree == 1:
            self._rank_arcs_anew(activity)

    def _rank_arcs_anew(self, activity: ActivityEntry) -> None:
        for arc in activity.arcs():
            if arc.base & 1 != _sole(self._held[arc.source], self._held[arc.target]):
                lane = self._lanes[arc.base >> 1]
                lane.remove(arc)
                arc.base ^= 1
                lane.add(arc)

    def victim(self, spared: Entry | None, spared_too: Entry | None) -> Entry:
        victim = self.activities.lowest(spared, spared_too)
        if victim is None:
            lowest: i64 = 0
            for lane in self._lanes:
                arc = lane.lowest()
                if arc is not None:
                    score = self._policy.score(arc)
                    if victim is None or score < lowest:
                        victim, lowest = arc, score
        assert victim is not None  # a full map holds at least three entries
        return victim


def _degree(activity: ActivityEntry) -> i64:
    """How many arcs touch it."""
    loops = 1 if activity.name in activity.incoming else 0
    return len(activity.incoming) + len(activity.outgoing) - loops


def _sole(source: ActivityEntry, target: ActivityEntry) -> i64:
    return 1 if _degree(source) == 1 or _degree(target) == 1 else 0
