"""A look at what a table's columns hold, before any of them is chosen."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from livemap.core.limits import MAX_NAME_LENGTH
from livemap_producer.logs.detect.margins import is_ruled_line
from livemap_producer.logs.detect.placeholders import NO_DATE
from livemap_producer.logs.records import NO_TIME, BadRow, Row

SAMPLE_ROWS = 200
"""How far down a header is looked for, and how many rows show what a column holds."""

_MAX_CASES = 100_000


class Sample:
    """The first values of each column that are not empty.

    Args:
        depth: how many rows to take them from. None is all, for columns that are mostly empty.
    """

    def __init__(
        self,
        header: Sequence[str],
        rows: Callable[[], Iterator[Row | BadRow]],
        depth: int | None = SAMPLE_ROWS,
    ) -> None:
        self.header = header
        self.rows = rows
        self.values: list[list[str]] = [[] for _ in header]
        for cells in islice(self.cells(), depth):
            for values, cell in zip(self.values, cells, strict=False):
                if len(values) < SAMPLE_ROWS and (text := cell.strip()):
                    values.append(text[:MAX_NAME_LENGTH])

    def times(self, at: int) -> list[str]:
        """A column's values, without the words for a missing time."""
        return [
            text for text in self.values[at] if text not in NO_TIME and not NO_DATE.fullmatch(text)
        ]

    def mostly(self, at: int, test: Callable[[str], object]) -> bool:
        times = self.times(at)
        misfits = (text for text in times if not test(text))
        half = (len(times) + 1) // 2
        return len(list(islice(misfits, half))) < half

    def varies(self, columns: Sequence[int], case: Sequence[int]) -> bool | None:
        """Whether the columns change within some case. None if no case has them in two rows."""
        needed = max([*columns, *case])
        first: dict[tuple[str, ...], tuple[list[str], int]] = {}
        repeated = False
        for cells in self.cells():
            if len(cells) <= needed or any(cells[at].strip() in NO_TIME for at in columns):
                continue
            key, value = tuple(cells[at].strip() for at in case), [cells[at] for at in columns]
            if key in first and any(key):
                if first[key][0] != value:
                    return True
                repeated |= first[key][1] != hash(tuple(cells))  # A copy of a row shows nothing.
            elif len(first) < _MAX_CASES:
                first[key] = value, hash(tuple(cells))
        return False if repeated else None

    def cells(self) -> Iterator[list[str]]:
        """Each row's cells, without ruled lines and repeats of the header."""
        for row in self.rows():
            if not isinstance(row, BadRow) and row[1] != self.header and not is_ruled_line(row[1]):
                yield row[1]


def trimmed(cells: list[str], width: int) -> list[str]:
    """As much of a row as it takes to tell what it holds, since many rows are held at once."""
    return [cell.strip()[:MAX_NAME_LENGTH] for cell in cells[:width]]
