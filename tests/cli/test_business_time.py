"""Zones, calendars, periods and rule files, from the command line."""

from pathlib import Path

import pytest

from livemap_cli.main import main
from tests.cli.test_real_sources import table
from tests.support.maps import arcs, codes
from tests.support.periods import iso

HEADER = "case,activity,time"
CLAIMS = table(
    "case,activity",
    *(
        f"{n},{step}"
        for n, path in enumerate(["ocp", "occcr", "op", "ocpr", "oc"])
        for step in path
    ),
)


def violated(mined, log, flags):
    return [
        line.split("  ")[:2] for line in mined(log, f"{flags} --violations", "table").splitlines()
    ]


def test_a_deadline_in_days_ends_at_the_same_time_of_day_and_is_shown_in_the_zone(mined):
    rows = ["1,a,2023-10-28", "1,b,2023-10-30", "2,a,2023-10-01", "2,b,2023-10-04"]
    log, zone = table(HEADER, *rows), "--timezone Europe/Paris"
    late = violated(mined, log, f"{zone} --deadline 'a -> b within 2d'")
    assert late == [["2023-10-03 00:00:00 CEST", "2"]]
    assert len(violated(mined, log, f"{zone} --deadline 'a -> b within 48h'")) == 2
    listed = mined(log, f"{zone} --deadline 'a -> b within 2d' --violations", "csv")
    assert "2023-10-02T22:00:00Z" in listed


def test_working_days_leave_out_weekends_and_holidays(mined):
    rows = ["1,a,2023-05-26 15:00", "1,b,2023-05-31 09:00", "2,a,2023-05-05 15:00"]
    log = table(HEADER, *rows, "2,b,2023-05-09 14:00")
    flags = "--deadline 'a -> b within 2 working days'"
    assert violated(mined, log, flags) == [["2023-05-30 15:00:00 UTC", "1"]]
    assert violated(mined, log, f"{flags} --holidays US") == []


def test_a_deadline_stands_still_while_the_customer_is_asked(mined, capsys):
    rows = ["1,a,2023-05-01 09:00", "1,Ask,2023-05-01 10:00", "1,x,2023-05-04 09:00"]
    log = table(HEADER, *rows, "1,b,2023-05-04 16:00")
    assert violated(mined, log, "--deadline 'a -> b within 8h' --pause-activity Ask") == []
    assert violated(mined, log, "--deadline 'a -> b within 7h' --pause-activity Ask") == [
        ["2023-05-04 15:00:00 UTC", "1"]
    ]
    mined(log, "--deadline 'a -> b within 8h' --pause-activity ask")
    assert (
        "--pause-activity 'ask' matches no activity so far. Did you mean 'Ask'?"
        in capsys.readouterr().err
    )


def test_a_bare_date_is_a_day_in_the_zone(mined):
    times = ["05-01 23:00", "05-02 00:00", "05-02 08:00", "05-02 23:30", "05-03 00:00"]
    log = table(HEADER, *(f"{n},a,2023-{time}" for n, time in enumerate(times)))
    flags = "--timezone Pacific/Auckland --since 2023-05-02 --until 2023-05-03"
    got = mined(log, flags)
    assert (got.events, got.period.since) == (3, "2023-05-01T12:00:00Z")
    assert "Period    2023-05-02 to 2023-05-03 NZST" in mined(log, flags, "table")


def test_any_period_of_a_file_is_exact_whatever_the_budget(mined):
    times = [1_600_000_000_000_000 + n * 7_777_000_001 for n in range(1500)]
    log = table(HEADER, *(f"{n // 3},{'abc'[n % 3]},{iso(t)}" for n, t in enumerate(times)))
    period = f"--since {iso(times[301])} --until {iso(times[332])} --compare previous"
    got = mined(log, f"{period} --history-budget 20 --deadline 'a -> b within 1h'")
    assert (got.events, got.comparison.events, codes(got)) == (31, 31, [])
    assert (got.period.since, arcs(got)) == (iso(times[301]), {("a", "b"): 11, ("b", "c"): 10})
    assert got.checks[0].violated == 10


@pytest.mark.parametrize(
    ("rules", "counts"),
    [
        ("Init[o] | |\nChoice[p, r] | | |\nAbsence3[c] | |", [0, 1, 1]),
        (
            "Alternate Succession[o, c]\nNot Chain Succession[o, p]\nNotChainSuccession[c, c]",
            [2, 1, 1],
        ),
        ("/ steps\nactivity o\n// rules\nChainResponse[o A, c] # why\nAbsence[c, 2]", [1, 1]),
        ("activity c\nExistence[c, 2]\nExactly3[c]\nExclusive Choice[p, r];", [4, 4, 2]),
    ],
)
def test_rule_files_as_people_have_them(mined, rules, counts):
    Path("my.decl").write_text(rules)
    assert [check.violated for check in mined(CLAIMS, "--rules my.decl").checks] == counts


def test_lines_that_cannot_be_checked_are_left_out_only_on_request(mined, capsys):
    Path("my.decl").write_text(
        "bind o: sum\nsum: integer between 1 and 9\nEnd[p]\nEnd[r] |A.sum > 1 |"
    )
    got = mined(CLAIMS, "--rules my.decl --skip-unknown-rules")
    assert [check.rule for check in got.checks] == ["End[p]"]
    assert (
        "checked without line 4, 'End[r] |A.sum > 1 |': livemap cannot check"
        in capsys.readouterr().err
    )
    assert main(["map", "log", "--rules", "my.decl"]) == 2
