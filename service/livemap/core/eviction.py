"""The order in which entries leave a full map."""

from mypy_extensions import i64

from livemap.core.entries import ActivityEntry, ArcEntry, Entry
from livemap.core.policies import LANES, LfuLanes, Policy
from livemap.core.ranking import Ranking


class EvictionOrder:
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


class LaneOrder(EvictionOrder):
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


def order_for(policy: Policy, held: dict[str, ActivityEntry]) -> EvictionOrder:
    return LaneOrder(policy, held) if isinstance(policy, LfuLanes) else EvictionOrder(policy)


def _degree(activity: ActivityEntry) -> i64:
    """How many arcs touch it."""
    loops = 1 if activity.name in activity.incoming else 0
    return len(activity.incoming) + len(activity.outgoing) - loops


def _sole(source: ActivityEntry, target: ActivityEntry) -> i64:
    return 1 if _degree(source) == 1 or _degree(target) == 1 else 0
