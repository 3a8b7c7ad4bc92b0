"""Adding up the activities of several maps."""

from collections import defaultdict

from livemap.core.durations import Durations, merged_if_any
from livemap.core.packing import Unpacker
from livemap.core.state import HeldActivity, MapState
from livemap.mining.snapshot import Activity


def sum_activities(maps: list[MapState]) -> dict[str, Activity]:
    """The most frequent first, and then by name. They lack the analyses' fields."""
    parts: dict[str, list[HeldActivity]] = defaultdict(list)
    for state in maps:
        for held in state.activities:
            parts[held.name].append(held)
    followed = any(state.followed for state in maps)
    sums = [_sum(name, each, followed) for name, each in parts.items()]
    return {each.name: each for each in sorted(sums, key=lambda each: (-each.count, each.name))}


def _sum(name: str, parts: list[HeldActivity], followed: bool) -> Activity:
    count = starts = ends = cases = repeated_in = 0
    work: Durations | None = None
    for held in parts:
        count, starts, ends = count + held.count, starts + held.starts, ends + held.ends
        # An activity that was evicted has lost its cases' first visits, but not their repeats.
        cases += max(held.cases, held.repeated_in, 1)
        repeated_in += held.repeated_in
        if held.work:
            work = merged_if_any(work, Unpacker(held.work))
    return Activity(
        name,
        count,
        starts,
        ends,
        cases=cases if followed else None,
        repeated_in=repeated_in if followed else None,
        seconds=work.seconds() if work else None,
    )
