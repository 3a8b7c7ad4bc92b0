"""CSV and TSV, with any separator."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING

from livemap_producer.logs.formats.table import SAMPLE_ROWS, Header, Row, find_header, read_table
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import BadRow, LogError, Records
from livemap_producer.logs.text import Text

if TYPE_CHECKING:
    from _csv import Reader

_COMMON_SEPARATORS = ",;\t|"
_MAX_HEADER_LINES = 20
_MAX_FIELD = 1 << 24
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s', re.IGNORECASE)


def read_delimited(text: Text, options: LogOptions) -> Records:
    """The separator is the one under which some row reads best as a header."""
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_FIELD))
    head = text.head(1 << 18)
    hint = _EXCEL_HINT.match(head)
    stated = options.separator or (hint and hint[1])
    separator, header = _sniff(head, stated or _COMMON_SEPARATORS, options)
    if not stated and header.score < 2:
        others = "".join(sorted(set(re.findall(r'[^\w\r\n"]', head[:4096]))))
        other = _sniff(head, others or separator, options)
        if other[1].score >= 2:
            separator, header = other

    def rows() -> Iterator[Row | BadRow]:
        with text.open() as lines:
            yield from _split(islice(lines, header.line - 1, None), separator, header.line)

    return read_table(header.names, rows, options)


def _sniff(head: str, separators: str, options: LogOptions) -> tuple[str, Header]:
    lines = list(islice(io.StringIO(head, newline=""), SAMPLE_ROWS))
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


def _split(lines: Iterator[str], separator: str, header_line: int) -> Iterator[Row | BadRow]:
    """The rows under the header that `lines` begins with, each with the line it starts on."""
    reader = _reader(lines, separator, strict=True)
    try:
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
