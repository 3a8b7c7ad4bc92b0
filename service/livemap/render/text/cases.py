"""The cases analysis in words and rows, for every view of it."""

from datetime import datetime
from hashlib import blake2b
from heapq import nlargest
from itertools import groupby
from typing import Final

import msgspec

from livemap.analyses.cases.results import Queue, Variant, Variants
from livemap.analyses.cases.tracker import EXACT_CASES
from livemap.analyses.history.results import Period
from livemap.mining.cases.results import Case
from livemap.mining.snapshot import Snapshot
from livemap.render.simplify import Link
from livemap.render.text import times
from livemap.render.text.history import is_past
from livemap.render.text.words import (
    ABOUT,
    AT_LEAST,
    counted,
    duration,
    percent,
    statistic,
    visible,
)

_MOST_BACKLOGS: Final = 3


def is_analysed(snapshot: Snapshot) -> bool:
    return snapshot.cases.untracked is not None


def queues(snapshot: Snapshot) -> list[Queue]:
    """Every queue of waiting cases, in the map or not. Backlogs come first, then the longest."""
    held = [each.queue() for each in snapshot.activities if each.open]
    return sorted(
        [*held, *snapshot.cases.at_evicted],
        key=lambda each: (not each.backlog, -each.open, each.name),
    )


def backlogs(snapshot: Snapshot) -> list[Queue]:
    """The few largest backlogs."""
    return [queue for queue in queues(snapshot) if queue.backlog][:_MOST_BACKLOGS]


def ways_into_backlogs(snapshot: Snapshot) -> set[Link]:
    """The main link into each backlog, which no simplification should hide. It may be a start."""
    names = set() if is_past(snapshot) else {queue.name for queue in backlogs(snapshot)}
    links: set[Link] = set()
    for activity in snapshot.activities:
        if (name := activity.name) in names:
            ways: dict[Link, int] = {(None, name): activity.starts} if activity.starts else {}
            ways |= {
                (a.source, name): a.count for a in snapshot.arcs if a.target == name != a.source
            }
            links.update(nlargest(1, ways, key=ways.__getitem__))
    return links


def overdue(count: int | None, snapshot: Snapshot) -> str:
    """A count of overdue cases as text.

    Among very many open cases, it comes from a sample, and is marked as a lower bound.
    """
    if count is None:
        return "-"
    return f"{AT_LEAST if count and snapshot.cases.open > EXACT_CASES else ''}{count:,}"


def standing(open: int, running: int) -> str:
    """What the open cases at an activity are doing, or empty."""
    parts = {"waiting": open - running, "at work": running}
    return ", ".join(f"{count:,} {doing}" for doing, count in parts.items() if count)


def variant_mark(variants: Variants) -> str:
    """What goes before a variant's count. A dropped case counts under a path not wholly its own."""
    if variants.accuracy_floor < variants.accuracy:
        return ABOUT
    held = round(variants.accuracy * variants.observed)
    return AT_LEAST if held + variants.too_long < variants.observed else ""


def seconds_since(time: str | None, snapshot: Snapshot) -> float | None:
    """The seconds from a time to the one for which the snapshot speaks."""
    if time is None or snapshot.cases.as_of is None:
        return None
    elapsed = datetime.fromisoformat(snapshot.cases.as_of) - datetime.fromisoformat(time)
    return max(elapsed.total_seconds(), 0.0)


def wait(since: str | None, snapshot: Snapshot) -> str:
    seconds = seconds_since(since, snapshot)
    return "-" if seconds is None else duration(seconds)


def backlog_words(queue: Queue, snapshot: Snapshot) -> str:
    """What a backlog rests on. An earlier release's snapshot has only its overdue cases."""
    if not queue.stuck:
        return f"{overdue(queue.overdue, snapshot)} overdue"
    steps = ", ".join(map(visible, queue.waiting_for))
    since = times.moment(queue.stuck_since, times.zone_of(snapshot))
    return f"{queue.stuck:,} stuck, the first since {since}" + (steps and f", waiting for {steps}")


