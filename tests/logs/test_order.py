"""Replay order, end marks and batches."""

import random

import pytest

from livemap_producer.logs.reader import read_log
from tests.logs.samples import CSV, EVENTS, at, table


def test_order_is_by_instant_then_by_place_across_many_blocks(read):
    rng = random.Random(1)
    rows = [(f"c{rng.randrange(3000)}", f"a{n}", 10**9 + rng.randrange(500)) for n in range(25_000)]
    ordered = sorted(rows, key=lambda row: row[2])
    last = {case: activity for case, activity, _ in ordered}

    events = read(table([["case", "activity", "time"], *(map(str, row) for row in rows)]))

    assert events == [(c, a, t * 10**6, None, last[c] == a) for c, a, t in ordered]


def test_end_marks_can_be_left_out(read):
    assert read(CSV, end_marks=False) == [(*event[:4], False) for event in EVENTS]


def test_batches_keep_to_their_size_and_can_be_taken_again_and_side_by_side(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("case,activity\n" + "".join(f"{n},a\n" for n in range(10_010)))
    log = read_log(path)
    path.unlink()

    pairs = list(zip(log.batches(3000), log.batches(3000), strict=True))

    assert all(one == other and 0 < len(one.ends) <= 3000 for one, other in pairs)
    assert [case for one, _ in pairs for case in one.case_ids] == list(map(str, range(10_010)))


@pytest.mark.parametrize("content", ["case,activity\n{}\n", "case,activity,time\n{},\n"])
def test_a_log_with_no_times_keeps_file_order(read, caplog, content):
    header, row = content.splitlines()
    events = read("\n".join([header, *map(row.format, ["2,z", "1,b", "2,a"])]))
    assert events == [
        ("2", "z", None, None, False),
        ("1", "b", None, None, True),
        ("2", "a", None, None, True),
    ]
    assert "No times were found" in caplog.text


def test_times_can_be_ignored(read):
    events = read(CSV, ignore_times=True)
    assert [(event.case, event.time) for event in events] == [("007", None)] * 2 + [("7", None)]


UNTIMED = "case,activity,time\n1,a,\n1,b,2024-01-03\n1,c,NA\n1,d,2024-01-04\n2,x,2024-01-01\n"


def test_a_row_with_no_time_is_asked_about(refusal):
    message = refusal(UNTIMED)
    assert "line 2, column 'time': the time is missing" in message
    assert "--keep-untimed" in message


def test_a_kept_row_with_no_time_stays_in_its_place_in_the_case(read):
    assert [event[1:3] for event in read(UNTIMED, keep_untimed=True)] == [
        ("x", at("2024-01-01")),
        ("a", None),
        ("b", at("2024-01-03")),
        ("c", None),
        ("d", at("2024-01-04")),
    ]


def test_rows_with_no_time_can_be_skipped(read, caplog):
    assert [event.activity for event in read(UNTIMED, skip_bad_rows=True)] == ["x", "b", "d"]
    assert "Bad rows skipped: 2" in caplog.text
