"""Adding up entries, across panes and partitions."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from livemap.analyses.history.grid import Grid, width_at
from livemap.analyses.history.links import Entries, Link, Links, key_of, source_of
from livemap.analyses.history.pane import Totals, read_totals
from livemap.core.packing import Unpacker
from livemap.times.days import DAY, Zone

MEASURES: Final = 4
"""For each link in a table: its count, and `timed`, `buckets` and `squares` as in `Entries`."""


class Page:
    """One partition's pane. `nodes` and `rules` turn its numbers into those that all share."""

    def __init__(self, packed: bytes, nodes: list[int], rules: list[int] | None = None) -> None:
        self.totals: Final = read_totals(Unpacker(packed))
        if rules is not None and len(self.totals.verdicts) > 0:
            self.totals.renumber_rules(rules)
        self.nodes: Final = nodes
        self._packed: Final = packed

    def entries(self) -> Entries:
        packed = Unpacker(self._packed)
        read_totals(packed)
        return Entries(packed)

    def key(self, entries: Entries) -> i64:
        return key_of(self.nodes[entries.source], self.nodes[entries.target])


class SummedPane(Totals):
    def __init__(self, start: i64, width: i64) -> None:
        super().__init__(start, width)
        self.pages: Final[list[Page]] = []

    def take(self, totals: Totals, pages: list[Page], end: i64) -> None:
        self.end = max(self.end, end)
        self.add_totals(totals)
        self.pages.extend(pages)


def aligned(pages: list[tuple[Page, int]], grid: Grid, horizon: i64) -> list[SummedPane]:
    """Pages are widened to the grid, and summed wherever they then overlap.

    Each comes with the time up to which its partition's lie on another grid, and stay as they are.
    """
    spans: list[tuple[int, int, int]] = []
    for place, (page, kept_until) in enumerate(pages):
        start, end = page.totals.start, page.totals.end
        if start >= kept_until and end - start < DAY:
            since, until = grid.cell(start, horizon)
            start, end = min(start, max(since, i64(kept_until))), max(end, until)
        spans.append((start, end, place))
    panes: list[SummedPane] = []
    for opens, closes, place in sorted(spans):
        if not panes or opens >= panes[-1].end:
            panes.append(SummedPane(opens, closes - opens))
        panes[-1].take(pages[place][0].totals, [pages[place][0]], closes)
    return panes


def by_age(panes: list[SummedPane], zone: Zone, horizon: i64) -> list[SummedPane]:
    """Each as wide as its age allows, in stretches of 2, 4, 8... days too."""
    joined: list[SummedPane] = []
    grid = Grid(zone)
    for pane in panes:
        if not joined or pane.start >= joined[-1].end:
            (start, end), local = grid.cell(pane.start, horizon), zone.local(pane.start)
            if (width := width_at(local, horizon + local - pane.start)) > DAY:
                start = min(start, zone.utc(local - local % width))
                end = zone.utc(local - local % width + width)
            start = max(start, joined[-1].end) if joined else start
            joined.append(SummedPane(start, end - start))
        joined[-1].take(pane, pane.pages, pane.end)
    return joined


def sum_totals(panes: list[SummedPane]) -> Totals:
    totals = Totals(0, 0)
    for pane in panes:
        totals.add_totals(pane)
    return totals


def sum_links(panes: list[SummedPane], sources: set[int] | None = None) -> dict[int, Link]:
    """Those that leave these nodes, or else all."""
    links = Links()
    for pane in panes:
        for page in pane.pages:
            entries = page.entries()
            while entries.advance():
                key = page.key(entries)
                if sources is None or source_of(key) in sources:
                    entries.add_to(links.at(key))
                else:
                    entries.skip()
    return links.by_key()


def count_links(panes: list[SummedPane]) -> dict[int, int]:
    counts: dict[int, int] = {}
    for pane in panes:
        for page in pane.pages:
            entries = page.entries()
            while entries.advance():
                key = page.key(entries)
                counts[key] = counts.get(key, 0) + entries.count
                entries.skip()
    return counts


def tabulate(
    panes: list[SummedPane], links: dict[int, int], sources: list[int], source_count: i64
) -> vec[i64]:
    """A row for each pane: the MEASURES of each link, and each source's arrivals and departures.

    `links` gives the column of each key, and `sources` that of each node, or -1.
    """
    flows: i64 = MEASURES * len(links)
    width = flows + 2 * source_count
    table = vec[i64]([0] * int(width * len(panes)))
    row: i64 = 0
    for pane in panes:
        for page in pane.pages:
            entries = page.entries()
            while entries.advance():
                left: i64 = sources[page.nodes[entries.source]]
                reached: i64 = sources[page.nodes[entries.target]]
                if reached >= 0:
                    table[row + flows + 2 * reached] += entries.count
                if left >= 0:
                    table[row + flows + 2 * left + 1] += entries.count
                column = links.get(page.key(entries)) if left >= 0 else None
                if column is None:
                    entries.skip()
                    continue
                entries.measure()
                at = row + MEASURES * i64(column)
                table[at] += entries.count
                table[at + 1] += entries.timed
                table[at + 2] += entries.buckets
                table[at + 3] += entries.squares
        row += width
    return table


def list_durations(panes: list[SummedPane], links: dict[int, int]) -> list[vec[i64]]:
    """For each of the links, by its place: threes of a pane's place, a bucket and a count."""
    found = [vec[i64]() for _ in range(len(links))]
    for row in range(len(panes)):
        for page in panes[row].pages:
            entries = page.entries()
            while entries.advance():
                if (column := links.get(page.key(entries))) is None:
                    entries.skip()
                else:
                    found[column] = entries.list_buckets(found[column], row)
    return found
