"""Parquet, read by DuckDB."""

from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb.sqltypes import DuckDBPyType

from livemap_producer.logs.files.source import Source, spare_path
from livemap_producer.logs.formats.table import read_table
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.order.engine import connect
from livemap_producer.logs.records import LogError, Records, Row

_FILE = "read_parquet(?, hive_partitioning = false)"


def read_parquet(source: Source, options: LogOptions, scratch: Path, file: str = "") -> Records:
    """The records of a Parquet file.

    The fields of a struct are columns too, named by their dotted path.
    """
    # A copy under a plain name, since DuckDB would take [, * and ? in the user's for a pattern.
    path = str(source.save(spare_path(scratch)))
    with _opened(path, scratch) as database:
        described = database.execute(f"FROM {_FILE} LIMIT 0", [path]).description
        columns = dict(
            column
            for name, kind, *_ in described
            for column in _as_text(name, _identifier(name), kind)
        )

    def rows(used: Container[int] = range(len(columns))) -> Iterator[Row]:
        cells = ", ".join(
            f"coalesce({text}, '')" if at in used else "''"
            for at, text in enumerate(columns.values())
        )
        with _opened(path, scratch) as database:
            [(total,)] = database.execute(f"SELECT count(*) FROM {_FILE}", [path]).fetchall()
            database.execute(f"SELECT {cells} FROM {_FILE}", [path])
            number = 1
            with source.gauge.following(lambda: (number - 1) / max(total, 1)):
                while block := database.fetchmany(2048):
                    yield from enumerate(map(list, block), number)
                    number += len(block)

    return read_table(list(columns), rows, options, "row", rows_of=rows, file=file)


@contextmanager
def _opened(path: str, scratch: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    try:
        # A page cannot be spilled, and its size was the writer's choice: so no limit, one thread.
        with connect(scratch, memory_limit="-1", threads=1) as database:
            database.execute("SET TimeZone = 'UTC'")
            yield database
    except duckdb.Error as error:
        reason = str(error).splitlines()[0].replace(f" '{path}'", "").replace(f' "{path}"', "")
        raise LogError(f"the Parquet file is cut short or unreadable ({reason})") from None


def _as_text(name: str, column: str, kind: DuckDBPyType) -> Iterator[tuple[str, str]]:
    """The name of each plain column in this one, and the SQL that gives its values as text."""
    if kind.id == "struct":
        for field, inner in kind.children:
            if isinstance(inner, DuckDBPyType):
                yield from _as_text(f"{name}.{field}", f"({column}).{_identifier(field)}", inner)
    elif kind.id in ("float", "double", "decimal"):
        yield name, rf"nullif(regexp_replace({column}::VARCHAR, '\.0+$', ''), 'nan')"
    elif kind.id == "blob":  # Older writers do not mark their strings as such.
        yield name, f"coalesce(try(decode({column})), hex({column}))"
    elif kind.id not in ("list", "map", "array"):
        yield name, f"{column}::VARCHAR"


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
