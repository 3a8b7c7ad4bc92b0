"""Spreadsheets (xlsx, and also xls, xlsb and ods), read by calamine."""

import io
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from functools import partial

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from livemap.core.quoting import quote
from livemap_producer.logs.cells import number_text
from livemap_producer.logs.detect.header import check_header, find_header
from livemap_producer.logs.files.source import Source
from livemap_producer.logs.formats.table import read_table
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import LogError, Records, Row, listing


def log_sheets(
    source: Source, options: LogOptions, file: str = ""
) -> dict[str, Callable[[LogOptions], Records]]:
    """A reader for each sheet that the options name, else for each that looks most like a log."""
    sheets = _sheets(source, options.sheet)
    scores = {
        name: header.score
        for name, sheet in sheets.items()
        if (header := find_header(_rows(sheet, 0), options))
    }
    if not scores:
        raise LogError("the sheet is empty" if options.sheet else "the workbook is empty")
    best = 0 if options.sheet else max(scores.values())
    logs = [name for name, score in scores.items() if score >= best]
    if unread := [name for name in scores if name not in logs]:
        logger.warning(
            "Sheets left unread, as they lack the columns of %s: %s. --sheet chooses",
            quote(logs[0]),
            listing(unread),
        )
    if len(logs) == 1:
        logger.info("Sheet: %s", quote(logs[0]))
    return {name: partial(_read_sheet, sheets[name], file) for name in logs}


def _read_sheet(sheet: CalamineSheet, file: str, options: LogOptions) -> Records:
    header = find_header(_rows(sheet, 0), options)
    if header is None:
        raise LogError("the sheet is empty")
    rows = partial(_rows, sheet, header.line - header.missing)
    check_header(header, rows())
    return read_table(header.names, rows, options, "row", printed=True, file=file)


def _sheets(source: Source, wanted: str | None) -> dict[str, CalamineSheet]:
    with source.open() as stream:
        content = io.BytesIO(stream.read())
    try:
        book = CalamineWorkbook.from_filelike(content)
        names = [it.name for it in book.sheets_metadata if it.typ == SheetTypeEnum.WorkSheet]
        # A sheet's name cannot have a *, a ? or a bracket.
        chosen = [it for it in names if fnmatchcase(it.casefold(), (wanted or "*").casefold())]
        if wanted and not chosen:
            raise LogError(f"--sheet {quote(wanted)} is not a sheet. There are {listing(names)}")
        return {name: book.get_sheet_by_name(name) for name in chosen}
    except CalamineError as error:
        raise LogError(f"the workbook is damaged or has a password ({error})") from None


def _rows(sheet: CalamineSheet, after: int) -> Iterator[Row]:
    """A sheet's rows. A cell that is merged over several rows is in each of them."""
    if sheet.start is None:
        return
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        merged.setdefault(top + 1, []).append((left - sheet.start[1], bottom + 1))
    carried: dict[int, tuple[str, int]] = {}
    for number, values in enumerate(sheet.iter_rows(), 1):
        cells = [_text(value) for value in values]
        for at, (text, last) in carried.items():
            if number <= last and any(values):
                cells[at] = text
        for at, last in merged.get(number, ()):
            if 0 <= at < len(cells):
                carried[at] = cells[at], last
        if number > after:
            yield number, cells


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    if isinstance(cell, bool):
        return str(cell).upper()
    return str(cell)
