"""From the partitions' counts to the rules whose worst case passes."""

from collections.abc import Iterator
from itertools import combinations
from typing import Final

import msgspec

from livemap.analyses.analysis import Part, let_others_run
from livemap.analyses.rules.discovery import pairs as kinds
from livemap.analyses.rules.discovery.pairs import ONE_WAY, Pair, unpack_pairs
from livemap.analyses.rules.discovery.short_list import short_list
from livemap.analyses.rules.discovery.state import LANES, ActivityCounts, Section
from livemap.analyses.rules.results import Declare, DeclareRule
from livemap.analyses.rules.templates import TEMPLATES

MOST_ACTIVITIES: Final = 400
"""Rules name only this many, the most frequent: their number grows with its square."""

_ORDER: Final = {name: place for place, name in enumerate(TEMPLATES)}
_ROUNDING: Final = 1e-9


class _PairSum:
    """`counts` are as a `Pair`'s. Up to `slack` more cases than `both` may hold the two."""

    def __init__(self) -> None:
        self.both = 0
        self.slack = 0
        self.counts = [0] * 2 * ONE_WAY

    def add(self, pair: Pair, turned: bool) -> None:
        self.both += pair.both
        self.slack += pair.slack
        for place in range(2 * ONE_WAY):
            self.counts[(place + ONE_WAY * turned) % (2 * ONE_WAY)] += pair.counts[place]


class _Judge:
    """Collects the rules that pass, whatever the cases that were not counted were like."""

    def __init__(self, sections: list[Section]) -> None:
        self.cases = sum(section.cases for section in sections)
        self._unread = sum(section.unread for section in sections)
        self._dropped = sum(section.dropped for section in sections)
        self._confidence = sections[0].min_confidence
        self._support = sections[0].min_support
        self.rules: list[DeclareRule] = []

    def is_supported(self, fulfilled: int) -> bool:
        # A dropped case that went on was counted with only the rest of its path.
        least = self._support * (self.cases + self._unread)
        return max(fulfilled - self._dropped, 0) + _ROUNDING >= least

    def is_confident(self, activated: int, fulfilled: int) -> bool:
        least = self._confidence * (activated + self._unread)
        return max(fulfilled - self._dropped, 0) + _ROUNDING >= least

    def offer(
        self, template: str, names: list[str], activated: int, fulfilled: int, slack: int = 0
    ) -> None:
        if self.is_confident(activated, fulfilled) and self.is_supported(fulfilled):
            exact = not (slack or self._unread or self._dropped)
            self.rules.append(DeclareRule(template, names, activated, fulfilled, exact, True))


def report(parts: list[Part]) -> Declare:
    sections = [msgspec.msgpack.decode(part.section, type=Section) for part in parts]
    judge = _Judge(sections)
    supported = [each for each in _sum_activities(sections) if judge.is_supported(each.cases)]
    activities = sorted(supported[:MOST_ACTIVITIES], key=lambda each: each.name)
    for activity in activities:
        for template, fulfilled in _unary(activity, judge.cases):
            judge.offer(template, [activity.name], judge.cases, fulfilled)
    sums = _sum_pairs(sections, parts, [activity.name for activity in activities])
    for (one, other), pair in sums.items():
        let_others_run()
        _offer_one_way(judge, activities[one], activities[other], pair, 0)
        _offer_one_way(judge, activities[other], activities[one], pair, ONE_WAY)

    rules = judge.rules
    for place in short_list(rules):
        rules[place] = msgspec.structs.replace(rules[place], hidden=False)
    places = {activity.name: place for place, activity in enumerate(activities)}
    rules.sort(key=lambda rule: _rank(rule, judge.cases, places))
    observed = sum(section.observed for section in sections)
    return Declare(
        cases=judge.cases,
        rules=rules,
        min_confidence=sections[0].min_confidence,
        min_support=sections[0].min_support,
        unread=sum(section.unread + section.dropped for section in sections),
        budget_used=sum(section.pairs for section in sections),
        accuracy=sum(section.held for section in sections) / observed if observed else 1.0,
        unlisted_activities=len(supported) - len(activities),
    )


