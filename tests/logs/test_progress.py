"""Reading a log says how far it has come."""

import gzip
import zipfile

import duckdb
import pytest

from livemap_producer.logs.reader import read_log


def rows(first, last):
    lines = (f"{n},step {n * n % 9973},{1_700_000_000 + n}\n" for n in range(first, last))
    return "case,activity,timestamp\n" + "".join(lines)


def write(kind, path):
    if kind == "folder":
        path.mkdir()
        (path / "a.csv").write_text(rows(0, 10_000))
        (path / "b.csv").write_text(rows(10_000, 40_000))
    elif kind == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("a.csv", rows(0, 10_000))
            archive.writestr("b.csv", rows(10_000, 40_000))
    elif kind == "gzip":
        path.write_bytes(gzip.compress(rows(0, 40_000).encode(), 0))
    else:
        path.write_text(rows(0, 40_000))
    if kind == "parquet":
        duckdb.sql(f"copy (from read_csv('{path}')) to '{path}.new' (format parquet)")
        path.with_suffix(".new").replace(path)


@pytest.mark.parametrize("kind", ["csv", "gzip", "zip", "folder", "parquet"])
def test_the_share_follows_the_events(kind, tmp_path):
    write(kind, tmp_path / "log")
    told = []
    read_log(tmp_path / "log", progress=lambda *said: told.append(said))
    assert [doing for doing, _ in told] == ["reading the log"] * 4 + ["sorting the log"]
    assert [share for _, share in told[:4]] == pytest.approx([0.25, 0.5, 0.75, 1], abs=0.15)
