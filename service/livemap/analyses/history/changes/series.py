"""The panes as running totals, so that any stretch of them is one subtraction."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from livemap.analyses.history.links import EVICTED, OUTSIDE, source_of
from livemap.analyses.history.sums import MEASURES, SummedPane, count_links, tabulate

Numbers = NDArray[np.float64]
Places = NDArray[np.intp]

BLOCK_EVENTS = 200
FEWEST_OBSERVATIONS = 5
_MOST_LINKS = 600
_NEARLY_ALL = 0.9


class Course(NamedTuple):
    """Some values as running totals: their number, their sum and the sum of their squares."""

    times: Numbers
    ends: Numbers
    """Of each pane. The next may begin later."""
    n: Numbers
    x: Numbers
    xx: Numbers

    def mean(self, since: int, until: int) -> tuple[float, float]:
        """Of the panes that begin between these times, and how many values they have."""
        first, last = self.times[:-1].searchsorted([since, until])
        count = self.n[last] - self.n[first]
        return (self.x[last] - self.x[first]) / max(count, 1), count


class Series:
    """Row r of each array is the total of the first r panes. A column is a link.

    It holds the given links, or else the most frequent. `blocks` are the rows that part the
    panes into blocks.
    """

    def __init__(
        self, panes: list[SummedPane], node_count: int, keys: list[int] | None = None
    ) -> None:
        self.panes = panes
        self.keys = _most_frequent(panes) if keys is None else keys
        sources = {node: n for n, node in enumerate(dict.fromkeys(map(source_of, self.keys)))}
        table = tabulate(
            panes,
            {key: column for column, key in enumerate(self.keys)},
            [sources.get(node, -1) for node in range(node_count)],
            len(sources),
        )
        totals = _running(
            np.asarray(memoryview(table)).reshape(len(panes), len(table) // len(panes))
        )
        links, flows = np.hsplit(totals, [MEASURES * len(self.keys)])
        self.counts, self.timed, self.buckets, self.squares = (
            np.ascontiguousarray(links[:, measure::MEASURES]) for measure in range(MEASURES)
        )
        source = np.array([sources[source_of(key)] for key in self.keys], dtype=np.intp)
        self.sources = source
        self.departures = flows[:, 2 * source + 1]
        """From each link's source."""
        self.waiting = flows[:, 2 * source] - self.departures
        """At each link's source: arrivals less departures."""
        self.waiting[:, [source_of(key) == OUTSIDE for key in self.keys]] = 0
        self.events, self.starts, self.ends, self.lost = _running(
            np.array([(p.events, p.starts, p.ends, p.lost) for p in panes])
        ).T
        half = self.events.searchsorted(self.events[-1] / 2, "right") - 1
        ending = (self.ends[-1] - self.ends[half]) / max(self.starts[-1] - self.starts[half], 1)
        self.due = self.starts * (ending if ending < _NEARLY_ALL else 1)
        """The ends to expect. In many streams only some cases, or none, are ever seen to end."""
        self.times = np.array([*(pane.start for pane in panes), panes[-1].end], dtype=np.float64)
        self._pane_ends = np.array([pane.end for pane in panes], dtype=np.float64)
        self.blocks = _blocks(self.events)

    def time(self, row: int) -> int:
        return int(self.panes[row].start if row < len(self.panes) else self.panes[-1].end)

    def of_events(self) -> Course:
        return self._course(self.events, self.events, self.events)

    def shares_of(self, column: int) -> Course:
        counts = self.counts[:, column]
        return self._course(self.departures[:, column], counts, counts)

    def times_of(self, column: int) -> Course:
        """Its durations' buckets."""
        return self._course(*(each[:, column] for each in (self.timed, self.buckets, self.squares)))

    def violations_of(self, rule: int) -> Course:
        """100 for each case that violated it, and 0 for each that fulfilled it."""
        counts = [pane.verdicts_of(rule)[:2] for pane in self.panes]
        fulfilled, violated = _running(np.array(counts)).T
        return self._course(fulfilled + violated, 100 * violated, 100**2 * violated)

    def _course(self, n: Numbers, x: Numbers, xx: Numbers) -> Course:
        return Course(self.times, self._pane_ends, n, x, xx)


def _most_frequent(panes: list[SummedPane]) -> list[int]:
    frequent = sorted(
        (-count, key)
        for key, count in count_links(panes).items()
        if count >= FEWEST_OBSERVATIONS and source_of(key) != EVICTED
    )
    return [key for _, key in frequent[:_MOST_LINKS]]


def _running(rows: NDArray[np.int64]) -> Numbers:
    totals = np.zeros((len(rows) + 1, rows.shape[1]))
    np.cumsum(rows, axis=0, out=totals[1:])
    return totals


def _blocks(events: Numbers) -> Places:
    rows = [0]
    for row, so_far in enumerate(events):
        if so_far - events[rows[-1]] >= BLOCK_EVENTS:
            rows.append(row)
    return np.array(rows)
