"""What CSV, JSON Lines, Parquet and workbooks share: a header, and rows of cells under it."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import islice
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from livemap_producer.logs.columns import choose_columns, header_score
from livemap_producer.logs.dates import without_midnight
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import BadRow, Labels, LogError, Record, Records, quote

logger = logging.getLogger(__name__)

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
        (row[0], [cell.strip() for cell in row[1]])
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
        return best
    return next(header for header, width in zip(headers, widths, strict=True) if width >= usual)


def read_table(
    header: list[str],
    rows: Callable[[], Iterator[Row | BadRow]],
    options: LogOptions,
    line_word: str = "line",
) -> Records:
    """The events in `rows`, which are those under `header`. Cells are trimmed."""
    if options.classifier:
        raise LogError("only XES has classifiers: use --activity, where A+B joins two columns")
    sample = [row[1] for row in islice(rows(), SAMPLE_ROWS) if not isinstance(row, BadRow)]
    columns = choose_columns(header, sample, options)
    names = ["+".join(header[at] for at in field) for field in columns]
    labels = Labels(names[0], names[1], names[2] or None, names[3] or None, names[4] or None)
    taken = zip(Labels._fields, names, strict=True)
    logger.info("Columns: %s", ", ".join(f"{role} {quote(name)}" for role, name in taken if name))

    width = len(header)
    needed = max(columns.case + columns.activity + columns.time) + 1
    # Each row gains an empty cell at its end, which stands for the fields that are absent.
    pick = itemgetter(*(field[0] if field else width for field in columns))
    if any(len(field) > 1 for field in columns):
        pick = _joiner(columns)  # type: ignore[assignment]
    first_names = tuple(map(str.strip, pick([*header, ""])[:2]))

    def read() -> Iterator[Record | BadRow]:
        for row in rows():
            if isinstance(row, BadRow):
                yield row
                continue
            line, cells = row
            if len(cells) != width:
                if (len(cells) < needed and "".join(cells).strip()) or any(
                    map(str.strip, cells[width:])
                ):
                    yield _misshapen(line, cells, header)
                    continue
                cells = cells[:width] + [""] * (width - len(cells))
            cells.append("")
            case, activity, time, resource, lifecycle = pick(cells)
            case, activity = case.strip(), activity.strip()
            if not case and not "".join(cells).strip():
                continue
            if activity == first_names[1] and case.lstrip("\ufeff") == first_names[0]:
                continue  # The header again, where exports were put end to end.
            yield line, case, activity, time.strip(), resource.strip(), lifecycle.strip()

    return Records(read, labels, line_word)


def number_text(number: float) -> str:
    """A number as a person would have typed it: 12, not 12.0, and never with an exponent."""
    if number != number:  # NaN is how pandas writes a missing value.
        return ""
    return format(Decimal(repr(number)), "f").removesuffix(".0")


def _joiner(columns: Sequence[Sequence[int]]) -> Callable[[list[str]], list[str]]:
    def pick(cells: list[str]) -> list[str]:
        fields = [[cells[at].strip() for at in field] for field in columns]
        if len(fields[2]) == 2:
            fields[2] = [f"{without_midnight(fields[2][0])} {fields[2][1]}"] * all(fields[2])
        return ["+".join(parts) if any(parts) else "" for parts in fields]

    return pick


def _misshapen(line: int, cells: list[str], header: list[str]) -> BadRow:
    counts = f"{len(cells)} fields, and the header has {len(header)}"
    if len(cells) < len(header):
        return BadRow(line, f"it is missing: the row has {counts}", header[len(cells)])
    return BadRow(line, f"the row has {counts}. A value with a separator in it needs quotes")
