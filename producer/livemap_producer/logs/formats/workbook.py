"""Spreadsheets (xlsx, and also xls, xlsb and ods), read by calamine."""

import io
import logging
from collections.abc import Iterator
from functools import partial

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from livemap_producer.logs.formats.table import Row, find_header, number_text, read_table
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import LogError, Records, listing, quote
from livemap_producer.logs.source import Source

logger = logging.getLogger(__name__)


def read_workbook(source: Source, options: LogOptions) -> Records:
    """The sheet is the one that the options name, else the only one that looks like a log."""
    sheets = _sheets(source, options.sheet)
    headers = {
        name: header
        for name, sheet in sheets.items()
        if (header := find_header(_rows(sheet, 0), options))
    }
    if not headers:
        raise LogError("the sheet is empty" if options.sheet else "the workbook is empty")
    best = max(header.score for header in headers.values())
    logs = [name for name, header in headers.items() if header.score == best]
    if len(logs) > 1:
        raise LogError(f"the log could be on any of {listing(logs)}: choose with --sheet")
    [name] = logs
    logger.info("Sheet: %s", quote(name))
    header = headers[name]
    return read_table(header.names, partial(_rows, sheets[name], header.line), options, "row")


def _sheets(source: Source, wanted: str | None) -> dict[str, CalamineSheet]:
    with source.open() as stream:
        content = io.BytesIO(stream.read())
    try:
        book = CalamineWorkbook.from_filelike(content)
        names = [it.name for it in book.sheets_metadata if it.typ == SheetTypeEnum.WorkSheet]
        chosen = [name for name in names if not wanted or name.casefold() == wanted.casefold()]
        if wanted and not chosen:
            raise LogError(f"--sheet {quote(wanted)} is not a sheet. There are {listing(names)}")
        return {name: book.get_sheet_by_name(name) for name in chosen}
    except CalamineError as error:
        raise LogError(f"the workbook is damaged or has a password ({error})") from None


def _rows(sheet: CalamineSheet, after: int) -> Iterator[Row]:
    if sheet.start is None:
        return
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > after:
            yield number, [_text(cell) for cell in cells]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    if isinstance(cell, bool):
        return str(cell).upper()
    return str(cell)
