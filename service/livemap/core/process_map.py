"""The process map as a cache: the paper's S_PM. It alone enforces the budget."""

from typing import Final

from mypy_extensions import i64

from livemap.core.durations import merged_if_any, pack_if_any
from livemap.core.entries import ActivityEntry, ArcEntry, Entry
from livemap.core.eviction import order_for
from livemap.core.names import UNNAMED, ActivityNames, size_of
from livemap.core.packing import Packer, Unpacker
from livemap.core.policies import Policy
from livemap.core.state import HeldActivity, MapState

MIN_BUDGET: Final = 3
"""Room for one arc and its two ends."""


class ProcessMap:
    """Holds at most `budget` activities plus arcs, and its share of the bytes of `names`.

    No held count exceeds the true one.

    With a `target` accuracy, the map starts with a small capacity. It grows, up to the budget,
    whenever an eviction would take its accuracy below the target.
    """

    def __init__(
        self, policy: Policy, budget: i64, target: float | None, names: ActivityNames
    ) -> None:
        self.activities: Final[dict[str, ActivityEntry]] = {}
        self.arc_count: i64 = 0
        self.observed: i64 = 0
        """Arcs observed, held or not."""
        self.held: i64 = 0
        """The sum of the held arcs' counts."""
        self.followed: i64 = 0
        """Steps whose case's earlier steps were all known."""
        self._policy = policy
        self._names = names
        self._budget = budget
        self._target = target or 0.0
        self._capacity: i64 = MIN_BUDGET if target else budget
        self._order = order_for(policy, self.activities)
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

    def count_arc(self, source: i64, target: ActivityEntry) -> ArcEntry | None:
        """Observe an arc into this event's activity. None means that the observation is lost."""
        source_name = self._names.name(source)
        arc = target.incoming.get(source_name)
        if arc is not None:
            arc.count += 1
            arc.seen = self._now
        elif source != UNNAMED:
            arc = self._admit_arc(source_name, target)
        self.observed += 1
        if arc is not None:
            self.held += 1
        return arc

    def count_visit(self, activity: ActivityEntry, arc: ArcEntry | None, earlier: i64) -> None:
        """Of a step whose case has had the activity `earlier` times before."""
        self.followed += 1
        if earlier == 0:
            activity.cases += 1
            return
        if earlier == 1:
            activity.repeated_in += 1
        if arc is not None:
            arc.rework += 1

    def forget_visits(self) -> None:
        self.followed = 0
        for activity in self.activities.values():
            activity.cases = activity.repeated_in = 0
            for arc in activity.incoming.values():
                arc.cases = arc.rework = 0

    def count_end(self, name: str, change: i64 = 1) -> None:
        activity = self.activities.get(name)
        if activity is not None:
            activity.ends = max(activity.ends + change, i64(0))

    def _admit_activity(self, name: str, seen: i64, spared: Entry | None) -> ActivityEntry:
        self._make_room_for_name(size_of(name), spared)
        self._make_room(spared, None)
        activity = self._new_activity(name, seen, self._policy.base())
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

    def _make_room_for_name(self, size: i64, spared: Entry | None) -> None:
        names = self._names
        while names.in_map + size > names.map_budget and len(self.activities) > 1:
            names.refusals += 1
            self._evict(self._order.victim(spared, None))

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
            self._names.leave_map(victim.number)
            self._evicted_activities += 1

    def _evict_arc(self, arc: ArcEntry) -> None:
        source, target = self.activities[arc.source], self.activities[arc.target]
        del source.outgoing[arc.target]
        del target.incoming[arc.source]
        self._order.remove_arc(arc, source, target)
        self.arc_count -= 1
        self.held -= arc.count
        self._evicted_arcs += 1

    def _new_activity(self, name: str, seen: i64, base: i64) -> ActivityEntry:
        number = self._names.enter_map(name)
        return ActivityEntry(self._names.name(number), number, seen, base)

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
        places = {name: place for place, name in enumerate(self.activities)}
        arcs, details = Packer(), Packer()
        for activity in activities:
            for arc in activity.incoming.values():
                arcs.count(places[arc.source])
                arcs.count(places[arc.target])
                arcs.count(arc.count)
                arcs.count(arc.seen)
                arcs.count(arc.base)
                arc.durations.pack(arcs)
                details.count(arc.cases)
                details.count(arc.rework)
                pack_if_any(arc.waiting, details)
        has_details = details.packed().strip(b"\0")
        return MapState(
            [_stored(activity) for activity in activities],
            arcs.packed(),
            self.arc_count,
            self.held,
            self._capacity,
            self.observed,
            self._evicted_activities,
            self._evicted_arcs,
            details.packed() if has_details else b"",
            self.followed,
        )

    def load(self, state: MapState, events: i64, same_policy: bool) -> None:
        """Fill a new map from `state`, then evict until it fits this map's budget."""
        self._now = 2 * events
        self.observed, self.followed = state.observed, state.followed
        self._evicted_activities = state.evicted_activities
        self._evicted_arcs = state.evicted_arcs
        for node in state.activities:
            activity = self._new_activity(node.name, node.seen, node.base if same_policy else 0)
            activity.count, activity.starts, activity.ends = node.count, node.starts, node.ends
            activity.cases, activity.repeated_in = node.cases, node.repeated_in
            activity.work = merged_if_any(None, Unpacker(node.work))
            self._hold_activity(activity)
        activities, arcs = list(self.activities.values()), Unpacker(state.arcs)
        details = Unpacker(state.arc_details)
        while arcs.has_more():
            source, target = activities[arcs.count()], activities[arcs.count()]
            count, seen, base = arcs.count(), arcs.count(), arcs.count()
            arc = ArcEntry(source.name, target.name, seen, base if same_policy else 0)
            arc.count = count
            arc.durations.merge(arcs)
            if details.has_more():
                arc.cases, arc.rework = details.count(), details.count()
                arc.waiting = merged_if_any(None, details)
            self._hold_arc(arc, source, target)
            self.held += arc.count
        if self._target:
            self._capacity = min(i64(state.capacity), self._budget)
        while self._size() > self._capacity:
            self._evict(self._order.victim(None, None))
        self._make_room_for_name(0, None)

    def shrink_to_fit(self) -> None:
        """Give up unused capacity, so that from here on only the target makes the map grow."""
        self._capacity = max(self._size(), i64(MIN_BUDGET))


def _stored(activity: ActivityEntry) -> HeldActivity:
    stored = HeldActivity(
        activity.name, activity.count, activity.seen, activity.base, activity.starts, activity.ends
    )
    stored.cases, stored.repeated_in = activity.cases, activity.repeated_in
    if activity.work is not None:
        work = Packer()
        activity.work.pack(work)
        stored.work = work.packed()
    return stored


def _weight(victim: Entry) -> i64:
    """The arc counts that would go with the victim."""
    if isinstance(victim, ActivityEntry):
        return sum(arc.count for arc in victim.arcs())
    return victim.count
