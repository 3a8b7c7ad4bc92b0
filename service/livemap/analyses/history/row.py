"""One partition's panes in order of time, and how they merge."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from livemap.analyses.history.grid import AGE_OF_DAYS, RECENT_EVENTS, Grid
from livemap.analyses.history.pane import Pane
from livemap.core.limits import MAX_TIME, MIN_TIME, NEVER, NO_TIME
from livemap.times.days import Zone, date_of


class PaneRow:
    """No two overlap. With age they merge up to whole days, and further only when asked to."""

    def __init__(self, zone: Zone) -> None:
        self.panes: list[Pane] = []
        self.entries: i64 = 0
        self.verdict_slots: i64 = 0
        self.opened: i64 = 0
        """Panes since the last merge by age."""
        self.between_merges: i64 = 64
        self.horizon: i64 = NO_TIME
        self.kept_until: i64 = NO_TIME
        """The panes before this lie on another grid, and do not merge with age."""
        self._grid: Final = Grid(zone)
        self._last = Pane(0, 0)  # the one that was used last

    def part_at(self, borders: tuple[int, ...]) -> None:
        """Have one pane between each two of these times, for good."""
        times = sorted({MIN_TIME, *borders, MAX_TIME + 1})
        self.panes = [Pane(times[n], times[n + 1] - times[n]) for n in range(len(times) - 1)]
        self.kept_until = NEVER

    def at(self, time: i64) -> Pane:
        if self._last.start <= time < self._last.end:
            return self._last
        if self.opened >= self.between_merges:
            self._merge_by_age()
        panes, place = self.panes, self._first_after(time)
        if place == len(panes) or time < panes[place].start:
            start, end = self._grid.cell(time, self.horizon)
            if place > 0:
                start = max(start, panes[place - 1].end)
            if place < len(panes):
                end = min(end, panes[place].start)
            panes.insert(place, Pane(start, end - start))
            self.opened += 1
        self._last = panes[place]
        return self._last

    def _first_after(self, time: i64) -> i64:
        """The place of the first pane that ends after this time."""
        low: i64 = 0
        high: i64 = len(self.panes)
        if high > 0 and self.panes[high - 1].start <= time:  # as nearly always
            low = high - 1
        while low < high:
            middle = (low + high) >> 1
            if self.panes[middle].end > time:
                high = middle
            else:
                low = middle + 1
        return low

    def combine(self, pane: Pane) -> None:
        self.entries -= pane.entries
        pane.combine()
        self.entries += pane.entries

    def size(self) -> i64:
        size: i64 = 0
        for pane in self.panes:
            size += pane.size()
        return size

    def _merge_by_age(self) -> None:
        first = self._first_after(max(self.kept_until, self._days_until()))
        self.opened, self._last = 0, Pane(0, 0)
        recent: i64 = 0
        for pane in reversed(self.panes):
            recent += pane.events
            if recent >= RECENT_EVENTS:
                self.horizon = max(self.horizon, pane.start)
                break
        young = self.panes[first:]
        del self.panes[first:]
        for pane in young:
            before = self.panes[-1].end if self.panes else i64(NO_TIME)
            if pane.start < before:
                self._absorb(self.panes[-1], pane)
            else:
                start, end = self._grid.cell(pane.start, self.horizon)
                pane.cover(max(start, before), end)
                self.panes.append(pane)

    def _days_until(self) -> i64:
        """No pane before this time is narrower than its day."""
        return self.horizon - AGE_OF_DAYS

    def _absorb(self, pane: Pane, other: Pane) -> None:
        self.verdict_slots -= min(len(pane.verdicts), len(other.verdicts))
        pane.absorb(other)
        if pane.is_bloated():
            self.combine(pane)

    def merge_oldest(self, entries: i64, size: i64, slots: i64) -> None:
        """Merge days into months, and then those into years, until it holds no more than this."""
        for months in vec[i64]([1, 12]):
            units = vec[i64]()
            for pane in self.panes[: self._first_after(self._days_until())]:
                units = append(units, self._month_of(pane.start) // months)
            self._merge(units, entries, size, slots)

    def merge_into_days(self, age: i64, entries: i64, size: i64) -> None:
        """Merge those of this age into days before their time, until it holds no more than this."""
        units = vec[i64]()
        for pane in self.panes:
            if pane.end <= self.panes[-1].end - age:
                units = append(units, self._grid.zone.day_of(pane.start))
        self._merge(units, entries, size, NEVER)

    def _merge(self, units: vec[i64], entries: i64, size: i64, slots: i64) -> None:
        """The first panes have one of `units` each, and neighbours with the same one merge."""
        self._last, spare, count = Pane(0, 0), size - self.size(), len(units)
        old, young, self.panes = self.panes[:count], self.panes[count:], []
        first: i64 = 0
        while first < count and (self.entries > entries or spare < 0 or self.verdict_slots > slots):
            pane, after = old[first], first + 1
            spare += pane.size()
            while after < count and units[after] == units[first]:
                spare += old[after].size()
                self._absorb(pane, old[after])
                after += 1
            if not pane.is_combined():
                self.combine(pane)
            spare -= pane.size()
            self.panes.append(pane)
            first = after
        self.panes.extend(old[first:] + young)

    def drop_oldest(self) -> Pane:
        pane, self._last = self.panes.pop(0), Pane(0, 0)
        self.entries -= pane.entries
        self.verdict_slots -= len(pane.verdicts)
        return pane

    def _month_of(self, time: i64) -> i64:
        day = date_of(self._grid.zone.day_of(time))
        return 12 * day.year + day.month - 1
