"""How cases have come to each place and left it: all that the backlog rule needs of the past."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from livemap.analyses.cases.cohorts import Cohorts, cohort_of
from livemap.analyses.cases.queues import activity_at, is_running, place_of
from livemap.analyses.cases.state import FlowState
from livemap.analyses.cases.waits import HOURS, Waits
from livemap.core.limits import NEVER, NO_TIME
from livemap.core.names import UNNAMED, ActivityNames
from livemap.core.packing import Packer, Unpacker
from livemap.times.days import FIRST_MONDAY, HOUR, MINUTE, WEEK, Zone

MAX_PLACES: Final = 256
GENERATIONS: Final = 3
"""Of waits: those that ended in the latest week, in the one before, and earlier."""

_MOST_COHORTS: Final = 320  # Merging leaves under 200.
_NOTES_AT_ONCE: Final = 40
_CAME: Final = 0
_GONE: Final = 1
_LEFT: Final = 2


@mypyc_attr(acyclic=True)
class Flow:
    """Of one place, in one partition or summed over several.

    What happens is noted, and counted a batch at a time, since its counts lie far apart in memory.
    """

    def __init__(self) -> None:
        self.first: i64 = NEVER
        self.last_arrival: i64 = NO_TIME
        self.last_departure: i64 = NO_TIME
        self.arrivals: i64 = 0
        self.cohorts = Cohorts()
        self.departures = vec[i64]([0] * HOURS)
        self.waits: Final = [Waits() for _ in range(GENERATIONS)]
        self._notes: Final = vec[i64]([0] * (3 * _NOTES_AT_ONCE))
        self._noted: i64 = 0

    def arrive(self, time: i64, zone: Zone) -> None:
        self.first, self.last_arrival = min(self.first, time), max(self.last_arrival, time)
        self.arrivals += 1
        self.note(_CAME, time, self.last_arrival, zone)

    def note(self, what: i64, since: i64, now: i64, zone: Zone) -> None:
        notes, at = self._notes, self._noted
        notes[at], notes[at + 1], notes[at + 2] = what, since, now
        self._noted = at + 3
        if self._noted == len(notes):
            self.count_notes(zone)

    def count_notes(self, zone: Zone) -> None:
        """When it is called makes no difference to the counts."""
        notes = self._notes
        for at in range(0, self._noted, 3):
            what, since, now = notes[at], notes[at + 1], notes[at + 2]
            if what == _LEFT:
                self._depart(since, now, zone)
                continue
            self.cohorts.add(cohort_of(since // MINUTE, now // MINUTE), 1 - what, what)
            if len(self.cohorts.minutes) > _MOST_COHORTS:
                self.cohorts = self.cohorts.merged(now // MINUTE)
        self._noted = 0

    def _depart(self, since: i64, time: i64, zone: Zone) -> None:
        if time // WEEK > self.last_departure // WEEK:
            self._age_waits(time)
        self.last_departure = max(self.last_departure, time)
        until = zone.local(time) - FIRST_MONDAY
        self.departures[until % WEEK // HOUR] += 1
        self._generation(time, 0).add(time - since, zone.local(since) - FIRST_MONDAY, until)

    def _age_waits(self, time: i64) -> None:
        if self.last_departure != NO_TIME:
            for _ in range(min(time // WEEK - self.last_departure // WEEK, i64(GENERATIONS - 1))):
                latest, before, earlier = self.waits[0], self.waits[1], self.waits[2]
                earlier.absorb(before)
                before.clear()
                self.waits[0], self.waits[1] = before, latest

    def _generation(self, time: i64, older: i64) -> Waits:
        age = self.last_departure // WEEK - time // WEEK + older
        return self.waits[min(age, i64(GENERATIONS - 1))]

    def packed(self) -> bytes:
        out, cohorts = Packer(), self.cohorts
        for time in (self.first, self.last_arrival, self.last_departure):
            out.count(time - NO_TIME)
        out.count(len(cohorts.minutes))
        before: i64 = 0
        for place in range(len(cohorts.minutes)):
            out.signed(cohorts.minutes[place] - before)
            out.count(cohorts.came[place])
            out.count(cohorts.gone[place])
            before = cohorts.minutes[place]
        if self.last_departure != NO_TIME:
            out.sparse(self.departures)
            for waits in self.waits:
                waits.pack(out)
        return out.packed()

    def merge(self, stored: bytes) -> i64:
        """Add a packed flow, and give the time of its first arrival."""
        packed = Unpacker(stored)
        first, arrival = packed.count() + NO_TIME, packed.count() + NO_TIME
        departure = packed.count() + NO_TIME
        self.first, self.last_arrival = min(self.first, first), max(self.last_arrival, arrival)
        minute: i64 = 0
        for _ in range(packed.count()):
            minute += packed.signed()
            came = packed.count()
            self.arrivals += came
            self.cohorts.add(minute, came, packed.count())
        if departure != NO_TIME:
            self._age_waits(departure)
            self.last_departure = max(self.last_departure, departure)
            packed.add_sparse(self.departures)
            for older in range(GENERATIONS):
                self._generation(departure, older).merge(packed)
        return first


class Flows:
    """Follows up to `most` places. While it is full, the quieter half gives way once a week.

    A place's cases may be followed in groups, which have small numbers and count as places.
    """

    def __init__(self, names: ActivityNames, zone: Zone, most: i64 = MAX_PLACES) -> None:
        self._names: Final = names
        self._zone: Final = zone
        self._most: Final = most
        self._by_place: Final[list[list[Flow | None] | None]] = []
        self._followed: list[tuple[int, int, Flow]] = []
        self.thinned_at: i64 = NO_TIME

    def of(self, place: i64, group: i64 = 0) -> Flow | None:
        groups = self._by_place[place] if place < len(self._by_place) else None
        return groups[group] if groups is not None and group < len(groups) else None

    def arrive(self, place: i64, time: i64, group: i64 = 0) -> None:
        flow = self.of(place, group)
        if flow is None:
            if len(self._followed) >= self._most and time > self.thinned_at + WEEK:
                self._thin(time)
            if len(self._followed) >= self._most or activity_at(place) == UNNAMED:
                return
            flow = self._admit(place, group)
        flow.arrive(time, self._zone)

    def depart(self, place: i64, since: i64, time: i64, group: i64 = 0) -> None:
        if (flow := self.of(place, group)) is not None and since >= flow.first:
            flow.note(_LEFT, since, time, self._zone)

    def give_up(self, place: i64, since: i64, group: i64 = 0) -> None:
        """A case that had come at this time will not be seen to move on."""
        if (flow := self.of(place, group)) is not None and since >= flow.first:
            flow.note(_GONE, since, flow.last_arrival, self._zone)

    def _admit(self, place: i64, group: i64) -> Flow:
        while place >= len(self._by_place):
            self._by_place.append(None)
        groups = self._by_place[place] = self._by_place[place] or []
        while group >= len(groups):
            groups.append(None)
        self._names.hold(activity_at(place))
        flow = groups[group] = Flow()
        self._followed.append((place, group, flow))
        return flow

    def _thin(self, time: i64) -> None:
        """Those that no case has come to for long go first, and of equals the later."""
        self.thinned_at, ranked = time, []
        for rank, (_, _, flow) in enumerate(self._followed):
            idle = max(time - flow.last_arrival, i64(0)) // WEEK
            ranked.append((-int(flow.arrivals) / (1 + int(idle)), rank))
        self._forget({rank for _, rank in sorted(ranked)[self._most // 2 :]})

    def forget_groups(self, groups: set[int]) -> None:
        self._forget({rank for rank, each in enumerate(self._followed) if each[1] in groups})

    def _forget(self, ranks: set[int]) -> None:
        for rank in sorted(ranks):
            place, group, _ = self._followed[rank]
            if (groups := self._by_place[place]) is not None:
                groups[group] = None
                self._by_place[place] = groups if any(groups) else None
            self._names.release(activity_at(place))
        self._followed = [each for rank, each in enumerate(self._followed) if rank not in ranks]

    def dump(self) -> list[FlowState]:
        for _, _, flow in self._followed:
            flow.count_notes(self._zone)
        return [
            FlowState(self._names.name(activity_at(place)), is_running(place), flow.packed(), group)
            for place, group, flow in self._followed
        ]

    def load(self, stored: list[FlowState]) -> None:
        for state in stored:
            number = self._names.hold_name(state.name)
            self._admit(place_of(number, state.running), state.group).merge(state.flow)
            self._names.release(number)


class FlowListener:
    """Hears of what `Flows` is told, and of which case. This one does nothing."""

    def arrive(self, case: int, place: i64, time: i64) -> None:
        pass

    def depart(self, case: int, place: i64, since: i64, time: i64) -> None:
        pass

    def give_up(self, case: int, place: i64, since: i64) -> None:
        pass


def first_arrival(packed: bytes) -> int:
    """Of a packed flow."""
    return Unpacker(packed).count() + NO_TIME
