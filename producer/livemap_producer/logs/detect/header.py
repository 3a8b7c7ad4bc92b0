"""Which of a table's first rows is its header."""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from livemap.times.dates import is_date
from livemap_producer.logs.detect.columns import header_score
from livemap_producer.logs.detect.margins import is_ruled_line
from livemap_producer.logs.detect.sample import SAMPLE_ROWS, trimmed
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import BadRow, LogError, Row

MAX_COLUMNS = 50_000


class Header(NamedTuple):
    score: int
    """How many of the case, the activity and the time it names."""
    line: int
    names: list[str]
    missing: bool = False
    """If so, `line` is the first row of events, and the names are the columns' numbers."""


def find_header(rows: Iterable[Row | BadRow], options: LogOptions) -> Header | None:
    """The first row that names most fields, else the first that is as full as most are."""
    filled = [
        (row[0], trimmed(row[1], MAX_COLUMNS + 1))
        for row in islice(rows, SAMPLE_ROWS)
        if not isinstance(row, BadRow) and any(map(str.strip, row[1]))
        if not is_ruled_line(row[1])
    ]
    if not filled:
        return None
    widths = [sum(map(bool, cells)) for _, cells in filled]
    usual = sorted(widths)[len(widths) // 2]
    headers = [Header(header_score(cells, options), line, cells) for line, cells in filled]
    first = next(header for header, width in zip(headers, widths, strict=True) if width >= usual)
    by_number = (options.case or "").replace("+", "").isdecimal()
    if not options.header or (by_number and _is_event(headers[0], headers)):
        numbers = [str(at + 1) for at in range(max(len(cells) for _, cells in filled))]
        return Header(header_score(numbers, options), headers[0].line, numbers, missing=True)
    best = max(headers, key=lambda header: header.score)
    if best.score >= 2:
        _check_above(best, [header for header in headers if header is not best])
        return best
    return first


def check_header(header: Header, rows: Iterable[Row | BadRow]) -> None:
    """Stop if the header is like the row under it, and so is the first event."""
    below = [Header(0, *row) for row in islice(rows, 1) if not isinstance(row, BadRow)]
    if header.score < 2 and _is_event(header, [header, *below]):
        raise LogError(
            f"the table seems to have no header, as line {header.line} looks like an event. Give "
            "--no-header and the columns' numbers, such as --case 1 --activity 2"
        )


def _is_event(row: Header, rows: list[Header]) -> bool:
    """Whether it has a date where the next row has one, or the last row if there is no other."""
    below = next((other for other in rows if other.line > row.line), row)
    return len(row.names) > 2 and _share_dates(row.names, below.names)


def _share_dates(cells: list[str], others: list[str]) -> bool:
    return any(is_date(cell) and is_date(other) for cell, other in zip(cells, others, strict=False))


def _check_above(header: Header, rows: list[Header]) -> None:
    """Stop if events stand above the header, where they would be left out as a title."""
    below = next((row.names for row in rows if row.line > header.line), [])
    events = [
        row.line
        for row in rows
        if row.line < header.line and sum(map(bool, row.names)) >= 3
        if _share_dates(row.names, below)
    ]
    if len(events) > 1:
        raise LogError(
            f"the header is on line {header.line}, below what look like events from line "
            f"{events[0]} on. Move it to the top"
        )
    if events:
        logger.warning("Line %d looks like an event, but is above the header: left out", events[0])
