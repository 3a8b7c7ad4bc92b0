"""From the tests' findings to changes with their figures."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from livemap.analyses.history.changes import rhythms
from livemap.analyses.history.changes.flow import AS_GOOD_AS_NONE, Found, flow_changes, settled_row
from livemap.analyses.history.changes.means import (
    LEAST_FACTOR,
    LEAST_SHIFT,
    rule_changes,
    speed_changes,
)
from livemap.analyses.history.changes.series import Series
from livemap.analyses.history.changes.weeks import Days
from livemap.analyses.history.compare import rule_change
from livemap.analyses.history.links import OUTSIDE, source_of, target_of
from livemap.analyses.history.period import PeriodMap, spelled
from livemap.analyses.history.results import ArcChange, ArcFigures, Change
from livemap.analyses.history.sums import SummedPane, by_age
from livemap.analyses.history.timeline import Span, Timeline
from livemap.times.days import DAY, WEEK

MOST_CHANGES = 20
MOST_ARCS = 8
_NEARBY_BLOCKS = 2
_WEEKLY_ARCS = 20
_MOST_RULES = 20
_NEARBY = 3 * DAY
_LEAST_MEAN = 1.1

_Group = list[tuple[Found, bool]]
"""Findings that are one change. Each says whether it is of speed."""


class _Draft(NamedTuple):
    before: Span
    after: Span
    arcs: list[ArcChange]


def find_changes(timeline: Timeline, panes: list[SummedPane]) -> list[Change]:
    """The latest that these panes show, the earliest first."""
    series = Series(by_age(panes, timeline.zone, timeline.horizon), timeline.node_count)
    if not series.keys:
        return []
    flows = list(flow_changes(series))
    speeds = [each for each in speed_changes(series) if _medians_differ(timeline, series, each)]
    rules = list(_rule_findings(timeline, series))
    changes: list[_Draft] = []
    if flows or speeds or rules:
        keys = [series.keys[each.columns[0]] for each in flows + speeds]
        fine = Series(panes, timeline.node_count, list(dict.fromkeys(keys)))
        found = [(each, False) for each in flows if _is_new_flow(series, fine, each)]
        found += [(each, True) for each in speeds if _is_new_speed(series, fine, each)]
        changes += _of_arcs(timeline, series, found)
        changes += _of_rules(
            timeline, series, [it for it in rules if _is_new_rate(series, fine, it)]
        )
    if (days := Days(panes, timeline.zone)).count >= 2 * 7:
        _add_weekly(timeline, series, days, changes)
    return [
        Change(spelled(after).since, spelled(before), spelled(after), arcs[:MOST_ARCS])
        for before, after, arcs in sorted(changes, key=lambda it: it.after.since)[-MOST_CHANGES:]
    ]


def _rule_findings(timeline: Timeline, series: Series) -> Iterator[Found]:
    for place, rule in enumerate(timeline.rules[:_MOST_RULES]):
        yield from rule_changes(series, place, rule.length, settled_row(series))


def _span(series: Series, since: int, until: int) -> Span:
    return Span(series.time(since), series.time(until))


def _times(series: Series, found: Found) -> tuple[int, int, int]:
    return series.time(found.since), series.time(found.at), series.time(found.until)


def _is_new_flow(series: Series, fine: Series, found: Found) -> bool:
    course = fine.shares_of(fine.keys.index(series.keys[found.columns[0]]))
    times = _times(series, found)
    is_batch = rhythms.is_between_batches(course, fine.of_events(), *times)
    return not (is_batch or rhythms.recurs(course, *times))


def _is_new_speed(series: Series, fine: Series, found: Found) -> bool:
    course = fine.times_of(fine.keys.index(series.keys[found.columns[0]]))
    times = _times(series, found)
    return not (
        rhythms.recurs(course, *times) or rhythms.fades_over_weeks(course, *times, LEAST_SHIFT)
    )


def _is_new_rate(series: Series, fine: Series, found: Found) -> bool:
    """Deadlines pass on weekends too, so only fulfilled cases show whether the process sleeps."""
    course, times = fine.violations_of(found.columns[0]), _times(series, found)
    fulfilled = course._replace(n=course.n - course.x / 100)
    return not (
        rhythms.fades_over_weeks(fulfilled, *times, math.inf) or rhythms.recurs(course, *times)
    )


def _medians_differ(timeline: Timeline, series: Series, found: Found) -> bool:
    """A mean of logarithms also moves with the share of a few very short durations."""
    key = series.keys[found.columns[0]]
    sides = (_span(series, found.since, found.at), _span(series, found.at, found.until))
    seconds = [PeriodMap(timeline, side, {source_of(key)}).figures(key).seconds for side in sides]
    medians = sorted(each.median for each in seconds if each)
    return len(medians) == len(sides) and medians[1] > LEAST_FACTOR * medians[0]


def _of_arcs(timeline: Timeline, series: Series, found: _Group) -> list[_Draft]:
    groups = _grouped(series, found)
    following = [*(group[0][0].at for group in groups[1:]), len(series.panes)]
    latest = list(zip(groups, following, strict=False))[-MOST_CHANGES:]
    return [_change(timeline, series, group, until) for group, until in latest]


def _grouped(series: Series, found: _Group) -> list[_Group]:
    """A change of flow leads its group, since it is placed more closely."""
    groups: list[_Group] = []
    for each in sorted(found, key=lambda each: (each[1], each[0].at)):
        block = series.blocks.searchsorted(each[0].at)
        for group in groups:
            lead = group[0][0]
            near = abs(series.blocks.searchsorted(lead.at) - block) <= _NEARBY_BLOCKS
            if each[1] and (near or lead.at <= each[0].at <= lead.until):
                group.append(each)
                break
        else:
            groups.append([each])
    return sorted(groups, key=lambda group: group[0][0].at)


def _change(timeline: Timeline, series: Series, group: _Group, until: int) -> _Draft:
    """The later side reaches to `until`, unless the change has faded by then."""
    named = [(series.keys[column], timed) for found, timed in group for column in found.columns]
    named = list(dict.fromkeys(named))[:MOST_ARCS]
    lead, sources = group[0][0], {source_of(key) for key, _ in named}
    seen_by = max(found.until for found, _ in group)
    before, at_first, after = (
        PeriodMap(timeline, _span(series, *rows), sources)
        for rows in ((lead.since, lead.at), (lead.at, seen_by), (lead.at, max(until, seen_by)))
    )
    if _size(before, after, *named[0]) < _size(before, at_first, *named[0]) / 2:
        after = at_first
    arcs = []
    for key, timed in named:
        was, now = before.figures(key), after.figures(key)
        arcs.append(ArcChange(*_ends(timeline, key), _kind(was, now, timed), was, now))
    return _Draft(before.span, after.span, arcs)


def _ends(timeline: Timeline, key: int) -> tuple[str | None, str | None]:
    return timeline.name(source_of(key)), timeline.name(target_of(key))


def _of_rules(timeline: Timeline, series: Series, found: list[Found]) -> Iterator[_Draft]:
    for each in found[-MOST_CHANGES:]:
        later = (
            other.at for other in found if other.columns == each.columns and other.at > each.at
        )
        until = max(min(later, default=len(series.panes)), each.until)
        for end in (until, each.until):
            spans = _span(series, each.since, each.at), _span(series, each.at, end)
            before, after = (PeriodMap(timeline, span, set()) for span in spans)
            if arc := rule_change(timeline, before, after, each.columns[0]):
                yield _Draft(before.span, after.span, [arc])
                break


def _add_weekly(timeline: Timeline, series: Series, days: Days, changes: list[_Draft]) -> None:
    """Those that the other tests have not found. An arc joins a change that is near it."""
    keys = [key for key in series.keys if OUTSIDE not in (source_of(key), target_of(key))]
    for key, weekly in days.of_arcs(keys[:_WEEKLY_ARCS]):
        near = (it for it in changes if abs(it.after.since - weekly.after.since) <= _NEARBY)
        draft = next((it for it in near if not it.arcs[0].rule), _Draft(*weekly[:2], []))
        was, now = (PeriodMap(timeline, span, {source_of(key)}).figures(key) for span in draft[:2])
        arc = ArcChange(*_ends(timeline, key), "slower" if weekly.rose else "faster", was, now)
        if not _is_known(weekly.after.since, arc, changes) and _shows(arc):
            changes += [] if draft.arcs else [draft]
            draft.arcs.append(arc)
    for place, rule in enumerate(timeline.rules[:_MOST_RULES]):
        for weekly in days.of_rule(place, rule.length):
            before, after = (PeriodMap(timeline, span, set()) for span in weekly[:2])
            found = rule_change(timeline, before, after, place)
            if found and not _is_known(weekly.after.since, found, changes):
                changes.append(_Draft(before.span, after.span, [found]))


def _shows(arc: ArcChange) -> bool:
    """Whether its figures bear it out."""
    was, now = arc.before.seconds, arc.after.seconds
    quick, slow = (was, now) if arc.kind == "slower" else (now, was)
    return bool(quick and slow and slow.mean > _LEAST_MEAN * quick.mean)


def _is_known(at: int, arc: ArcChange, changes: list[_Draft]) -> bool:
    nearby = (each for it in changes if abs(it.after.since - at) <= 2 * WEEK for each in it.arcs)
    same = (arc.source, arc.target, arc.rule, arc.kind)
    return any((each.source, each.target, each.rule, each.kind) == same for each in nearby)


def _size(before: PeriodMap, after: PeriodMap, key: int, timed: bool) -> float:
    was, now = before.figures(key), after.figures(key)
    if timed and was.seconds and now.seconds:
        return abs(math.log1p(now.seconds.median * 1000) - math.log1p(was.seconds.median * 1000))
    return abs(now.share - was.share)


def _kind(before: ArcFigures, after: ArcFigures, timed: bool) -> str:
    if timed and before.seconds and after.seconds:
        return "slower" if after.seconds.median > before.seconds.median else "faster"
    if before.share <= AS_GOOD_AS_NONE * after.share:
        return "appeared"
    return "vanished" if after.share <= AS_GOOD_AS_NONE * before.share else "shifted"
