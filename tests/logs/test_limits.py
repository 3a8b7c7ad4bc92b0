"""Lines that are too long, and tables that are too wide."""

import json
import tracemalloc

import pytest

from livemap_producer.logs.files.text import MAX_LINE_LENGTH
from livemap_producer.logs.formats.table import MAX_COLUMNS
from tests.logs.samples import CSV, EVENTS, HEADER, ROWS, table


@pytest.mark.parametrize(
    ("start", "line"),
    [(b"", 1), (CSV.encode(), 5), (CSV.encode("cp1252"), 5), (b'{"case": 1}\n{"a": "', 2)],
    ids=["header", "row", "cp1252", "json"],
)
def test_a_long_line_is_named_and_never_held(refusal, tmp_path, start, line):
    path = tmp_path / "long"
    path.write_bytes(start + b"x" * (4 * MAX_LINE_LENGTH))
    tracemalloc.start()
    try:
        message = refusal(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert f"line {line} is longer than the limit of 16,777,216 characters" in message
    assert peak < 3 * MAX_LINE_LENGTH


def test_a_row_of_many_lines_has_the_same_limit(refusal):
    row = f'"{"x" * 2**20}\n",' * 17
    assert "line 5: the row is longer than the limit of 16,777,216" in refusal(CSV + row)


def test_an_xml_tag_has_the_same_limit(refusal):
    start = '<log><trace><event><string key="concept:name" value="'
    assert "longer than the limit of 16,777,216" in refusal(start + "x" * (2 * MAX_LINE_LENGTH))


def test_a_line_at_the_limit_is_read(read):
    row = "1,a,2024-01-01,"
    [event] = read(f"case,activity,time,note\n{row.ljust(MAX_LINE_LENGTH - 1, 'x')}\n")
    assert event[:2] == ("1", "a")


def widened(columns):
    extra = [f"column {number}" for number in range(columns - len(HEADER))]
    return table([extra + HEADER, *([""] * len(extra) + row for row in ROWS)])


def test_a_table_at_the_limit_is_read(read):
    assert read(widened(MAX_COLUMNS)) == EVENTS


def test_a_wider_table_is_named(refusal):
    assert "limit of 50,000 columns" in refusal(widened(MAX_COLUMNS + 1))
    assert "limit of 50,000 columns" in refusal(json.dumps(dict.fromkeys(range(60_000), 1)))


def test_json_fields_that_are_left_out_are_reported(read, caplog):
    lines = [json.dumps({"case": 1, "activity": "a", f"key {n}": 1}) for n in range(1100)]
    assert len(read("\n".join(lines))) == 1100
    assert "limit of 1,000 columns is passed at line 999" in caplog.text
