"""What the map says when a budget has cost it something."""

from collections.abc import Iterator

from livemap.core.limits import case_bytes_for, name_bytes_for
from livemap.core.names import UNNAMED_NAME
from livemap.core.results import Notice
from livemap.core.state import Summary


def budget_warnings(summaries: list[Summary]) -> Iterator[Notice]:
    if settings := next((s.settings for s in summaries if _misses_target(s)), None):
        yield Notice(
            "budget_reached",
            f"The budget of {settings.budget:,} is too small for an accuracy of "
            f"{settings.accuracy:g}: raise --budget.",
        )
    if settings := next((s.settings for s in summaries if s.names_refused), None):
        size = _megabytes(settings.name_bytes or name_bytes_for(settings.budget))
        yield Notice(
            "too_many_names",
            f"The names have outgrown their {size} in a partition. Rare ones leave the map, or "
            f"stand as “{UNNAMED_NAME}” for waiting cases and are in no arc, variant or period. "
            f"Check that --{settings.nodes} names no text with ids in it, or raise --name-bytes.",
        )
    if settings := next((s.settings for s in summaries if s.crowded_out), None):
        size = _megabytes(settings.case_bytes or case_bytes_for(settings.max_cases))
        yield Notice(
            "cases_too_large",
            f"Open cases' ids and paths have outgrown their {size} in a partition, so the "
            f"{sum(s.crowded_out for s in summaries):,} longest idle were dropped. Check that "
            "--case names a short id and that cases end, lower --max-path, or raise --case-bytes.",
        )


def _misses_target(summary: Summary) -> bool:
    target, held = summary.settings.accuracy or 0, summary.map
    full = held.capacity >= summary.settings.budget
    return full and held.observed > 0 and held.held / held.observed < target


def _megabytes(size: int) -> str:
    return f"{size / 1e6:g} MB"
