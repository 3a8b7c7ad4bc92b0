"""Changes in where cases go: in each link's share of its source's departures."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from livemap.analyses.history.changes.series import FEWEST_OBSERVATIONS, Numbers, Places, Series

WINDOWS = np.array([2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128])
FEWEST_BLOCKS_BEFORE = 3
AS_GOOD_AS_NONE = 0.05
"""Of a share on the other side: cases that were under way, and noise."""
_LEAST_SHIFT = 0.05
_THRESHOLD = 25
_BURST_BLOCKS = 4
_AGING = 4
_FEWEST_FOR_TREND = 6


class Found(NamedTuple):
    """A change, by the rows of a `Series`."""

    since: int
    at: int
    until: int
    columns: list[int]
    """The strongest first."""


def flow_changes(series: Series) -> Iterator[Found]:
    blocks, first = series.blocks, _settled(series, 0)
    end = first
    while (end := end + 1) < len(blocks):
        if found := _test(series, blocks[first : end + 1]):
            yield found
            first = _settled(series, found.at)
            end = max(first, end)


def settled_row(series: Series) -> int:
    """From where the stream has filled."""
    return int(np.append(series.blocks, len(series.panes))[_settled(series, 0)])


def _settled(series: Series, row: int) -> int:
    """The first block after the cases that were open at a row have had the time to end."""
    ends, still_open = series.ends[row:], series.due[row:] - series.ends[row:]
    settled = ends - ends[0] >= (still_open[0] if row else still_open)
    if row:  # The change may be just that cases are no longer seen to end.
        settled |= series.starts[row:] - series.starts[row] >= 2 * still_open[0]
    elif ends.any():
        settled &= ends > 0
    return int(series.blocks.searchsorted(row + np.append(settled, True).argmax()))


def _test(series: Series, rows: Places) -> Found | None:
    """Whether the last of these blocks differ from those before."""
    splits = rows[-1 - WINDOWS[len(rows) > WINDOWS + FEWEST_BLOCKS_BEFORE]]
    if not len(splits):
        return None
    since, until = int(rows[0]), int(rows[-1])
    counts = series.counts[until] - series.counts[since]
    others = series.departures[until] - series.departures[since] - counts
    tested = np.flatnonzero(np.minimum(counts, others) >= FEWEST_OBSERVATIONS)
    if not len(tested):
        return None
    threshold = _THRESHOLD + 2 * math.log(len(tested))
    values = _g_values(series, since, splits, until, tested)
    strength = np.zeros(len(tested))
    for split, raw in zip(splits, values, strict=True):
        if raw.max() > threshold:
            bursts = _dispersion(series, rows, int(split), tested)
            strength = np.maximum(strength, raw / np.maximum(bursts, max(np.median(bursts), 1)))
    if strength.max() <= threshold:
        return None
    places, clear = np.arange(since + 1, until), tested[strength > threshold / 2]
    fits = _g_values(series, since, places, until, clear, plain=True).sum(axis=1)
    at = int(places[np.argmax(fits)])
    # A link that is on one side only has too few blocks for a dispersion. Its rival vouches for it.
    rivals = np.isin(series.sources[tested], series.sources[clear])
    plain = _g_values(series, since, np.array([at]), until, tested, plain=True)[0]
    strength = np.maximum(
        strength, plain * rivals * _is_one_sided(series, since, at, until, tested)
    )
    order = np.argsort(-strength, kind="stable")
    return Found(since, at, until, tested[order[strength[order] > threshold / 2]].tolist())


def _is_one_sided(series: Series, since: int, at: int, until: int, columns: Places) -> Numbers:
    counts, departures = (
        np.diff(totals[np.ix_(np.array([since, at, until]), columns)], axis=0)
        for totals in (series.counts, series.departures)
    )
    low, high = np.sort(counts / departures.clip(1), axis=0)
    one_sided: Numbers = (low <= AS_GOOD_AS_NONE * high) & (high >= _LEAST_SHIFT)
    return one_sided


def _g_values(
    series: Series, since: int, splits: Places, until: int, columns: Places, plain: bool = False
) -> Numbers:
    """The G-test of each link at each split. Unless `plain`, it favours there being no change."""

    def sides(totals: Numbers) -> tuple[Numbers, Numbers]:
        middle = totals[np.ix_(splits, columns)]
        return middle - totals[since, columns], totals[until, columns] - middle

    (x1, x2), (n1, n2) = sides(series.counts), sides(series.departures)
    shift = x2 / np.maximum(n2, 1) - x1 / np.maximum(n1, 1)
    if plain:
        return g_statistic(x1, n1, x2, n2)
    least = _LEAST_SHIFT + _margin(series, since, splits, until)
    values, at = np.zeros(shift.shape), np.nonzero((abs(shift) >= least[:, None]) & (n1 * n2 > 0))
    x1, n1, x2, n2, rose = x1[at], n1[at], x2[at], n2[at], shift[at] > 0
    # Cases that are still waiting have not chosen yet: let each choose against the change.
    middle = series.waiting[splits[at[0]], columns[at[1]]]
    w1 = np.maximum(middle - series.waiting[since, columns[at[1]]], 0)
    w2 = np.maximum(series.waiting[until, columns[at[1]]] - middle, 0)
    x1, n1, x2, n2 = x1 + w1 * rose, n1 + w1, x2 + w2 * ~rose, n2 + w2
    left = (x2 / n2 - x1 / n1) * np.where(rose, 1, -1)
    values[at] = g_statistic(x1, n1, x2, n2) * (left >= least[at[0]])
    return values


def _margin(series: Series, since: int, splits: Places, until: int) -> Numbers:
    """How far the sides' shares may be off, as the stream fills or drains, or through eviction.

    Filling or draining shows twice: ends do not keep up with starts, and the share of events that
    are starts moves. The first alone may only mean that ends are not seen, or not yet.
    """
    starts, due, ends, events, lost = (
        np.array([totals[splits] - totals[since], totals[until] - totals[splits]])
        for totals in (series.starts, series.due, series.ends, series.events, series.lost)
    )
    beyond_chance = np.maximum(abs(due - ends) - 2 * np.sqrt(due + ends), 0)
    imbalance = (beyond_chance / np.maximum(due, ends).clip(1)).sum(axis=0)
    young = starts / events.clip(1)
    aging = _AGING * abs(young[0] - young[1]) / young.max(axis=0).clip(1e-9)
    margin: Numbers = np.minimum(imbalance, aging) + (lost / events.clip(1)).sum(axis=0)
    return margin


def g_statistic(x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers) -> Numbers:
    """Of x1 in n1 against x2 in n2."""

    def likelihood(x: Numbers, n: Numbers) -> Numbers:
        return _x_log_x(x) + _x_log_x(n - x) - _x_log_x(n)

    return 2 * (likelihood(x1, n1) + likelihood(x2, n2) - likelihood(x1 + x2, n1 + n2))


def _x_log_x(x: Numbers) -> Numbers:
    product: Numbers = x * np.log(np.maximum(x, 1))
    return product


def _dispersion(series: Series, rows: Places, split: int, columns: Places) -> Numbers:
    """Pearson's, about each side's own trend: how much burstier each link is than chance."""
    worst = np.zeros(len(columns))
    for step in (1, _BURST_BLOCKS):
        squares, freedom = np.zeros(len(columns)), np.zeros(len(columns))
        for side in (rows[rows <= split], rows[rows >= split]):
            borders = np.ix_(np.append(side[:-1:step], side[-1]), columns)
            x, n = (np.diff(each[borders], axis=0) for each in (series.counts, series.departures))
            share = x.sum(axis=0) / np.maximum(n.sum(axis=0), 1)
            variance = n * share * (1 - share)
            residuals, fitted = (x - n * share) / np.sqrt(variance.clip(1e-9)), 1
            squares += (residuals**2).sum(axis=0)
            if len(n) >= _FEWEST_FOR_TREND:
                squares, fitted = squares - _trend_squares(residuals, n), 2
            freedom += np.maximum((variance > 0).sum(axis=0) - fitted, 0)
        worst = np.maximum(worst, squares / np.maximum(freedom, 1))
    return worst


def _trend_squares(residuals: Numbers, n: Numbers) -> Numbers:
    """How much of their squares a straight line through the blocks explains."""
    place = np.arange(len(n))[:, None]
    line = (place - (n * place).sum(axis=0) / n.sum(axis=0).clip(1)) * np.sqrt(n)
    squares: Numbers = (residuals * line).sum(axis=0) ** 2 / (line**2).sum(axis=0).clip(1e-9)
    return squares
