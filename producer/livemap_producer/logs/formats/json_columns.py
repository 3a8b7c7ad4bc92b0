"""JSON objects as the rows of a table, whose columns are paths as `serve` reads them."""

from collections.abc import Collection

from livemap.messages.json.quick import json_reader
from livemap.messages.paths import Path, Scope
from livemap.messages.quick import NAME, Wanted
from livemap_producer.logs.cells import cell_of


class _Member:
    def __init__(self, path: str) -> None:
        self.path = path
        self.is_column = False
        self.inner: dict[str, _Member] = {}


class ColumnFinder:
    """Every value that is no object is a column. So is each of `asked` that finds anything."""

    def __init__(self, asked: list[Path]) -> None:
        self.columns: dict[str, Path] = {}
        """By name, in the order in which they came."""
        self._top: dict[str, _Member] = {}
        self._asked = asked

    def look_at(self, scope: Scope) -> int:
        """Note an element's columns, and return how many there now are."""
        element = scope[-1]
        if isinstance(element, dict):
            self._note(element, self._top, "")
        for path in self._asked:
            if path.text not in self.columns:
                value = path.find(scope)
                if isinstance(value, str) or cell_of(value):
                    self.columns[path.text] = path
        return len(self.columns)

    def _note(self, members: dict[str, object], known: dict[str, _Member], prefix: str) -> None:
        for name, value in members.items():
            member = known.get(name)
            if member is None:
                member = known[name] = _Member(prefix + name)
            if isinstance(value, dict):
                self._note(value, member.inner, member.path + ".")
            elif not member.is_column:
                member.is_column = True
                self.columns.setdefault(member.path, Path(member.path, literal=True))


def cells_of(columns: list[Path], scope: Scope) -> list[str]:
    return [cell_of(path.find(scope)) for path in columns]


class LineReader:
    """Fills only the cells at some places, straight from a line that is one event."""

    def __init__(self, columns: list[Path], places: Collection[int]) -> None:
        wanted = [Wanted(at, columns[at], NAME) for at in places]
        self._places = [each.slot for each in wanted]
        self._reader = json_reader(len(columns), wanted)
        self._blank = [""] * len(columns)

    def cells(self, line: str) -> list[str] | None:
        """None if the line needs a closer look: it is no JSON object, or has none of the values."""
        reader = self._reader
        if reader is None or not reader.read(line.encode("utf-8", "surrogatepass"), 0):
            return None
        cells, any_found = self._blank.copy(), False
        for place in self._places:
            value = reader.values[place]
            if text := value if isinstance(value, str) else cell_of(value):
                cells[place], any_found = text, True
        return cells if any_found else None
