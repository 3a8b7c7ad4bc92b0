"""What CSV, JSON Lines, Parquet and workbooks share: a header, and rows of cells under it."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import chain, islice
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from livemap.core.limits import MAX_NAME_LENGTH
from livemap.wire.dates import is_date, without_midnight
from livemap_producer.logs.columns import Columns, choose_columns, header_score
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import BadRow, Labels, LogError, Record, Records, quote

logger = logging.getLogger(__name__)

MAX_COLUMNS = 50_000

SAMPLE_ROWS = 200
"""How far down a header is looked for, and how many rows show what a column holds."""

Row: TypeAlias = tuple[int, list[str]]
"""A line number and the cells on that line."""


class Header(NamedTuple):
    score: int
    """How many of the case, the activity and the time it names."""
    line: int
    names: list[str]


def find_header(rows: Iterable[Row | BadRow], options: LogOptions) -> Header | None:
    """The first row that names most fields, else the first that is as full as most are."""
    filled = [
        (row[0], _sampled(row[1], MAX_COLUMNS + 1))
        for row in islice(rows, SAMPLE_ROWS)
        if not isinstance(row, BadRow) and any(map(str.strip, row[1]))
    ]
    if not filled:
        return None
    widths = [sum(map(bool, cells)) for _, cells in filled]
    usual = sorted(widths)[len(widths) // 2]
    headers = [Header(header_score(cells, options), line, cells) for line, cells in filled]
    best = max(headers, key=lambda header: header.score)
    if best.score >= 2:
        _check_above(best, [header for header in headers if header is not best])
        return best
    return next(header for header, width in zip(headers, widths, strict=True) if width >= usual)


def _sampled(cells: list[str], width: int) -> list[str]:
    """As much of a row as it takes to tell what it holds, since many rows are held at once."""
    return [cell.strip()[:MAX_NAME_LENGTH] for cell in cells[:width]]


def _check_above(header: Header, rows: list[Header]) -> None:
    """What stands above the header is left out as a title, so it must not be events."""
    below = next((row.names for row in rows if row.line > header.line), [])
    events = [
        row.line
        for row in rows
        if row.line < header.line and sum(map(bool, row.names)) >= 3
        if any(
            is_date(cell) and is_date(under) for cell, under in zip(row.names, below, strict=False)
        )
    ]
    if len(events) > 1:
        raise LogError(
            f"the header is on line {header.line}, below what look like events from line "
            f"{events[0]} on. Move it to the top"
        )
    if events:
        logger.warning("Line %d looks like an event, but is above the header: left out", events[0])


def read_table(
    header: list[str],
    rows: Callable[[], Iterator[Row | BadRow]],
    options: LogOptions,
    line_word: str = "line",
    rows_of: Callable[[set[int]], Iterator[Row]] | None = None,
) -> Records:
    """The events in `rows`, which are those under `header`. Cells are trimmed.

    A format stored by column also gives `rows_of`, which fills only the cells at some positions.
    """
    if options.classifier:
        raise LogError("only XES has classifiers: use --activity, where A+B joins two columns")
    if len(header) > MAX_COLUMNS:
        raise LogError(
            f"the header has more than the limit of {MAX_COLUMNS:,} columns. Check that each "
            "event is on a line of its own, or export fewer columns"
        )
    sample = [
        _sampled(row[1], len(header))
        for row in islice(rows(), SAMPLE_ROWS)
        if not isinstance(row, BadRow)
    ]
    columns = choose_columns(header, sample, options)
    names = ["+".join(header[at] for at in field) for field in columns]
    labels = Labels(names[0], names[1], names[2] or None, names[3] or None, names[4] or None)
    taken = zip(Labels._fields, names, strict=True)
    logger.info("Columns: %s", ", ".join(f"{role} {quote(name)}" for role, name in taken if name))

    if rows_of:
        rows = partial(rows_of, set(chain(*columns)))
    pick = _picker(columns)
    width = len(header)
    needed = max(columns.case + columns.activity + columns.time) + 1
    case_name, activity_name, *_ = pick([*header, ""])
    warned = False

    def read() -> Iterator[Record | BadRow]:
        nonlocal warned
        for row in rows():
            if isinstance(row, BadRow):
                yield row
                continue
            line, cells = row
            if len(cells) != width:
                if _is_blank(cells):
                    continue
                if len(cells) < needed or not _is_blank(cells[width:]):
                    yield _misshapen(line, cells, header)
                    continue
                if len(cells) < width and not warned:
                    warned = True
                    logger.warning(
                        "Line %d is the first with fewer fields than the header. "
                        "The last ones were taken as empty",
                        line,
                    )
                cells = cells[:width] + [""] * (width - len(cells))
            cells.append("")
            case, activity, time, resource, lifecycle = pick(cells)
            case, activity = case.strip(), activity.strip()
            if not case and _is_blank(cells):
                continue
            if activity.lstrip("\ufeff") == activity_name and case.lstrip("\ufeff") == case_name:
                continue  # The header again, where exports were put end to end.
            activity = activity.replace("\xa0", " ")  # Pasted from a web page; never meant.
            yield line, case, activity, time.strip(), resource.strip(), lifecycle.strip()

    return Records(read, labels, line_word)


def number_text(number: float) -> str:
    """A number as a person would have typed it: 12, not 12.0, and never with an exponent."""
    if number != number:  # NaN is how pandas writes a missing value.
        return ""
    return format(Decimal(repr(number)), "f").removesuffix(".0")


def _picker(columns: Columns) -> Callable[[list[str]], Sequence[str]]:
    """Takes the five fields from a row that has an extra, empty cell to stand for absent ones."""
    if all(len(field) <= 1 for field in columns):
        return itemgetter(*(field[0] if field else -1 for field in columns))

    def join(cells: list[str]) -> Sequence[str]:
        case, activity, time, *rest = ([cells[at].strip() for at in field] for field in columns)
        if len(time) > 1:
            time = [" ".join([without_midnight(time[0]), *time[1:]])] if all(time) else []
        return ["+".join(parts) if any(parts) else "" for parts in (case, activity, time, *rest)]

    return join


def _is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip()


def _misshapen(line: int, cells: list[str], header: list[str]) -> BadRow:
    counts = f"{len(cells)} fields, and the header has {len(header)}"
    if len(cells) < len(header):
        return BadRow(line, f"it is missing: the row has {counts}", header[len(cells)])
    return BadRow(line, f"the row has {counts}. A value with a separator in it needs quotes")
