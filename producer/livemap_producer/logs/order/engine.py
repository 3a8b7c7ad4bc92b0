"""DuckDB, set up to stay small and offline."""

from pathlib import Path

import duckdb


def connect(
    scratch: Path, memory_limit: str = "320MB", threads: int = 2
) -> duckdb.DuckDBPyConnection:
    """A database that spills into `scratch` whatever does not fit its memory limit."""
    database = duckdb.connect(
        config={
            "memory_limit": memory_limit,
            "threads": threads,  # Each thread needs memory of its own before it can spill.
            "temp_directory": str(scratch / "spill"),
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
        }
    )
    database.execute("SET enable_progress_bar = false")
    return database
