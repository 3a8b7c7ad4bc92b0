"""Several files, sheets or archive members as one log."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import duckdb

from livemap_producer.logs.detect.names import plain
from livemap_producer.logs.notes import logger
from livemap_producer.logs.records import BadRow, Labels, LogError, Record, Records, listing

LINES = 1 << 40
"""A line's number in the whole is its part's position times this, plus its number in the part."""

_SHARED = """
    SELECT count(*), min(first), arg_min(last, first) FROM (
        SELECT min(coalesce(part, 0)) AS first, max(coalesce(part, 0)) AS last FROM {}
        GROUP BY {} HAVING first < last)
"""


class Part(NamedTuple):
    name: str
    records: Records
    question: str | None = None
    """If livemap found it among others, and the user did not ask for it: how to choose."""


def joined(parts: Sequence[Part]) -> Records:
    """One part after the other. Cases with the same id are one case."""
    if len(parts) == 1:
        return parts[0].records
    names = [part.name for part in parts]
    logger.info(
        "One log of %d parts: %s", len(parts), ", ".join(names[:12]) + ", ..." * (len(names) > 12)
    )
    every = [part.records for part in parts]
    by_field = zip(*(records.labels for records in every), strict=True)
    case, activity, *rest = (next(filter(None, field), None) for field in by_field)
    labels = Labels(case or "", activity or "", *rest)
    _warn_of_other_columns(parts)

    def read() -> Iterator[Record | BadRow]:
        for at, part in enumerate(parts):
            start = at * LINES
            try:
                for record in part.records.read():
                    if isinstance(record, BadRow):
                        yield record._replace(line=start + record.line)
                    else:
                        yield start + record[0], *record[1:]
            except LogError as error:
                raise LogError(f"{part.name}: {error}") from None

    def locate(number: int, column: str | None) -> str:
        at, line = divmod(number, LINES)
        if column and column in labels:
            column = every[at].labels[labels.index(column)]
        return f"{parts[at].name}, {every[at].locate(line, column)}"

    return Records(
        read,
        labels,
        in_traces=all(records.in_traces for records in every),
        in_steps=all(records.in_steps for records in every),
        locate_in_part=locate,
        other_fields=every[0].other_fields,
    )


def _warn_of_other_columns(parts: Sequence[Part]) -> None:
    def main_columns(part: Part) -> list[str]:
        return [name for name in part.records.labels[:3] if name]

    first = parts[0]
    for part in parts:
        if list(map(plain, main_columns(part))) != list(map(plain, main_columns(first))):
            logger.warning(
                "%s was read by %s, and %s by %s. Check that they are parts of one log",
                first.name,
                listing(main_columns(first)),
                part.name,
                listing(main_columns(part)),
            )
            return


def check_overlap(database: duckdb.DuckDBPyConnection, events: str, parts: Sequence[Part]) -> None:
    """Say what the parts share. Stop if one that nobody asked for repeats another's events."""
    if len(parts) == 1:
        return
    query = _SHARED.format(events, "case_id, activity, instant")
    [(repeats, first, last)] = database.execute(query).fetchall()
    if repeats:
        problem = (
            f"{parts[last].name} repeats events of {parts[first].name} "
            f"(events in more than one part: {repeats:,})"
        )
        if question := parts[last].question or parts[first].question:
            raise LogError(f"{problem}, so {question}")
        logger.warning("%s. Each counts as often as it appears", problem)
    [(cases, _, _)] = database.execute(_SHARED.format(events, "case_id")).fetchall()
    logger.info("Cases that go on from one part to another: %s", f"{cases:,}")