def learning(snapshot: Snapshot) -> str:
    """A sentence about where a backlog may go unseen, or empty."""
    if snapshot.cases.learning_until and snapshot.cases.open:
        return (
            "Still learning the week's rhythm, until "
            f"{times.short_moment(snapshot.cases.learning_until, times.zone_of(snapshot))}: "
            "only a sure backlog is raised."
        )
    names = [visible(queue.name) for queue in queues(snapshot) if queue.learning and queue.overdue]
    more = f" and {len(names) - _MOST_BACKLOGS:,} more" if len(names) > _MOST_BACKLOGS else ""
    listed = ", ".join(names[:_MOST_BACKLOGS]) + more
    return listed and f"Still learning what is usual at {listed}: only a sure backlog is raised."


def dates(snapshot: Snapshot) -> str:
    """The dates that the events cover, or empty."""
    first, last, zone = snapshot.first_event, snapshot.last_event, times.zone_of(snapshot)
    if last is None:
        return ""
    label = "" if zone is times.IN_UTC else f" ({visible(zone.name)})"
    if first is None:
        return f"until {times.day(last, zone)}{label}"
    if times.day(first, zone) == times.day(last, zone):
        return times.span(Period(first, last), zone)
    return f"{times.day(first, zone)} to {times.day(last, zone)}{label}"


def summary(snapshot: Snapshot) -> str:
    """One sentence for a caption, or empty."""
    cases = snapshot.cases
    if not (covered := dates(snapshot)):
        return ""
    parts = [f"{'The whole stream has events' if snapshot.period else 'Events'} {covered}"]
    if cases.open and not is_past(snapshot):
        parts.append(
            f"{counted(cases.open, 'open case')}, {overdue(cases.overdue or 0, snapshot)} overdue"
        )
    if cases.seconds:
        within = " in the period" if snapshot.period else ""
        parts.append(f"median cycle time {statistic(cases.seconds, 'median')}{within}")
    return "; ".join(parts) + "."


def steps(path: list[str]) -> list[str]:
    """Names to show, with a run of one activity as a single step."""
    runs = ((visible(name), len(list(run))) for name, run in groupby(path))
    return [name if length == 1 else f"{name} ({length} times)" for name, length in runs]


def route(path: list[str], most: int) -> str:
    """A path on one line, with the middle of a long one left out."""
    every = steps(path)
    if len(every) > most:
        left_out = f"… {len(every) - most + 1:,} more …"
        every[most - 3 : -2] = [left_out]
    return " → ".join(every)


def left_out_words(case: Case) -> str:
    """For a case whose last step does not directly follow its path."""
    if case.path is None:
        return "its earlier steps are not known"
    steps = "some steps" if case.left_out is None else counted(case.left_out - 1, "step")
    return f"{steps} left out: see --max-path"


def variant_id(variant: Variant) -> str:
    """An id for a variant, which stays the same when its rank changes."""
    return blake2b(msgspec.msgpack.encode(variant.path), digest_size=6).hexdigest()


def warnings(snapshot: Snapshot) -> list[str]:
    """What the cycle times and the variants leave out."""
    cases, variants, lines = snapshot.cases, snapshot.variants, []
    if variants and variants.accuracy < 1:
        lines.append(f"The variants held cover {percent(variants.accuracy)} of ended cases.")
    if variants and variants.too_long:
        lines.append(
            f"Longer than --max-path, and in no variant: {counted(variants.too_long, 'case')}."
        )
    if cases.untracked:
        lines.append(
            f"Left out, since their whole paths were not seen: {counted(cases.untracked, 'case')}."
        )
    if cases.unfollowed_steps:
        steps = counted(cases.unfollowed_steps, "step")
        lines.append(f"In no count of cases or rework, since the path was not kept: {steps}.")
    if cases.dropped:
        lines.append(
            f"Dropped while open: {counted(cases.dropped, 'case')}. Any that went on began anew."
        )
    return lines