def _rank(rule: DeclareRule, cases: int, places: dict[str, int]) -> int:
    """One number, since half a million tuples take seconds to sort, and no other thread runs."""
    let_others_run()
    # "At most once" holds of most cases only because they lack the activity.
    rank = (2 * rule.hidden + (rule.template == "absence2")) * (cases + 1) + cases - rule.fulfilled
    rank = rank * len(_ORDER) + _ORDER[rule.template]
    rank = rank * len(places) + places[rule.activities[0]]
    return rank * len(places) + places[rule.activities[-1]]


def _sum_activities(sections: list[Section]) -> list[ActivityCounts]:
    """The most frequent first."""
    sums: dict[str, ActivityCounts] = {}
    for section in sections:
        for each in section.activities:
            total = sums.setdefault(each.name, ActivityCounts(each.name))
            total.cases += each.cases
            total.once += each.once
            total.first += each.first
            total.last += each.last
    return sorted((s for s in sums.values() if s.cases), key=lambda s: (-s.cases, s.name))


def _sum_pairs(
    sections: list[Section], parts: list[Part], names: list[str]
) -> dict[tuple[int, int], _PairSum]:
    """Of every two of these names, by their places."""
    places = {name: place for place, name in enumerate(names)}
    sums = {two: _PairSum() for two in combinations(range(len(names)), 2)}
    for section, part in zip(sections, parts, strict=True):
        wanted = [
            (n, a, places[a.name]) for n, a in enumerate(section.activities) if a.name in places
        ]
        for index, (number, b, b_place) in enumerate(wanted):
            let_others_run()
            held = {int(pair.a): pair for pair in unpack_pairs(part.pages[number], number)}
            for earlier, a, a_place in wanted[:index]:
                total = sums[min(a_place, b_place), max(a_place, b_place)]
                if (pair := held.get(earlier)) is not None:
                    total.add(pair, a_place > b_place)
                elif a.lost and b.lost:
                    total.slack += min(
                        a.lost[number % LANES], b.lost[earlier % LANES], a.cases, b.cases
                    )
    return sums


def _unary(activity: ActivityCounts, cases: int) -> Iterator[tuple[str, int]]:
    yield "existence", activity.cases
    yield "absence", cases - activity.cases
    yield "absence2", cases - activity.cases + activity.once
    yield "exactly_one", activity.once
    yield "init", activity.first
    yield "end", activity.last


def _offer_one_way(
    judge: _Judge, a: ActivityCounts, b: ActivityCounts, pair: _PairSum, way: int
) -> None:
    names, both, counts = [a.name, b.name], pair.both, pair.counts[way : way + ONE_WAY]
    slack = min(pair.slack, a.cases - both, b.cases - both)
    either = a.cases + b.cases - both
    judge.offer("responded_existence", names, a.cases, both, slack)
    judge.offer("response", names, a.cases, counts[kinds.RESPONSE], slack)
    judge.offer("alternate_response", names, a.cases, counts[kinds.ALTERNATE_RESPONSE], slack)
    judge.offer("chain_response", names, a.cases, counts[kinds.CHAIN_RESPONSE], slack)
    judge.offer("precedence", names, b.cases, counts[kinds.PRECEDENCE], slack)
    judge.offer("alternate_precedence", names, b.cases, counts[kinds.ALTERNATE_PRECEDENCE], slack)
    judge.offer("chain_precedence", names, b.cases, counts[kinds.CHAIN_PRECEDENCE], slack)
    judge.offer("succession", names, either, counts[kinds.SUCCESSION], slack)
    if way == 0:
        judge.offer("co_existence", names, either, both, slack)

    # For a negative rule, the worst is that every case of the slack held both. It must hold from
    # both sides, or a rare activity would exclude all others.
    either, met = either - slack, both + slack
    if judge.is_confident(a.cases, a.cases - met) and judge.is_confident(b.cases, b.cases - met):
        judge.offer("not_responded_existence", names, a.cases, a.cases - met, slack)
        if way == 0:
            judge.offer("not_co_existence", names, either, either - met, slack)
    met -= counts[kinds.NOT_SUCCESSION]
    if judge.is_confident(a.cases, a.cases - met) and judge.is_confident(b.cases, b.cases - met):
        judge.offer("not_response", names, a.cases, a.cases - met, slack)
        judge.offer("not_precedence", names, b.cases, b.cases - met, slack)
        judge.offer("not_succession", names, either, either - met, slack)
