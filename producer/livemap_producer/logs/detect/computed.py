"""Columns that a table lacks and a path asks for: `A|B`, `@file`, `=TEXT`, and JSON in a cell."""

from collections.abc import Callable, Container, Iterator
from typing import NamedTuple, TypeAlias

from livemap.core.quoting import quote
from livemap.messages.paths import OTHERWISE, Path, split_path
from livemap_producer.logs.cells import cell_of
from livemap_producer.logs.detect.margins import is_ruled_line
from livemap_producer.logs.detect.names import fixed_value, matching, several
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import NO_TIME, BadRow, Row

_Rows: TypeAlias = Callable[[], Iterator[Row | BadRow]]


class _Leaf(NamedTuple):
    """A fixed text, or else a cell, or else what a path finds in that cell's JSON."""

    text: str = ""
    column: int | None = None
    inside: Path | None = None

    def value(self, cells: list[str]) -> str:
        if self.column is None:
            return self.text
        cell = cells[self.column]
        return (cell_of(self.inside.walk(cell, 0)) if self.inside else cell).strip()


class ComputedColumns:
    """They follow the table's own. One that nothing in the table could fill is left out."""

    def __init__(self, header: list[str], rows: _Rows, options: LogOptions, file: str) -> None:
        self._header = header
        self._rows = rows
        self._file = file
        self._columns: dict[str, tuple[list[_Leaf], Container[str]]] = {}
        for flag, text in options.paths():
            absent = NO_TIME if flag in ("timestamp", "start-timestamp", "steps") else {""}
            for names in [] if text in header else split_path(text):
                self._add(flag, names, absent)
        self.names = list(self._columns)
        self.sources = {
            leaf.column
            for leaves, _ in self._columns.values()
            for leaf in leaves
            if leaf.column is not None
        }
        """The table's own columns that these are made from."""

    def cells(self, cells: list[str]) -> list[str]:
        """Their cells in a row that is as wide as the header."""
        return [
            next((text for leaf in leaves if (text := leaf.value(cells)) not in absent), "")
            for leaves, absent in self._columns.values()
        ]

    def whole_rows(self) -> Iterator[Row | BadRow]:
        """The rows that can be events, with the table's own cells and then these."""
        for line, cells in self._own_rows():
            yield line, cells + self.cells(cells)

    def _own_rows(self) -> Iterator[Row]:
        header = self._header
        for row in self._rows():
            if not isinstance(row, BadRow):
                line, cells = row
                if any(cells) and cells != header and not is_ruled_line(cells):
                    yield line, cells[: len(header)] + [""] * (len(header) - len(cells))

    def _add(self, flag: str, names: list[str], absent: Container[str]) -> None:
        leaves = {name: leaf for name in names if (leaf := self._leaf(flag, name))}
        found = list(leaves.values())
        is_own = len(names) == 1 and found and found[0].column is not None and not found[0].inside
        if found and not is_own:
            self._columns[OTHERWISE.join(names)] = found, absent
            for name in names:
                if name not in leaves:
                    logger.info("--%s: the alternative %s is not a column", flag, quote(name))

    def _leaf(self, flag: str, name: str) -> _Leaf | None:
        header = self._header
        if name not in header and (text := fixed_value(name, self._file)) is not None:
            return _Leaf(text)
        if found := matching(header, name):
            if len(found) > 1:
                raise several(header, flag, found)
            return _Leaf(column=found[0])
        for at, column in enumerate(header):
            if name.startswith(f"{column}."):
                leaf = _Leaf("", at, Path(name.removeprefix(f"{column}."), literal=True))
                if any(leaf.value(cells) for _, cells in self._own_rows()):
                    return leaf
        return None
