"""Parquet, read by DuckDB."""

from collections.abc import Iterator
from pathlib import Path

import duckdb
from duckdb.sqltypes import DuckDBPyType

from livemap_producer.logs.engine import connect
from livemap_producer.logs.formats.table import Row, read_table
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import LogError, Records
from livemap_producer.logs.source import Source

_FILE = "read_parquet(?, hive_partitioning = false)"


def read_parquet(source: Source, options: LogOptions, scratch: Path) -> Records:
    """The fields of a struct are columns too, named by their dotted path."""
    # A copy under a plain name, since DuckDB would take [, * and ? in the user's for a pattern.
    path = str(source.save(scratch / "log.parquet"))
    try:
        with connect(scratch) as database:
            described = database.execute(f"FROM {_FILE} LIMIT 0", [path]).description
            columns = dict(
                column
                for name, kind, *_ in described
                for column in _as_text(name, _identifier(name), kind)
            )
    except duckdb.Error as error:
        raise _damaged(error, path) from None

    def rows() -> Iterator[Row]:
        try:
            with connect(scratch) as database:
                database.execute("SET TimeZone = 'UTC'")
                cells = ", ".join(f"coalesce({text}, '')" for text in columns.values())
                table = database.execute(f"SELECT {cells} FROM {_FILE}", [path])
                number = 1
                while block := table.fetchmany(2048):
                    yield from enumerate(map(list, block), number)
                    number += len(block)
        except duckdb.Error as error:
            raise _damaged(error, path) from None

    return read_table(list(columns), rows, options, "row")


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


def _damaged(error: duckdb.Error, path: str) -> LogError:
    reason = str(error).splitlines()[0].replace(f" '{path}'", "").replace(f' "{path}"', "")
    return LogError(f"the Parquet file is cut short or damaged ({reason})")
