"""Counting an attribute's links by value, for the questions that associations answer."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from livemap.analyses.history.links import EVICTED, OUTSIDE, Entries, Links, key_of
from livemap.analyses.history.pane import read_totals
from livemap.analyses.segments.links import TAKEN_BACK, VALUES, activity_in, is_verdict, value_in
from livemap.analyses.segments.values import OUTCOMES
from livemap.core.packing import Unpacker
from livemap.core.verdicts import FULFILLED

LEVELS: Final = 7
"""An observation is beyond up to six of its question's cuts. A violation is beyond one."""

# What a question is about is a link's key. These are the ones that no arc has.
CYCLE_TIME: Final = 0
_NOTHING: Final = -1


def about_rule(place: i64) -> i64:
    return key_of(OUTSIDE, place + 1)


def about_arrivals(activity: i64) -> i64:
    return key_of(EVICTED, activity)


class Page:
    """One partition's pane. The lists turn its numbers into those that all share.

    Its ends' cycle times count only if it `has_ends`: of all time, some may have been taken back.
    """

    def __init__(
        self, packed: bytes, nodes: list[int], values: list[int], rules: list[int], has_ends: bool
    ) -> None:
        self.packed: Final = packed
        self.totals: Final = read_totals(Unpacker(packed))
        self._nodes: Final = nodes
        self._values: Final = values
        self._rules: Final = rules
        self._ends: Final[i64] = CYCLE_TIME if has_ends else _NOTHING

    def _entries(self) -> Entries:
        packed = Unpacker(self.packed)
        read_totals(packed)
        return Entries(packed)

    def _about(self, source: i64, target: i64) -> i64:
        if is_verdict(source):
            return about_rule(self._rules[target // OUTCOMES])
        if source < VALUES or target == EVICTED:
            return _NOTHING
        if target == OUTSIDE:
            return self._ends
        left, reached = self._nodes[activity_in(source)], self._nodes[activity_in(target)]
        return i64(_NOTHING) if left == EVICTED or reached == EVICTED else key_of(left, reached)

    def sum_into(self, links: Links) -> None:
        """Add up all values, by what a question would be about."""
        entries = self._entries()
        while entries.advance():
            if (about := self._about(entries.source, entries.target)) == _NOTHING:
                entries.skip()
            else:
                entries.add_to(links.at(about))

    def sum_ends_into(self, links: Links) -> None:
        """Add up the ends, by value."""
        entries = self._entries()
        while entries.advance():
            if self._about(entries.source, entries.target) == CYCLE_TIME:
                entries.add_to(links.at(self._values[value_in(entries.source)]))
            else:
                entries.skip()

    def count_into(self, table: "Table") -> None:
        entries, counts = self._entries(), table.counts
        while entries.advance():
            source, target, count = entries.source, entries.target, entries.count
            if table.has_arrivals and target >= VALUES:
                question = table.questions.get(about_arrivals(self._nodes[activity_in(target)]))
                if question is not None:
                    counts[table.place(question, self._values[value_in(target)])] += count
            question = table.questions.get(self._about(source, target))
            if question is None:
                entries.skip()
                continue
            at = table.place(question, self._values[value_in(source)])
            if not is_verdict(source):
                entries.count_beyond(table.cuts[question], counts, at)
                continue
            kind = target % OUTCOMES
            if kind == FULFILLED:
                counts[at] += count
            elif kind == TAKEN_BACK:
                counts[at] -= count
            else:
                counts[at + 1] += count
            entries.skip()


class Table:
    """Observations by question, column and level.

    Args:
        abouts: what each question is about.
        cuts: each question's buckets, in order.
        columns: for each question, the column of each value.
    """

    def __init__(
        self, abouts: list[int], cuts: list[list[int]], columns: list[list[int]], width: i64
    ) -> None:
        self.questions: Final = {about: place for place, about in enumerate(abouts)}
        self.has_arrivals: Final = any(key_of(EVICTED, 0) <= it < key_of(2, 0) for it in abouts)
        self.cuts: Final = [vec[i64](each) for each in cuts]
        self.counts: Final = vec[i64]([0] * int(len(abouts) * width * LEVELS))
        self._columns: Final = columns
        self._width: Final = width

    def place(self, question: i64, value: i64) -> i64:
        return (question * self._width + self._columns[question][value]) * LEVELS
