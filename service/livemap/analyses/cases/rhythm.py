"""When a step is worked on, as its departures show. Times are microseconds."""

from bisect import bisect_right
from functools import cached_property
from itertools import accumulate, groupby, pairwise

from livemap.analyses.cases.flows import Flow
from livemap.analyses.cases.waits import HOURS
from livemap.times.calendar import Calendar
from livemap.times.days import DAY, FIRST_MONDAY, HOUR, MINUTE, WEEK

_BUSIEST = 0.9
"""Hours past this quantile count as no busier, so that a batch run dims no other hour."""
_KEEPS_HOURS = 0.5
_MISSED = 6
"""An hour with no departure is chance, unless its stretch should have had this many."""


class Rhythm:
    """A clock that runs while the step is awake, and stands on holidays.

    An hour of the week counts fully if it has half the mean departures, and else in proportion.
    """

    def __init__(self, flow: Flow, calendar: Calendar, now: int) -> None:
        self._calendar, self._first = calendar, int(flow.first)
        self.until = now
        """Up to when the step is known to have been awake, or to be due to be."""
        first, last = (self._local(time) // HOUR for time in (flow.first, flow.last_departure))
        seen = [hour % HOURS for hour in range(first, min(last + 1, first + HOURS))]
        seen = seen if len(seen) < HOURS else list(range(HOURS))
        self.weights = [0.0] * HOURS
        for hour, weight in zip(
            seen, _weights([int(flow.departures[n]) for n in seen]), strict=True
        ):
            self.weights[hour] = weight
        self.sleeps = any(max(self.weights[a], self.weights[b]) < 0.5 for a, b in pairwise(seen))
        if len(seen) < HOURS:
            self._presume(seen, flow, now)
        self._before = [0.0, *accumulate(weight * HOUR for weight in self.weights)]

    def _presume(self, seen: list[int], flow: Flow, now: int) -> None:
        """An hour that has not been seen yet may be a night or a weekend, unless that is sure."""
        shares = _open_shares(self._calendar)
        inside = sum(
            int(count) for count, share in zip(flow.departures, shares, strict=True) if share
        )
        if self._calendar.has_hours and inside >= _KEEPS_HOURS * sum(map(int, flow.departures)):
            for hour, share in enumerate(shares):
                self.weights[hour] = self.weights[hour] if hour in seen[:-1] else share
        elif len(seen) > 24 and not self.sleeps:
            self.weights = [1.0] * HOURS
            self.until = min(now, max(flow.last_arrival, flow.last_departure))
        elif now - flow.first < WEEK:
            self.weights = [weight if n in seen else 1.0 for n, weight in enumerate(self.weights)]
            self.until = min(now, flow.last_departure)

    def _local(self, time: int) -> int:
        return int(self._calendar.zone.local(time)) - FIRST_MONDAY

    def _at(self, local: float) -> float:
        weeks, rest = divmod(local, WEEK)
        hour, part = divmod(rest, HOUR)
        return weeks * self._before[-1] + self._before[int(hour)] + part * self.weights[int(hour)]

    def between(self, since: int, until: int) -> float:
        """How long it is awake, holidays aside."""
        return self._at(self._local(until)) - self._at(self._local(since))

    def back(self, time: int, work: float) -> int:
        """The time since which the step has been awake for this long."""
        end = self._local(time)
        start = self._back(end, work)
        for since, until, lost in self._holidays:
            if until <= start:
                break
            if since < end and lost:
                work += lost if until <= end else self._at(end) - self._at(since)
                start = self._back(end, work)
        return int(self._calendar.zone.utc(start + FIRST_MONDAY))

    @cached_property
    def _holidays(self) -> list[tuple[int, int, float]]:
        """Since its first case, the latest first: local start and end, and the time lost."""
        days = (int(self._calendar.zone.day_of(time)) for time in (self._first, self.until))
        off = sorted(self._calendar.holidays.between(*days), reverse=True)
        starts = (day * DAY - FIRST_MONDAY for day in off)
        return [(at, at + DAY, self._at(at + DAY) - self._at(at)) for at in starts]

    def _back(self, local: int, work: float) -> int:
        weeks, rest = divmod(self._at(local) - work - 1, self._before[-1])
        hour = min(bisect_right(self._before, rest), HOURS) - 1
        part = (rest - self._before[hour]) / (self.weights[hour] or 1)
        return min(round(weeks * WEEK + hour * HOUR + part), local)

    def awake_within(self, length: float) -> tuple[float, float]:
        """The least and the most that it is awake in any stretch of this length."""
        weeks, rest = divmod(length, WEEK)
        hours, part = divmod(rest, HOUR)
        sums = [*self._before[:-1], *(self._before[-1] + each for each in self._before[:-1])]
        ends = zip(sums, sums[int(hours) :], (self.weights * 2)[int(hours) :], strict=False)
        awake = [end - start + part * weight for start, end, weight in ends][:HOURS]
        return weeks * self._before[-1] + min(awake), weeks * self._before[-1] + max(awake)


def _weights(counts: list[int]) -> list[float]:
    """Of hours in a row, by their departures."""
    busy = sorted(filter(None, counts)) or [1]
    cap = sorted(counts)[int(_BUSIEST * (len(counts) - 1))] or busy[len(busy) // 2]
    mean = max(sum(min(count, cap) for count in counts), 1) / len(counts)
    weights: list[float] = []
    for is_busy, stretch in groupby(counts, bool):
        hours = list(stretch)
        is_chance = len(hours) * mean < _MISSED
        weights += [min((n + 1) / (mean / 2), 1.0) if is_busy else float(is_chance) for n in hours]
    return weights


def _open_shares(calendar: Calendar) -> list[float]:
    shares, hour_minutes = [0.0] * HOURS, HOUR // MINUTE
    for day, shifts in enumerate(calendar.shifts):
        for start, end in shifts:
            for hour in range(start // hour_minutes, -(-end // hour_minutes)):
                inside = min(end, (hour + 1) * hour_minutes) - max(start, hour * hour_minutes)
                shares[(24 * day + hour) % HOURS] += inside / hour_minutes
    return shares
