"""Adding up entries, across panes and partitions."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from livemap.analyses.history.links import Entries, Link, Links, key_of, source_of
from livemap.analyses.history.pane import Totals, read_totals
from livemap.core.packing import Unpacker

MEASURES: Final = 4
"""For each link in a table: its count, and `timed`, `buckets` and `squares` as in `Entries`."""


class Page:
    """One partition's pane. `nodes` turns its numbers into those that all partitions share."""

    def __init__(self, packed: bytes, nodes: list[int]) -> None:
        self.totals: Final = read_totals(Unpacker(packed))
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
