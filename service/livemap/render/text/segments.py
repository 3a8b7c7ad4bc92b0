"""Segments and associations in words, for every view of them."""

import re
from decimal import Decimal
from typing import Final

from livemap.analyses.cases.results import Queue
from livemap.analyses.segments.attributes import OTHER_VALUES
from livemap.analyses.segments.numbers import next_band, plain
from livemap.analyses.segments.results import MOST_LATE, Association, Breakdown, Segment
from livemap.mining.snapshot import Snapshot
from livemap.render.text import times
from livemap.render.text.words import counted, estimate, percent, visible

DEADLINE: Final = re.compile(r"(->|→).*\swithin\s+\d[\w. ]*$")

_NOTABLE: Final = 0.01


def value_words(breakdown: Breakdown, segment: Segment) -> str:
    if not breakdown.is_number or segment.value in (OTHER_VALUES, "0"):
        return visible(segment.value)
    return f"{segment.value} to under {plain(next_band(Decimal(segment.value)))}"


def subject(association: Association) -> str:
    """What goes with the segment, as a sentence begins."""
    about = visible(association.about)
    if association.source is not None and association.target is not None:
        about = f"{visible(association.source)} → {visible(association.target)}"
    verb = "Missing the deadline" if DEADLINE.search(association.about) else "Breaking the rule"
    return {
        "backlog": f"The backlog at {about}",
        "violations": f"{verb} “{about}”",
        "slowed_arc": f"The slowing of {about}",
        "slow_arc": f"A slow {about}",
    }.get(association.outcome, "A slow case")


def counts(association: Association, snapshot: Snapshot) -> str:
    """What it rests on, such as "missed in 245 of 254 cases with A=b, and in 4 of 795 others"."""
    it, over = association, association.over
    own = f"{it.bad:,} of {it.of:,} {'steps' if it.source else 'cases'} with {visible(it.segment)}"
    others = f"{it.others_bad:,} of {it.others:,} others"
    when = times.span(it.period, times.zone_of(snapshot)) if it.period else ""
    if it.outcome == "backlog":
        return f"of those that came from {when}, {own} are still there, and {others}"
    what = "missed" if DEADLINE.search(it.about) else "broken"
    if over is not None:
        what = f"over {estimate(over)}" if over else "not instant"
    return f"{what} in {own}, and in {others}" + (when and f", from {when}")


def sentence(association: Association, snapshot: Snapshot) -> str:
    goes_with = f"{subject(association)} goes with {visible(association.segment)}"
    return f"{goes_with}: {counts(association, snapshot)}."


def by_question(snapshot: Snapshot) -> list[list[Association]]:
    """Those that answer the same question together, each group with its strongest first.

    Slow arcs are in order of the time at stake, since the clearest may be a matter of seconds.
    """
    groups: dict[tuple[object, ...], list[Association]] = {}
    for it in snapshot.associations:
        groups.setdefault((it.outcome, it.about, it.period), []).append(it)
    return sorted(groups.values(), key=lambda group: _at_stake(group[0]))


def _at_stake(it: Association) -> float:
    """0 for other outcomes, which come first."""
    excess = it.bad - it.of * it.others_bad / max(it.others, 1)
    return 1 / (1 + max(excess, 0) * (it.over or 0)) if it.outcome == "slow_arc" else 0


def strongest(snapshot: Snapshot, outcome: str, about: str) -> Association | None:
    found = (it for it in snapshot.associations if (it.outcome, it.about) == (outcome, about))
    return next(found, None)


def own_backlogs(snapshot: Snapshot) -> list[tuple[str, Queue]]:
    """Where only a segment has one: at each such activity, the segment that it goes with most."""
    queues = [*(each.queue() for each in snapshot.activities), *snapshot.cases.at_evicted]
    shared = {queue.name for queue in queues if queue.backlog}
    found: dict[str, tuple[str, Queue]] = {}
    every = (each for breakdown in snapshot.segments for each in breakdown.backlogs)
    for each in sorted(every, key=lambda each: -each.queue.stuck):
        named = strongest(snapshot, "backlog", each.queue.name)
        if each.queue.name not in found or (named and named.segment == each.segment):
            found[each.queue.name] = each.segment, each.queue
    return [each for name, each in found.items() if name not in shared]


def warnings(breakdown: Breakdown) -> list[str]:
    """What an attribute's segments leave out."""
    name, lines = visible(breakdown.name), []
    if breakdown.accuracy < 1:
        lines.append(f"The segments of {name} hold {percent(breakdown.accuracy)} of their steps.")
    if breakdown.without or breakdown.steps_without >= _NOTABLE:
        lines.append(
            f"With no {name}: {counted(breakdown.without, 'case')}, and "
            f"{percent(breakdown.steps_without)} of the steps."
        )
    if breakdown.late > MOST_LATE:
        lines.append(
            f"{percent(breakdown.late)} of the cases got their {name} after their first step, so "
            "it is not asked about cycle times and rules."
        )
    return lines
