"""A program that uses a release's flags, files or library sees the same with today's code."""

import csv
import io
import json
import re
import subprocess
import sys
from copy import deepcopy
from functools import cache
from pathlib import Path

import pytest

from tests.releases.orders import DEADLINES, RULES, orders
from tests.releases.pinned import assert_kept

pytestmark = pytest.mark.xdist_group("releases")

PROGRAMS = Path(__file__).with_name("programs")
LOG = "case,activity,time\n1,a,2024-01-01\n1,b,2024-01-02\n2,a,2024-01-03\n1,b,2024-03-01\n"


def output(release, *arguments):
    """What Python prints with that release, or with today's code for None."""
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, env=release and release.env, text=True, timeout=100)


@cache
def printed(release, program, *arguments):
    return json.loads(output(release, PROGRAMS / program, *arguments))


def assert_prints_the_same(release, *program):
    assert_kept(printed(release, *program), printed(None, *program))


def assert_writes_the_same(release, commands):
    """Each command ends with its format."""
    old, new = (printed(it, "commands.py", json.dumps(commands)) for it in (release, None))
    for command, then, now in zip(commands, old, new, strict=True):
        if command[-1] == "csv":
            then, now = (list(csv.reader(io.StringIO(text))) for text in (then, now))
            now = [row[: len(then[0])] for row in now]
            assert len(then) > 1
        elif command[-1] == "json" and "--violations" in command:
            then, now = (list(map(json.loads, text.splitlines())) for text in (then, now))
        elif command[-1] == "json":
            then, now = json.loads(then), json.loads(now)
        assert_kept({" ".join(command): then}, {" ".join(command): now})
        assert then


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The orders as a log and as a list, and their rules."""
    folder, events = tmp_path_factory.mktemp("programs"), orders(per_hour=1)
    (folder / "events.json").write_text(json.dumps(events))
    rows = "".join(f"{case},{activity},{time // 10**6}\n" for case, activity, time, _ in events)
    (folder / "orders.csv").write_text(f"case,activity,timestamp\n{rows}")
    (folder / "rules.decl").write_text("\n".join(RULES))
    (folder / "log.csv").write_text(LOG)
    return folder


def test_every_command_keeps_its_flags(release):
    assert_prints_the_same(release, "flags.py")


def test_exports_keep_their_fields(release, folder):
    log = str(folder / "log.csv")
    assert_writes_the_same(release, [["map", log, "--format", f] for f in ("json", "csv", "dfg")])


def test_exports_of_the_analyses_keep_their_fields(releases, folder):
    command = ["map", str(folder / "orders.csv"), "--no-end-marks", "--case-timeout", "20h"]
    command += ["--end-activity", "Ship", "--end-activity", "Cancel", "--declare"]
    command += ["--deadline", DEADLINES[0], "--rules", str(folder / "rules.decl")]
    choices = [
        "--format json",
        "--format csv",
        "--all-rules --format decl",
        "--since 2024-03-06 --until 2024-03-10 --compare previous --activities 5 --format json",
        "--violations --format json",
        "--violations --format csv",
    ]
    assert_writes_the_same(releases("0.2.0"), [command + choice.split() for choice in choices])


def test_a_program_on_the_first_library_sees_the_same(release):
    assert_prints_the_same(release, "library_0_1.py")


def test_the_librarys_classes_keep_their_members(releases):
    assert_prints_the_same(releases("0.2.0"), "members_0_2.py")


def test_a_program_on_the_analyses_sees_the_same(releases, folder, tmp_path):
    release, program = releases("0.2.0"), "library_0_2.py"
    (tmp_path / "events.json").symlink_to(folder / "events.json")
    for step in ("begin", "finish"):
        assert_kept(printed(release, program, step, folder), printed(None, program, step, tmp_path))

    finished = printed(release, program, "finish", folder)
    assert all(finished["refusals"])
    assert all(finished[miner][what] for miner in ("roomy", "tight") for what in finished[miner])
    ways = finished["own"]["parts"][0][1][1]
    assert {way.split(" at ")[0] for way in ways} == {"ended", "timed out", "dropped"}


def test_a_miner_goes_on_from_the_state_that_a_release_dumped(releases, folder):
    release = releases("0.2.0")
    printed(release, "library_0_2.py", "begin", folder)
    runs = [deepcopy(printed(it, "library_0_2.py", "finish", folder)) for it in (release, None)]
    for run in runs:  # Its panes are kept as they are, so a tight budget is shared out otherwise.
        tight = run["tight"]
        tight["periods"] = [(it["events"], it["cases"]["ended"]) for it in tight["periods"]]
        del tight["snapshot"]["history"]["accuracy"], tight["snapshot"]["changes"]
    assert_kept(*runs)


def test_the_library_examples_in_a_releases_docs_print_what_they_say(release, capsys):
    pages = [release.folder / "README.md", *sorted(release.folder.glob("docs/*.md"))]
    text = "".join(page.read_text() for page in pages)
    examples = re.findall(r"```python\n(import livemap\n.*?)```", text, re.DOTALL)
    assert examples
    for code in examples:
        exec(code, {})
        assert capsys.readouterr().out == code.rpartition("# ")[2]
