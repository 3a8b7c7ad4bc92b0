"""When a step is worked on, as its departures show. Times are microseconds."""

from bisect import bisect_right
from itertools import accumulate

from livemap.analyses.cases.flows import HOURS, Flow
from livemap.times.calendar import Calendar
from livemap.times.days import DAY, FIRST_MONDAY, HOUR, MINUTE, WEEK

_SHORTEST_SLEEP = 4  # hours


class Rhythm:
    """A clock that runs while the step is awake, and stands on holidays.

    An hour of the week counts fully if it has half the mean departures, and else in proportion.
    """

    def __init__(self, flow: Flow, calendar: Calendar, now: int) -> None:
        self._calendar = calendar
        self.until = now
        """Up to when the step is known to have been awake, or to be due to be."""
        first, last = (self._local(time) // HOUR for time in (flow.first, flow.last_departure))
        seen = [hour % HOURS for hour in range(first, min(last + 1, first + HOURS))]
        counts = [int(count) for count in flow.departures]
        full = sum(counts) / len(seen) / 2
        self.weights = [min(count / full, 1.0) for count in counts]
        if len(seen) < HOURS:
            self._presume(seen, flow, now)
        self.sleeps = min(self.weights[hour] for hour in seen) < 0.5
        self._before = [0.0, *accumulate(weight * HOUR for weight in self.weights)]

    def _presume(self, seen: list[int], flow: Flow, now: int) -> None:
        """An hour that has not been seen yet may be a night or a weekend, unless that is sure."""
        asleep = "".join(" " if flow.departures[hour] else "z" for hour in seen)
        if self._calendar.has_hours:
            for hour, share in enumerate(_open_shares(self._calendar)):
                self.weights[hour] = self.weights[hour] if hour in seen[:-1] else share
        elif len(seen) > 24 and "z" * _SHORTEST_SLEEP not in asleep:
            self.weights = [1.0] * HOURS
            self.until = min(now, max(flow.last_arrival, flow.last_departure))
        elif now - flow.first < WEEK:
            self.until = min(now, flow.last_departure)

    def _local(self, time: int) -> int:
        return int(self._calendar.zone.local(time)) - FIRST_MONDAY

    def _at(self, local: float) -> float:
        weeks, rest = divmod(local, WEEK)
        hour, part = divmod(rest, HOUR)
        return weeks * self._before[-1] + self._before[int(hour)] + part * self.weights[int(hour)]

    def back(self, time: int, work: float) -> int:
        """The time since which the step has been awake for this long."""
        end = self._local(time)
        start, lost = self._back(end, work), 0.0
        while (more := self._on_holidays(start, end)) > lost:
            start, lost = self._back(end, work + more), more
        return int(self._calendar.zone.utc(start + FIRST_MONDAY))

    def _back(self, local: int, work: float) -> int:
        weeks, rest = divmod(self._at(local) - work - 1, self._before[-1])
        hour = min(bisect_right(self._before, rest), HOURS) - 1
        part = (rest - self._before[hour]) / (self.weights[hour] or 1)
        return min(round(weeks * WEEK + hour * HOUR + part), local)

    def _on_holidays(self, start: int, end: int) -> float:
        days = ((local + FIRST_MONDAY) // DAY for local in (start, end))
        midnights = (day * DAY - FIRST_MONDAY for day in self._calendar.holidays.between(*days))
        return sum(
            self._at(min(at + DAY, end)) - self._at(max(at, start)) for at in sorted(midnights)
        )

    def awake_within(self, length: float) -> tuple[float, float]:
        """The least and the most that it is awake in any stretch of this length."""
        weeks, rest = divmod(length, WEEK)
        hours, part = divmod(rest, HOUR)
        sums = [*self._before[:-1], *(self._before[-1] + each for each in self._before[:-1])]
        ends = zip(sums, sums[int(hours) :], (self.weights * 2)[int(hours) :], strict=False)
        awake = [end - start + part * weight for start, end, weight in ends][:HOURS]
        return weeks * self._before[-1] + min(awake), weeks * self._before[-1] + max(awake)


def _open_shares(calendar: Calendar) -> list[float]:
    shares, hour_minutes = [0.0] * HOURS, HOUR // MINUTE
    for day, shifts in enumerate(calendar.shifts):
        for start, end in shifts:
            for hour in range(start // hour_minutes, -(-end // hour_minutes)):
                inside = min(end, (hour + 1) * hour_minutes) - max(start, hour * hour_minutes)
                shares[(24 * day + hour) % HOURS] += inside / hour_minutes
    return shares
