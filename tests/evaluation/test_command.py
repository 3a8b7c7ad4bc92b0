"""`livemap evaluate`, as a user runs it."""

import csv
import json
import re
import subprocess
import sys
from collections import Counter

import pytest

from livemap import POLICIES
from livemap_cli.main import main
from livemap_evaluation.clicks import synthetic_clicks
from livemap_evaluation.contender import Stream
from livemap_evaluation.search import METHODS, Search

CLICKS = list(synthetic_clicks(600, 90, 12, open_cases=5))
QUICK = ["--levels", "0.7,1", "--accuracy", "0.9", "--repeats", "1"]


@pytest.fixture
def log(tmp_path):
    """Its columns must be named, and its own name is not mathematics."""
    path = tmp_path / "$_$ 日志.csv"
    path.write_text("p,q\n" + "".join(f"{case},{activity}\n" for case, activity, _ in CLICKS))
    return [str(path), "--case", "p", "--activity", "q", "--ignore-times"]


def output(capfd, *arguments):
    assert main(arguments) == 0
    return capfd.readouterr().out


def test_every_method_reaches_every_level(log, capfd):
    results = json.loads(output(capfd, "evaluate", *log, *QUICK, "--format", "json"))
    rows = {(row["method"], row["level"]): row for row in results["rows"]}
    assert (results["events"], results["cases"], results["activities"]) == (600, 90, 12)
    assert rows.keys() == {(m, level) for m in [*METHODS, "hindsight"] for level in (0.7, 0.9, 1)}
    for (method, level), row in rows.items():
        assert row["accuracy"] >= level
        assert row["words"] >= row["map_words"] > 0
        if method != "hindsight":
            assert row["bytes"] > 4 * row["words"]
            assert row["ns_per_event"] > 0
    assert rows["lfu", 1]["map_words"] == 2 * 12 + 3 * results["arcs"]
    assert rows["lcb", 1]["words"] == 3 * 12 + 4 * results["arcs"] + 4 * 90
    best = results["recommendation"]
    assert best["budget"] == rows[best["policy"], 0.9]["size"]
    assert 0.98 * best["words"] <= min(rows[policy, 0.9]["words"] for policy in POLICIES)


@pytest.mark.parametrize("accuracy", ["0.3", "0.85", "1"])
def test_the_recommended_flags_reach_the_accuracy(log, capfd, accuracy):
    flags = ["--accuracy", accuracy, "--levels", accuracy, "--repeats", "1"]
    table = output(capfd, "evaluate", *log, *flags)
    advice = re.search(rf"accuracy of {accuracy}, use (.*)\n.*one partition", table)
    mined = json.loads(output(capfd, "map", *log, *advice[1].split(), "--format", "json"))
    assert mined["accuracy"] >= float(accuracy)


def test_files_and_plots(log, tmp_path, capfd):
    table, plots = tmp_path / "out.csv", tmp_path / "new" / "plots"
    flags = ["--methods", "lfu,window", "-o", str(table), "--plots", str(plots)]
    assert output(capfd, "evaluate", *log, *QUICK, *flags) == ""
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert Counter(row["method"] for row in rows) == {"lfu": 3, "window": 3, "hindsight": 3}
    assert [(r["method"], r["level"]) for r in rows if r["recommended"] == "true"] == [
        ("lfu", "0.9")
    ]
    for name in ("memory.png", "time.png"):
        assert (plots / name).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("synthetic", [False, True])
def test_without_end_marks_every_case_is_charged(log, capfd, synthetic):
    source = ["--synthetic", "500"] if synthetic else log
    flags = ["--methods", "lfu", "--no-end-marks", "--format", "json"]
    results = json.loads(output(capfd, "evaluate", *source, *QUICK, *flags))
    assert (results["end_marks"], "synthetic" in results["log"]) == (False, synthetic)
    assert results["recommendation"]["open_cases"] == results["cases"]


def test_a_log_with_no_arcs_is_refused(tmp_path, capfd):
    path = tmp_path / "log.csv"
    path.write_text("case,activity,time\n1,a,2024-01-01\n2,b,2024-01-02\n")
    assert main(["evaluate", str(path)]) == 1
    assert "no case has a second event" in capfd.readouterr().err


def test_a_missing_folder_shows_before_the_log_is_read(tmp_path, capfd):
    assert main(["evaluate", "absent.csv", "-o", str(tmp_path / "absent" / "out.csv")]) == 2
    assert "there is no folder" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "LOG --synthetic is required"),
        ("log.csv --synthetic", "not allowed with"),
        ("log.csv --accuracy 99", "at most 1, not '99'"),
        ("log.csv --accuracy nan", "above 0"),
        ("log.csv --levels 0.5,x", "not 'x'"),
        ("log.csv --methods lfu,fifo", "not 'fifo'"),
        ("log.csv --methods lcb", "add a policy"),
        ("log.csv --repeats 0", "whole number"),
    ],
)
def test_wrong_flags(arguments, message, capfd):
    with pytest.raises(SystemExit):
        main(["evaluate", *arguments.split()])
    assert message in capfd.readouterr().err


def test_other_commands_start_without_matplotlib():
    check = "import sys, livemap_cli.main; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False, timeout=100).returncode == 0


@pytest.mark.parametrize("method", METHODS)
def test_the_search_ends_where_the_accuracy_is_crossed(method):
    search = Search(method, Stream("clicks", CLICKS))
    found = search.cheapest(0.8, tolerance=0)
    assert search.at(found.size - 1).accuracy < 0.8 <= found.accuracy


def test_synthetic_clicks_have_the_size_asked_for():
    events = list(synthetic_clicks(3_000, 250, 20, open_cases=7, phases=3, seed=4))
    stream = Stream("clicks", events)
    assert (len(stream), stream.case_count, stream.activity_count) == (3_000, 250, 20)
    assert sum(stream.ends) == 250
    assert all({case: end for case, _, end in events}.values())
    assert events == list(synthetic_clicks(3_000, 250, 20, open_cases=7, phases=3, seed=4))
