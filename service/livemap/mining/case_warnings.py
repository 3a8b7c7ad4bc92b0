"""What the map says when cases do not go as its settings assume. docs/mining.md has the limits."""

from collections.abc import Iterator
from functools import reduce
from operator import or_

from livemap.core.quoting import quote
from livemap.core.results import Notice
from livemap.core.state import Summary

_FEWEST_ENDED = 10
_NEARLY_ALL = 0.9

_FEWEST_REWOUND = 2
_REWOUND_SHARE = 0.0001
_FEWEST_TIED = 3
_EXACTLY_TIED_SHARE = 0.05
_TIED_SHARE = 0.45


def case_warnings(summaries: list[Summary]) -> Iterator[Notice]:
    yield from _about_ends(summaries)
    yield from _about_forgetting(summaries)
    yield from _about_copies(summaries)
    if unused := sum(summary.unused_starts for summary in summaries):
        yield Notice(
            "starts_unused",
            f"{unused:,} starts give no working or waiting time: they are after their step's "
            "completion, over ten years before it, or among very many that one case never "
            "completed. Check --start-timestamp or --lifecycle.",
        )


def _about_ends(summaries: list[Summary]) -> Iterator[Notice]:
    """A survey follows some cases, by a step or two. The rest of a process follows most."""
    sums: dict[str, tuple[int, int, int]] = {}
    for use in (use for summary in summaries for use in summary.after_ends.uses):
        ended, went_on, steps = sums.get(use.name, (0, 0, 0))
        sums[use.name] = (ended + use.ended, went_on + use.went_on, steps + use.steps)
    doubts = [
        f"{went_on:,} of the {ended:,} cases that {quote(name)} ended went on, with {steps:,} steps"
        for name, (ended, went_on, steps) in sorted(sums.items())
        if ended >= _FEWEST_ENDED
        and (went_on >= _NEARLY_ALL * ended or (2 * went_on > ended and steps >= 2 * went_on))
    ]
    if doubts:
        yield Notice(
            "cases_go_on",
            f"{'; '.join(doubts)}. Those steps are in the map, but in no cycle time, variant or "
            "rule. If they are part of the process, give its last step as --end-activity.",
        )


def _about_forgetting(summaries: list[Summary]) -> Iterator[Notice]:
    if returned := sum(summary.after_ends.returned for summary in summaries):
        forgotten = sum(summary.after_ends.forgotten for summary in summaries)
        yield Notice(
            "ended_forgotten",
            f"There was no room to remember {forgotten:,} ended cases. At least {returned:,} of "
            "them went on, and were counted as new cases. Raise --max-ended-cases, and "
            "--max-cases with it.",
        )


def _about_copies(summaries: list[Summary]) -> Iterator[Notice]:
    """A sorted file, or a clock that ticks by the day, shows copies only as ties.

    True ties are rare unless times are round, and they cling to a few activities.
    """
    every = [summary.copies for summary in summaries]
    checked, rewound = sum(c.checked for c in every), sum(c.rewound for c in every)
    tied, exactly = sum(c.tied for c in every), sum(c.tied_exactly for c in every)
    kinds = reduce(or_, (c.kinds for c in every)).bit_count()
    tied_kinds = reduce(or_, (c.tied_kinds for c in every)).bit_count()
    many_ties = exactly >= max(_FEWEST_TIED, _EXACTLY_TIED_SHARE * checked) or tied >= max(
        _FEWEST_TIED, _TIED_SHARE * checked
    )
    if rewound >= max(_FEWEST_REWOUND, _REWOUND_SHARE * checked) or (
        many_ties and 2 * tied_kinds > kinds
    ):
        yield Notice(
            "events_replayed",
            f"Of {checked:,} events that were checked, {rewound + tied:,} have the case, activity "
            "and time of an earlier one, and each was counted again. If they were delivered twice, "
            "name what tells an event apart with --event-id.",
        )
