"""Flags, the environment, and commands that need no broker."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import livemap
from livemap.settings import MiningSettings, ServiceSettings
from livemap_cli.flags import UsageError, read_settings
from livemap_cli.main import build_parser, main
from tests.support import processes
from tests.support.maps import counts
from tests.support.reference import settings_page

ROOT = Path(__file__).parents[2]
LOG = "case,activity,time,resource\n1,a,2024-01-01,x\n1,b,2024-01-02,y\n1,c,2024-03-01,x\n"


def settings(model, *flags, **environment):
    return read_settings(model, build_parser().parse_args(["serve", *flags]), environment)


def test_a_flag_beats_its_variable_and_an_empty_variable_is_none():
    got = settings(
        MiningSettings, "--budget", "7", LIVEMAP_BUDGET="9", LIVEMAP_POLICY="lru", LIVEMAP_GRACE=""
    )
    assert (got.budget, got.policy, got.grace) == (7, "lru", None)
    assert settings(ServiceSettings, LIVEMAP_PORT="tcp://service:8000").port == 8000


@pytest.mark.parametrize(
    ("text", "names"), [("Paid, late", ("Paid, late",)), ('["a", "b"]', ("a", "b")), ("7", ("7",))]
)
def test_a_repeatable_variable(text, names):
    assert settings(MiningSettings, LIVEMAP_END_ACTIVITY=text).end_activity == names


@pytest.mark.parametrize(
    ("text", "seconds"), [("500ms", 0.5), ("5m", 300), ("1h30m", 5400), ("2", 2), ("1.5d", 129_600)]
)
def test_durations(text, seconds):
    assert settings(MiningSettings, "--grace", text).grace == seconds


def test_a_wrong_value_names_where_it_came_from():
    with pytest.raises(UsageError, match=r"^--budget: .* 3; LIVEMAP_GRACE: expected a duration"):
        settings(MiningSettings, "--budget", "2", LIVEMAP_GRACE="5 fortnights")


@pytest.mark.parametrize(
    "flags",
    [
        ["--sasl-pasword", "my-s3cret"],
        ["--sasl-pasword=my-s3cret"],
        ["-X", "my-s3cret"],
        ["--event-hubs", "SharedAccessKey=my-s3cret"],
        ["--sasl-password", "my-s3cret", "--snapshot-topic", "process-events"],
    ],
)
def test_a_mistake_never_shows_a_secret(flags):
    command = [*processes.LIVEMAP, "serve", "--brokers", "127.0.0.1:1", *flags]
    result = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert result.returncode in (1, 2)
    assert "error: " in result.stderr
    assert "s3cret" not in result.stderr


def test_map_reads_standard_input_and_takes_the_mining_flags():
    flags = ["--nodes", "resource", "--case-timeout", "7d", "--no-end-marks", "--format", "json"]
    snapshot = json.loads(processes.livemap("map", "-", *flags, input=LOG).stdout)
    assert counts(snapshot)["arcs"] == [["x", "y", 1]]
    assert [snapshot["cases"][key] for key in ("open", "ended", "dropped")] == [1, 1, 0]


def test_map_gives_a_period():
    flags = ["--since", "2024-01-02", "--until", "30d", "--format", "json"]
    snapshot = json.loads(processes.livemap("map", "-", *flags, input=LOG).stdout)
    assert (counts(snapshot)["arcs"], snapshot["period"]["until"][:10]) == (
        [["a", "b", 1]],
        "2024-02-01",  # The last thirty dates begin there.
    )


def test_map_lists_the_cases_that_break_a_rule_and_names_a_misspelt_activity():
    rules = ["--deadline", "b -> c within 30d", "--deadline", "A -> c within 1d"]
    result = processes.livemap("map", "-", *rules, "--violations", "--format", "csv", input=LOG)
    (row,) = csv.DictReader(result.stdout.splitlines())
    assert (row["case_id"], row["rule"], row["at"]) == ("1", rules[1], "2024-02-01T00:00:00Z")
    assert "matches no activity so far. Did you mean 'a'?" in result.stderr


def test_a_list_of_violations_says_that_a_stray_time_was_left_out():
    log = "case,activity,time\n1,a,2004-01-01\n1,b,2004-01-02\n2,a,2004-01-03\n2,b,2024-01-01\n"
    result = processes.livemap(
        "map", "-", "--deadline", "a -> b within 9d", "--violations", input=log
    )
    assert "times of 1 of 4 events cannot be right" in result.stderr


@pytest.mark.parametrize(
    ("command", "days", "warned"),
    [("map", 1, False), ("map", 90, True), ("demo --once", 90, True)],
)
def test_a_violation_whose_time_was_not_up_when_the_log_stopped_is_warned_of(command, days, warned):
    log = "case,activity,time\n1,a,2024-01-01\n2,b,2024-02-01\n"
    deadline = ["--deadline", f"a -> b within {days}d"]
    result = processes.livemap(*command.split(), "-", *deadline, input=log)
    assert ("1 violation may be too early" in result.stderr) == warned


def test_the_output_files_ending_chooses_the_format(tmp_path):
    result = processes.livemap("map", "-", "-o", tmp_path / "map.json", input=LOG)
    assert (result.stdout, json.loads((tmp_path / "map.json").read_text())["events"]) == ("", 3)


def test_the_version_says_how_it_runs(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    how = "interpreted" if livemap.core.miner.__file__.endswith(".py") else "compiled"
    assert capsys.readouterr().out == f"livemap {livemap.__version__} ({how})\n"


def test_the_service_starts_without_the_heavy_libraries():
    code = "import sys, livemap_cli.main as m; m.build_parser(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=100).split()
    assert not {"duckdb", "lxml", "python_calamine", "pygraphviz", "matplotlib"} & set(loaded)


def test_the_settings_page_is_current():
    page = (ROOT / "docs" / "settings.md").read_text()
    assert page == settings_page(), "run `make docs`"


@pytest.mark.parametrize("page", ["mining", "cases", "history", "rules", "calendar", "segments"])
def test_the_library_examples_in_the_docs(capsys, page):
    code = re.search(r"```python\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.DOTALL)[1]
    exec(code, {})
    assert capsys.readouterr().out == code.rpartition("# ")[2]


def test_every_row_of_the_settings_page_has_two_cells():
    rows = [line for line in settings_page().splitlines() if line.startswith("|")]
    assert {row.replace("\\|", "").count("|") for row in rows} == {3}
