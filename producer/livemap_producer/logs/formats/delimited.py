"""CSV and TSV, with any separator."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

from livemap_producer.logs.detect.header import Header, check_header, find_header
from livemap_producer.logs.detect.sample import SAMPLE_ROWS
from livemap_producer.logs.files.text import MAX_LINE_LENGTH, Text
from livemap_producer.logs.formats.table import read_table
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import BadRow, LogError, Records, Row

if TYPE_CHECKING:
    from _csv import Reader

_COMMON_SEPARATORS = ",;\t|"
_MAX_HEADER_LINES = 20
_HEAD_LENGTH = 1 << 18
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s', re.IGNORECASE)
_ESCAPE = re.compile(r'\\(["\\])')


def read_delimited(text: Text, options: LogOptions, file: str = "") -> Records:
    """The records of a CSV file.

    The separator is the one under which some row reads best as a header.
    """
    # Out of reach, so that a long field meets the limit that has a name.
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_LINE_LENGTH))
    lines = _first_lines(text)
    head = text.head(4096)
    hint = _EXCEL_HINT.match(head)
    stated = options.separator or (hint and hint[1])
    separator, header = _sniff(lines, stated or _COMMON_SEPARATORS, options)
    if not stated and header.score < 2:
        others = "".join(sorted(set(re.findall(r'[^\w\r\n"]', head))))
        other = _sniff(lines, others or separator, options)
        if other[1].score >= 2:
            separator, header = other

    def rows(backslashes: bool = False) -> Iterator[Row | BadRow]:
        lines: Iterator[str] = islice(text.lines(), header.line - 1, None)
        return _split(map(_doubled, lines) if backslashes else lines, separator, header)

    if text.contains('\\"') and _fit_with_backslashes(rows, len(header.names)):
        logger.info('A backslash before a quote was read as an escape, as in \\"')
        rows = partial(rows, True)
    check_header(header, rows())
    return read_table(header.names, rows, options, printed=True, file=file)


def _doubled(line: str) -> str:
    """A line with backslashes for escapes, as standard CSV."""
    return _ESCAPE.sub(lambda match: '""' if match[1] == '"' else match[1], line)


def _fit_with_backslashes(rows: Callable[[bool], Iterator[Row | BadRow]], width: int) -> bool:
    """Whether fewer rows are bad that way. In standard CSV a field may end in a backslash."""

    def misfits(backslashes: bool) -> float:
        try:
            return sum(isinstance(it, BadRow) or len(it[1]) > width for it in rows(backslashes))
        except LogError:
            return float("inf")

    standard = misfits(False)
    return standard > 0 and misfits(True) < standard


def _first_lines(text: Text) -> list[str]:
    lines, length = [], 0
    for line in islice(text.lines(), SAMPLE_ROWS):
        lines.append(line)
        length += len(line)
        if length > _HEAD_LENGTH:
            break
    return lines


def _sniff(lines: list[str], separators: str, options: LogOptions) -> tuple[str, Header]:
    found = []
    for separator in separators:
        # Afresh from each line, so that a stray quote in a title cannot swallow the header.
        rows = (
            (at + 1, next(_reader(lines[at : at + _MAX_HEADER_LINES], separator, strict=False)))
            for at in range(len(lines))
        )
        if header := find_header(rows, options):
            found.append((separator, header))
    if not found:
        raise LogError("the file is empty")
    return max(found, key=lambda pair: (pair[1].score, len(pair[1].names)))


def _reader(lines: Iterable[str], separator: str, strict: bool) -> "Reader":
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _split(lines: Iterator[str], separator: str, header: Header) -> Iterator[Row | BadRow]:
    """The rows under the header that `lines` begins with, each with the line it starts on."""
    line = header_line = header.line

    def within_limit() -> Iterator[str]:
        start = length = 0
        for text in lines:
            if start != line:
                start, length = line, 0
            length += len(text)
            if length > MAX_LINE_LENGTH:
                raise LogError(
                    f"line {line}: the row is longer than the limit of {MAX_LINE_LENGTH:,} "
                    "characters. Check that a quote that opens here is closed"
                )
            yield text

    reader = _reader(within_limit(), separator, strict=True)
    try:
        if not header.missing:
            next(reader)
    except csv.Error:
        raise LogError(f"line {header_line}: a quote in the header is out of place") from None
    line = header_line + reader.line_num
    while True:
        try:
            for cells in reader:
                yield line, cells
                line = header_line + reader.line_num
        except csv.Error:
            if header_line + reader.line_num > line + 1:
                # Skipping this would take an unknown number of good rows with it.
                raise LogError(f"line {line}: a quote opens here and is not closed") from None
            yield BadRow(line, 'a quote is out of place or not closed. Inside quotes, write ""')
            line += 1
        else:
            return
