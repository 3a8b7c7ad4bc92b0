"""A made-up click stream. By default it has the size of BPIC 2016, and none of its data."""

import random
from collections.abc import Iterator
from itertools import accumulate

EVENTS = 7_200_000
CASES = 660_000
_LINKS = 20
"""Activities that may follow each one."""


def synthetic_clicks(
    events: int = EVENTS,
    cases: int = CASES,
    activities: int = 600,
    *,
    open_cases: int = 300,
    phases: int = 1,
    seed: int = 0,
) -> Iterator[tuple[str, str, bool]]:
    """Exactly `events` events of `cases` cases, as (case id, activity, end).

    Each case is a random walk, and both activities and their links are popular by Zipf's law.
    The defaults give about 12,000 arcs and 300 open cases, which is what the paper's memory
    figures for BPIC 2016 imply. Each phase after the first redraws the links of half of the
    activities.
    """
    chance = random.Random(seed)
    names = [f"synthetic page {number}" for number in range(activities)]
    popularity = _zipf(activities, 1.0)
    preference = _zipf(min(_LINKS, activities), 1.5)
    links = {name: _links(chance, names) for name in names}
    cuts = [0, *sorted(chance.sample(range(1, events), cases - 1)), events]
    running: list[tuple[str, str, int]] = []
    begun = 0
    for index in range(events):
        if index * phases % events < phases and index > 0:
            for name in chance.sample(names, activities // 2):
                links[name] = _links(chance, names)
        if len(running) < open_cases and begun < cases:
            case, left = f"synthetic-{begun}", cuts[begun + 1] - cuts[begun]
            (activity,) = chance.choices(names, cum_weights=popularity)
            begun += 1
        else:
            case, last, left = running.pop(chance.randrange(len(running)))
            (activity,) = chance.choices(links[last], cum_weights=preference)
        if left > 1:
            running.append((case, activity, left - 1))
        yield case, activity, left == 1


def _zipf(size: int, exponent: float) -> list[float]:
    return list(accumulate(1 / rank**exponent for rank in range(1, size + 1)))


def _links(chance: random.Random, names: list[str]) -> list[str]:
    """Where an activity leads, likeliest first: mostly to popular activities."""
    # Sorting by exponential draws samples by weight without replacement.
    order = sorted(range(len(names)), key=lambda rank: chance.expovariate(1 / (rank + 1)))
    return [names[rank] for rank in order[:_LINKS]]
