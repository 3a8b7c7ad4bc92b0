"""What differs between two periods, or between two segments."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from msgspec.structs import replace

from livemap.analyses.history import shifts
from livemap.analyses.history.links import source_of, target_of
from livemap.analyses.history.period import PeriodMap, spelled
from livemap.analyses.history.results import ArcChange, ArcFigures, Comparison
from livemap.analyses.history.sums import sum_totals
from livemap.analyses.history.timeline import Span, Timeline
from livemap.core.durations import Durations
from livemap.core.verdicts import RuleName
from livemap.times.days import DAY

_LEAST_GROWTH = 1.2
_DEVIATIONS = 3
_LEAST_SLOWING = 1.5
_FEWEST_DURATIONS = 10
_SHORTEST = 0.001
_BY_CHANCE = 0.05
_LEAST_TAIL = 1.2
_UNLIKE = 1.12
_FEWEST_EVENTS = 100
_FEWEST_EXPECTED = 3


def compare(timeline: Timeline, before: PeriodMap, after: PeriodMap) -> Comparison:
    """Rules, and then the largest differences first. Counts are compared by the day."""
    _allow_for_rhythm(timeline, before, after)
    _allow_for_rhythm(timeline, after, before)
    found, later = [], after.days / (before.days + after.days)
    for key in sorted({*before.keys(), *after.keys()}):
        was, now = before.figures(key), after.figures(key)
        source, target = timeline.name(source_of(key)), timeline.name(target_of(key))
        times = _in_time(partial(before.durations, key), partial(after.durations, key), was, now)
        for kind, size in (*_in_count(was, now, later), *times):
            found.append((size, ArcChange(source, target, kind, was, now)))
    found.sort(key=lambda each: -each[0])
    rules = (rule_change(timeline, before, after, rule) for rule in range(len(timeline.rules)))
    arcs = [*filter(None, rules), *(arc for _, arc in found)]
    return Comparison(spelled(before.span), before.totals.events, before.totals.accuracy(), arcs)


def compare_segments(other: PeriodMap, this: PeriodMap, called: str) -> Comparison:
    """As `compare`. Segments differ in size, so counts are compared by their source's."""
    links = {side.ends_of(key): None for side in (this, other) for key in sorted(side.keys())}
    found = []
    for link in links:
        was, now = other.figures(other.key(*link)), this.figures(this.key(*link))
        before, after = (partial(side.durations, side.key(*link)) for side in (other, this))
        for kind, size in (*_in_share(was, now), *_in_time(before, after, was, now)):
            found.append((size, ArcChange(*link, kind, was, now, of_segments=True)))
    found.sort(key=lambda each: -each[0])
    places = other.timeline.rule_places
    rules = (
        _rule_change(rule, other.violations(places[rule.text]), this.violations(place))
        for place, rule in enumerate(this.timeline.rules)
        if rule.text in places
    )
    arcs = [replace(it, of_segments=True) for it in rules if it] + [arc for _, arc in found]
    totals = other.totals
    return Comparison(spelled(other.span), totals.events, totals.accuracy(), arcs, called)


def _in_share(was: ArcFigures, now: ArcFigures) -> Iterator[tuple[str, float]]:
    if not (was.of and now.of):
        return
    deviations = abs(shifts.deviations(was.count, was.of, now.count, now.of))
    expected = (was.count + now.count) * min(was.of, now.of) / (was.of + now.of)
    if deviations < _DEVIATIONS + 1 or expected < _FEWEST_EXPECTED:
        return
    if not (was.count and now.count):
        yield "appeared" if now.count else "vanished", deviations
    elif _apart(was.share, now.share) >= _LEAST_GROWTH:
        yield "grew" if now.share > was.share else "shrank", deviations


def _allow_for_rhythm(timeline: Timeline, cut: PeriodMap, whole: PeriodMap) -> None:
    """Where the events cover only a part of a period, the same part of the other says how much.

    So an office's week that has reached Friday night is a whole week, and not five days.
    """
    length, shift = cut.span.until - cut.span.since, whole.span.since - cut.span.since
    covered = max(cut.span.since, timeline.first_event), min(cut.span.until, timeline.end)
    if _apart(max(length, 1) / DAY, whole.days) > _UNLIKE or whole.totals.events < _FEWEST_EVENTS:
        return
    same_part = timeline.widened(Span(covered[0] + shift, covered[1] + shift))
    same_part = Span(max(same_part.since, whole.span.since), min(same_part.until, whole.span.until))
    share = int(sum_totals(timeline.within(same_part)).events) / int(whole.totals.events)
    if share and _apart(share * length / DAY, cut.days) > _UNLIKE:
        cut.days = share * length / DAY


def rule_change(
    timeline: Timeline, before: PeriodMap, after: PeriodMap, rule: int
) -> ArcChange | None:
    """If the rule at this place in the timeline's is clearly broken more often, or less."""
    return _rule_change(timeline.rules[rule], before.violations(rule), after.violations(rule))


def _rule_change(name: RuleName, was: ArcFigures, now: ArcFigures) -> ArcChange | None:
    if not (was.of and now.of and shifts.is_large(was.share, now.share)):
        return None
    if abs(shifts.deviations(was.count, was.of, now.count, now.of)) < _DEVIATIONS:
        return None
    if max(was.count, now.count) < _DEVIATIONS:
        return None
    kind = "worse" if now.share > was.share else "better"
    return ArcChange(name.source, name.target, kind, was, now, name.text)


def _in_count(was: ArcFigures, now: ArcFigures, later: float) -> Iterator[tuple[str, float]]:
    """With its size in standard deviations, roughly. `later` is that side's share of the time."""
    both = was.count + now.count
    deviations = abs(now.count - both * later) / math.sqrt(both * later * (1 - later))
    if not was.count or not now.count:
        if (later if now.count else 1 - later) ** both < _BY_CHANCE:
            yield "appeared" if now.count else "vanished", deviations
    elif deviations >= _DEVIATIONS and _apart(was.per_day, now.per_day) >= _LEAST_GROWTH:
        yield "grew" if now.per_day > was.per_day else "shrank", deviations


def _in_time(
    before: Callable[[], Durations],
    after: Callable[[], Durations],
    was: ArcFigures,
    now: ArcFigures,
) -> Iterator[tuple[str, float]]:
    """In the median, or else in some of the steps."""
    fewer = min(was.count, now.count)
    if not was.seconds or not now.seconds or fewer < _FEWEST_DURATIONS:
        return
    factor = _apart(*(max(each.median, _SHORTEST) for each in (was.seconds, now.seconds)))
    # The median of a few durations strays further.
    if factor >= max(_LEAST_SLOWING, 1 + 6 / math.sqrt(fewer)):
        slower = now.seconds.median > was.seconds.median
        yield "slower" if slower else "faster", math.log(min(factor, 10)) * math.sqrt(fewer)
    elif _apart(*(max(each.mean, _SHORTEST) for each in (was.seconds, now.seconds))) >= _LEAST_TAIL:
        slower = now.seconds.mean > was.seconds.mean
        quick, slow = (before, after) if slower else (after, before)
        share, deviations = shifts.slowed(quick(), slow())
        if share >= shifts.LEAST_MOVED and deviations >= _DEVIATIONS + 1:
            yield "slower" if slower else "faster", deviations


def _apart(one: float, other: float) -> float:
    return max(one, other) / min(one, other)
