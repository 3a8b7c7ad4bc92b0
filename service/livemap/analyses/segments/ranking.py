"""Finding the value that goes with a bad outcome. docs/segments.md has the method."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from livemap.analyses.history.changes.flow import g_statistic
from livemap.analyses.history.changes.series import Numbers
from livemap.analyses.segments.selection import Selection, beyond, one_value
from livemap.analyses.segments.sums import AttributeSum
from livemap.analyses.segments.tables import LEVELS, Page, Table
from livemap.analyses.segments.values import OTHER

MOST_NAMED = 3
_FEWEST = 10
_LEAST_ODDS = 2
_THRESHOLD = 10
_FEWEST_OTHERS = 0.05
"""Of all observations. Otherwise a finding would name nearly everybody."""
_STRETCHES = 200
_FEWEST_IN_A_STRATUM = 10
_LEAST_LEFT = 0.4
"""Of a segment's excess of bad outcomes, once it is compared only with others of its time."""
_ERRORS, _ERRORS_IF_LESS_IS_LEFT = 3, 6


class Counts(NamedTuple):
    """Each has a row for each candidate segment, and a column for each cut."""

    bad: Numbers
    of: Numbers
    others_bad: Numbers
    others: Numbers

    def g(self) -> Numbers:
        """The G statistic, or 0 where the segment does no worse than the others."""
        is_worse = self.bad * self.others > self.others_bad * self.of
        g: Numbers = g_statistic(*self).clip(0) * is_worse
        return g

    def stands_out(self) -> NDArray[np.bool_]:
        odds = self.bad * (self.others - self.others_bad)
        others_odds = self.others_bad * (self.of - self.bad)
        enough = (self.bad >= _FEWEST) & (self.others >= _FEWEST)
        enough &= self.others >= _FEWEST_OTHERS * (self.of + self.others)
        return enough & (odds >= _LEAST_ODDS * others_odds)


class Candidate(NamedTuple):
    """An attribute's best segment."""

    segment: Selection
    cut: int
    counts: tuple[int, int, int, int]
    """As in `Counts`."""
    strength: float
    tests: int


def tabulate(
    pages: list[Page], abouts: list[int], cuts: list[list[int]], columns: list[list[int]]
) -> Numbers:
    """As `Table`."""
    width = 1 + max(max(each) for each in {id(it): it for it in columns}.values())
    table = Table(abouts, cuts, columns, width)
    for page in pages:
        page.count_into(table)
    counts = np.asarray(memoryview(table.counts)).reshape(len(abouts), width, LEVELS)
    return counts.clip(0).astype(np.float64)


def counts_of(attribute: AttributeSum, levels: Numbers, cuts: int) -> Counts:
    """`levels` has a row for each value. Cases that have none are compared with nothing."""
    at_least = levels[:, ::-1].cumsum(axis=1)[:, ::-1][:, : cuts + 1]
    everyone, own = at_least[OTHER:].sum(axis=0), at_least[OTHER + 1 :]
    if attribute.is_number:
        below = own.cumsum(axis=0)[:-1]
        everyone = own.sum(axis=0)
        own = np.vstack([everyone - below, below])
    rest = everyone - own
    return Counts(*np.broadcast_arrays(own[:, 1:], own[:, :1], rest[:, 1:], rest[:, :1]))


def best(attribute: AttributeSum, counts: Counts, strength: Numbers) -> Candidate | None:
    if not strength.size:
        return None
    strength = strength * counts.stands_out()
    row, cut = map(int, np.unravel_index(strength.argmax(), strength.shape))
    if attribute.is_number:
        is_below, band = divmod(row, len(strength) // 2)
        segment = beyond(attribute, OTHER + 2 + band, not is_below)
    else:
        segment = one_value(attribute, OTHER + 1 + row)
    bad, of, others_bad, others = (int(each[row, cut]) for each in counts)
    tests = int((counts.of > 0).sum())
    return Candidate(segment, cut, (bad, of, others_bad, others), float(strength[row, cut]), tests)


def risen(before: Counts, after: Counts) -> Numbers:
    """How much more each segment stands out than it did, had it been as large then."""
    earlier = before.g() * after.of / before.of.clip(1)
    rise: Numbers = (np.sqrt(after.g()) - np.sqrt(earlier)).clip(0) ** 2
    return rise


def significant(candidates: list[Candidate | None]) -> list[Candidate]:
    """Of one question's, the strongest first."""
    found = [each for each in candidates if each is not None]
    threshold = _THRESHOLD + 2 * math.log(max(sum(each.tests for each in found), 1))
    return sorted((it for it in found if it.strength >= threshold), key=lambda it: -it.strength)


def hold_at_any_time(
    panes: list[Page], abouts: list[int], cuts: list[list[int]], segments: list[Selection]
) -> list[bool]:
    """Whether each segment does worse than the others of its own time, too.

    Each question has at most one cut. It is the test of Cochran, Mantel and Haenszel.
    """
    columns = [
        [0, *(1 if value in it.values else 2 for value in range(OTHER, len(it.attribute.values)))]
        for it in segments
    ]
    tables = np.array([tabulate(pages, abouts, cuts, columns) for pages in _stretches(panes)])
    return [_holds(_strata(tables[:, place, 1:3, :2])) for place in range(len(abouts))]


def _strata(stretches: Numbers) -> Numbers:
    """Neighbours are joined where they have too few observations to compare."""
    before = stretches.sum(axis=(1, 2)).cumsum() - stretches.sum(axis=(1, 2))
    _, firsts = np.unique(before // _FEWEST_IN_A_STRATUM, return_index=True)
    strata: Numbers = np.add.reduceat(stretches, firsts)
    return strata


def _holds(strata: Numbers) -> bool:
    (fine, bad), (others_fine, others_bad) = np.moveaxis(strata, 0, 2)
    # Panes cannot object if they lack either kind, as when events have no times or cases no ends.
    if min(bad.sum(), (fine + others_fine).sum()) < _FEWEST:
        return True
    own, every_bad = fine + bad, bad + others_bad
    total = (own + others_fine + others_bad).clip(1)
    local = (bad - own * every_bad / total).sum()
    crude = bad.sum() - own.sum() * every_bad.sum() / total.sum()
    margins = own * (total - own) * every_bad * (total - every_bad)
    spread = margins / (total**2 * (total - 1)).clip(1)
    errors = _ERRORS if local >= _LEAST_LEFT * crude else _ERRORS_IF_LESS_IS_LEFT
    has_odds = (bad * others_fine / total).sum() >= _LEAST_ODDS * (fine * others_bad / total).sum()
    return bool(has_odds and local > errors * math.sqrt(spread.sum()))


def _stretches(panes: list[Page]) -> list[list[Page]]:
    """Runs of them with about as many events. Panes that overlap stay together."""
    size = sum(int(page.totals.events) for page in panes) / _STRETCHES
    runs: list[list[Page]] = [[]]
    events = reached = 0
    for page in panes:
        if runs[-1] and events >= size * len(runs) and page.totals.start >= reached:
            runs.append([])
        end = int(page.totals.end)
        reached = max(reached, end) if runs[-1] else end
        runs[-1].append(page)
        events += int(page.totals.events)
    return runs
