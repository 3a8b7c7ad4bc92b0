"""One pane of one partition."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64, mypyc_attr

from livemap.analyses.history.combining import combine
from livemap.analyses.history.links import (
    EVICTED,
    OUTSIDE,
    Entries,
    Keys,
    Links,
    key_of,
    source_of,
    target_of,
    write_one,
)
from livemap.core.limits import MIN_TIME
from livemap.core.packing import Packer, Unpacker
from livemap.core.verdicts import FULFILLED, KINDS, PRESUMED, VIOLATED
from livemap.times.days import DAY, MINUTE

# Packed numbers are not negative.
_EARLIEST: Final = MIN_TIME - 2 * DAY
_EARLIEST_MINUTE: Final = -(2**31)
_SINCE_FORMAT_3: Final = 0
"""Begins a page, where format 2 had the first minute."""
_SPARE_BYTES: Final = 2048


@mypyc_attr(acyclic=True)
class Totals:
    """A stretch of time, with the counts that no eviction touches."""

    def __init__(self, start: i64, width: i64) -> None:
        self.start = start
        self.end = start + width
        self.events: i64 = 0
        self.starts: i64 = 0
        self.ends: i64 = 0
        self.lost: i64 = 0
        """The counts of its evicted links."""
        self.lost_arcs: i64 = 0
        """The same, without starts and ends."""
        self.verdicts = vec[i64]()
        """For each rule, its cases with each of the KINDS of verdict."""

    def observed_arcs(self) -> int:
        return self.events - self.starts

    def accuracy(self, unseen: int = 0) -> float:
        """The share of the arcs that is held, if this many more were never observed."""
        observed = self.observed_arcs()
        return (observed - int(self.lost_arcs)) / (observed + unseen) if observed + unseen else 1.0

    def add_totals(self, other: "Totals") -> None:
        self.events += other.events
        self.starts += other.starts
        self.ends += other.ends
        self.lost += other.lost
        self.lost_arcs += other.lost_arcs
        for place in range(len(other.verdicts)):
            self.add_verdicts(place, other.verdicts[place])

    def add_verdicts(self, place: i64, cases: i64) -> None:
        while place >= len(self.verdicts) or len(self.verdicts) % KINDS != 0:
            self.verdicts = append(self.verdicts, 0)
        self.verdicts[place] += cases

    def verdicts_of(self, rule: i64) -> tuple[int, int, int]:
        """The cases that fulfilled it, those that violated it, and how many of those presumably."""
        counts, first = self.verdicts, KINDS * rule
        if first >= len(counts):
            return 0, 0, 0
        presumed = counts[first + PRESUMED]
        return counts[first + FULFILLED], counts[first + VIOLATED] + presumed, presumed

    def renumber_rules(self, places: list[int]) -> None:
        """`places` has each rule's new one, or -1 to forget it."""
        old, self.verdicts = self.verdicts, vec[i64]()
        for place in range(len(old)):
            if (rule := places[place // KINDS]) >= 0:
                self.add_verdicts(KINDS * i64(rule) + place % KINDS, old[place])


def read_totals(page: Unpacker) -> Totals:
    """From a page's beginning. Its entries follow."""
    if (minute := page.count()) == _SINCE_FORMAT_3:
        totals = Totals(page.count() + _EARLIEST, page.count())
        for place in range(page.count()):
            totals.add_verdicts(place, page.count())
    else:
        totals = Totals((minute + _EARLIEST_MINUTE) * MINUTE, page.count() * MINUTE)
    totals.events, totals.starts, totals.ends = page.count(), page.count(), page.count()
    totals.lost, totals.lost_arcs = page.count(), page.count()
    return totals


@mypyc_attr(acyclic=True)
class Pane(Totals):
    def __init__(self, start: i64, width: i64) -> None:
        super().__init__(start, width)
        self.entries: i64 = 0
        self.combined: i64 = 0
        """How many bytes its entries took when each link last had just one."""
        self._packed = Packer()
        self._page: bytes | None = None

    def add(self, source: i64, target: i64, duration: i64) -> None:
        write_one(self._packed, source, target, duration)
        self.entries += 1
        self._page = None

    def copy(self, entries: Entries) -> None:
        """Add the one that they are at."""
        entries.copy_to(self._packed)
        self.entries += 1
        self._page = None

    def lose(self, is_arc: bool) -> None:
        """Note a link that could not be added."""
        self.lost += 1
        self.lost_arcs += 1 if is_arc else 0
        self._page = None

    def size(self) -> i64:
        return self._packed.size()

    def count_verdicts(self, place: i64, cases: i64) -> None:
        self.add_verdicts(place, cases)
        self._page = None

    def cover(self, start: i64, end: i64) -> None:
        """Widen it as far as this takes."""
        if start < self.start or end > self.end:
            self.start, self.end, self._page = min(self.start, start), max(self.end, end), None

    def absorb(self, other: "Pane") -> None:
        self.cover(other.start, other.end)
        self.add_totals(other)
        self.load(other._packed.packed(), other.entries, max(self.combined, other.combined))

    def load(self, packed: bytes, entries: i64, combined: i64) -> None:
        self._packed.extend(packed)
        self.entries += entries
        self.combined = combined
        self._page = None

    def is_bloated(self) -> bool:
        return self._packed.size() > 3 * self.combined + _SPARE_BYTES

    def is_combined(self) -> bool:
        return self._packed.size() == self.combined

    def combine(self) -> None:
        """Leave one entry for each link."""
        out = Packer()
        self._hold(out, combine(self._packed.packed(), out))

    def trim(self, most: int) -> None:
        """Evict the rarest links. Up to half of the room goes to keeping activities' counts."""
        links = self._links()
        ranked = links.most_frequent()
        real = [key for key in ranked if source_of(key) != EVICTED]
        room = min(len({target_of(key) for key in ranked} - {OUTSIDE}), most // 2)
        kept, remains = Links(), Links()
        for key in real[: most - room]:
            kept.add(key, links.at(key))
        entries = self.read()
        while entries.advance():
            source, target = entries.source, entries.target
            if source != EVICTED and kept.has(key_of(source, target)):
                entries.skip()
                continue
            if source != EVICTED:
                self.lost += entries.count
                self.lost_arcs += entries.count if source != OUTSIDE and target != OUTSIDE else 0
            if target == OUTSIDE:
                entries.add_to(kept.at(key_of(EVICTED, OUTSIDE)))
            else:
                remains.at(key_of(EVICTED, target)).count += entries.count
                entries.skip()
        for key in remains.most_frequent()[:room]:
            kept.add(key, remains.at(key))
        self.rewrite(kept)

    def note_nodes(self, used: set[int]) -> None:
        entries = self.read()
        while entries.advance():
            used.add(entries.source)
            used.add(entries.target)
            entries.skip()

    def read(self) -> Entries:
        return Entries(Unpacker(self._packed.packed()))

    def _links(self) -> Links:
        links, entries = Links(), self.read()
        while entries.advance():
            entries.add_to(links.at(key_of(entries.source, entries.target)))
        return links

    def rewrite(self, links: Links) -> None:
        """Have it hold just these."""
        out = Packer()
        for place in range(len(links.keys)):
            links.links[place].write(out, links.keys[place])
        self._hold(out, links)

    def _hold(self, combined: Packer, links: Keys) -> None:
        self._packed, self._page = combined, None
        self.entries, self.combined = len(links.keys), combined.size()
        if links.has(key_of(EVICTED, OUTSIDE)):  # The cycle times are kept outside the budget.
            self.entries -= 1

    def page(self) -> bytes:
        """The same object until the pane changes."""
        if self._page is None:
            out = Packer()
            out.count(_SINCE_FORMAT_3)
            out.count(self.start - _EARLIEST)
            out.count(self.end - self.start)
            out.count(len(self.verdicts))
            for cases in self.verdicts:
                out.count(cases)
            for count in (self.events, self.starts, self.ends, self.lost, self.lost_arcs):
                out.count(count)
            out.extend(self._packed.packed())
            self._page = out.packed()
        return self._page


def read_pane(page: bytes, entries: i64, combined: i64) -> Pane:
    packed = Unpacker(page)
    totals = read_totals(packed)
    pane = Pane(totals.start, totals.end - totals.start)
    pane.add_totals(totals)
    pane.load(packed.rest(), entries, combined)
    return pane
