"""An attribute's panes, which are history's with other nodes: each is an activity and a value.

A verdict is a link too, from its value to its rule and kind. A link to EVICTED takes an end back.
"""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from livemap.analyses.history.links import (
    EVICTED,
    FIRST_ACTIVITY,
    OUTSIDE,
    Entries,
    Links,
    key_of,
    source_of,
)
from livemap.analyses.history.pane import Pane, read_totals
from livemap.analyses.segments.values import OTHER, OUTCOMES
from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.core.packing import Unpacker
from livemap.core.verdicts import FULFILLED, KINDS

VALUES: Final = 1024
TAKEN_BACK: Final = 3
"""A kind of verdict: a case that had fulfilled the rule was reopened."""

_VALUE_BITS: Final = 10
_MOST_ACTIVITIES: Final = 2**20


def node_of(activity: i64, value: i64) -> i64:
    """`activity` is one of history's nodes."""
    return (activity if activity < _MOST_ACTIVITIES else i64(EVICTED)) << _VALUE_BITS | value


def activity_in(node: i64) -> i64:
    return node >> _VALUE_BITS if node >= VALUES else node


def verdict_source(value: i64) -> i64:
    return FIRST_ACTIVITY + value


def is_verdict(source: i64) -> bool:
    return FIRST_ACTIVITY <= source < VALUES


def value_in(node: i64) -> i64:
    """Of an activity's node, or of a verdict's source."""
    return node & VALUES - 1 if node >= VALUES else node - FIRST_ACTIVITY


def timeless() -> Pane:
    return Pane(MIN_TIME, MAX_TIME + 1 - MIN_TIME)


def add_steps(whole: Pane, pane: Pane) -> None:
    """Add a pane's links but its verdicts. For all time, each value counts those itself."""
    entries = pane.read()
    while entries.advance():
        if is_verdict(entries.source):
            entries.skip()
        else:
            whole.copy(entries)


def relabel(pane: Pane, replaced: set[int], rules: list[int] | None) -> None:
    """Count these values as OTHER. `rules` has the new place of each rule, or -1 to forget it."""
    links, entries = Links(), pane.read()
    while entries.advance():
        source, target = entries.source, entries.target
        if is_verdict(source) and rules is not None:
            target = OUTCOMES * i64(rules[target // OUTCOMES]) + target % OUTCOMES
        if target < 0:
            entries.skip()
            continue
        if source > EVICTED and value_in(source) in replaced:
            source += OTHER - value_in(source)
        if target >= VALUES and value_in(target) in replaced:
            target += OTHER - value_in(target)
        entries.add_to(links.at(key_of(source, target)))
    pane.rewrite(links)


def page_of_segment(page: bytes, chosen: vec[bool]) -> bytes | None:
    """The page that history would have of the cases with the chosen values. None if it is empty."""
    packed = Unpacker(page)
    totals, entries = read_totals(packed), Entries(packed)
    pane, links, taken_back = Pane(totals.start, totals.end - totals.start), Links(), Links()
    while entries.advance():
        source, target, count = entries.source, entries.target, entries.count
        from_own = source > EVICTED and chosen[value_in(source)]
        if from_own and is_verdict(source):
            rule, kind = target // OUTCOMES, target % OUTCOMES
            if kind == TAKEN_BACK:
                kind, count = FULFILLED, -count
            pane.add_verdicts(KINDS * rule + kind, count)
        elif from_own and target == EVICTED:
            taken_back.at(key_of(activity_in(source), OUTSIDE)).count += count
        elif from_own or (target >= VALUES and chosen[value_in(target)]):
            _add_link(pane, links, entries, from_own or source == OUTSIDE)
            continue
        entries.skip()
    for place in range(len(pane.verdicts)):
        pane.verdicts[place] = max(pane.verdicts[place], i64(0))
    pane.rewrite(_without(links, taken_back))
    return pane.page() if len(links.keys) + len(pane.verdicts) + pane.lost > 0 else None


def _add_link(pane: Pane, links: Links, entries: Entries, is_own: bool) -> None:
    """Of a link that is not the segment's own, only the step that it leads to counts."""
    source = activity_in(entries.source) if is_own else i64(EVICTED)
    target, count = activity_in(entries.target), entries.count
    if target == OUTSIDE:
        pane.ends += count
    else:
        pane.events += count
        pane.starts += count if source == OUTSIDE or not is_own else 0
    if is_own and (source == EVICTED or target == EVICTED):
        pane.lost += count
        pane.lost_arcs += count if source != OUTSIDE and target != OUTSIDE else 0
    if target == EVICTED:
        entries.skip()
    else:
        entries.add_to(links.at(key_of(source, target)))


def _without(links: Links, taken_back: Links) -> Links:
    if len(taken_back.keys) == 0:
        return links
    rest = Links()
    for place in range(len(links.keys)):
        key, link = links.keys[place], links.links[place]
        if taken_back.has(key) and source_of(key) != EVICTED:
            link.durations()  # so that it is written with its count
            link.count -= taken_back.at(key).count
        if link.count > 0:
            rest.add(key, link)
    return rest
