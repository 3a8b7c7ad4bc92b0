"""Settings that have no effect, or are probably mistaken, get a warning and still run."""

import json
import re
from itertools import pairwise
from pathlib import Path
from uuid import NAMESPACE_OID, uuid5

import pytest

from livemap.settings import MiningSettings
from livemap.settings.hints import mining_hints
from livemap_cli.flag_hints import flag_hints
from livemap_cli.main import build_parser, main
from livemap_cli.variables import variable_hints
from tests.support.maps import real_events
from tests.support.needs import WHEEL_ONLY

ROOT = Path(__file__).parents[2]
XES = """<log><trace><event><string key="concept:name" value="a"/></event></trace></log>"""
MXML = """<WorkflowLog><ProcessInstance id="1"><AuditTrailEntry>
<WorkflowModelElement>a</WorkflowModelElement></AuditTrailEntry></ProcessInstance></WorkflowLog>"""


def of_variables(environment):
    return list(variable_hints(build_parser().get_default("all_variables"), environment))


@pytest.mark.parametrize(
    ("variable", "text", "mend"),
    [
        ("LIVEMAP_BROKERS", "tcp://s3cret:9092", "begins with tcp://. Leave that part out"),
        ("LIVEMAP_BROKER", "s3cret:9092", "Did you mean LIVEMAP_BROKERS?"),
        ("LIVEMAP_BOOTSTRAP_SERVERS", "s3cret:9092", "Did you mean LIVEMAP_BROKERS?"),
        ("LIVEMAP_SASL_PASWORD", "s3cret", "Did you mean LIVEMAP_SASL_PASSWORD?"),
        ("LIVEMAP_NO_END_MARKS", "1", "Did you mean LIVEMAP_END_MARKS?"),
        ("livemap_budget", "5", "Did you mean LIVEMAP_BUDGET?"),
        ("LIVEMAP_PATHS", "5", "--help"),
    ],
)
def test_a_variable_that_is_ignored(variable, text, mend):
    [sentence] = of_variables({variable: text})
    assert sentence.startswith(variable)
    assert sentence.endswith(mend)
    assert "s3cret" not in sentence


def test_the_variables_of_compose_kubernetes_and_the_tests_give_no_hints():
    files = ["docker-compose.yml", ".env.example", "Dockerfile", "deploy/compose/start.sh"]
    names = re.findall(r"LIVEMAP_\w+", "".join((ROOT / name).read_text() for name in files))
    names += ["LIVEMAP_TEST_LOGS", "LIVEMAP_SERVICE_HOST", "LIVEMAP_KAFKA_SERVICE_PORT_HTTP"]
    names += ["LIVEMAP_PORT_8000_TCP_ADDR"]
    addresses = ["LIVEMAP_PORT", "LIVEMAP_KAFKA_PORT", "LIVEMAP_PORT_8000_TCP"]
    environment = dict.fromkeys(names, "1") | dict.fromkeys(addresses, "tcp://127.0.0.1:8000")
    assert of_variables(environment | {"LIVEMAP_EMPTY": ""}) == []


@pytest.mark.parametrize(
    ("command", "start"),
    [
        ("serve --topic a --topic=b", "--topic was given more than once"),
        ("serve --sasl-password s3cret --sasl-password x", "--sasl-password was given more"),
        ("serve -X sasl.password=s3cret -X sasl.password=x", "-X sasl.password was given more"),
        ("map log --case a --case b", "--case was given more than once, so its columns are joined"),
        ("evaluate log -o a --output b", "--output was given more"),
        ("serve --case-timeout 7", "--case-timeout 7 has no unit, so it means seconds. Write 7d"),
        ("serve --timestamp @record --timezone UTC", "--timezone has no effect"),
        ("replay --case id", "--case has no effect without a log"),
        ("replay --no-end-marks", "--no-end-marks has no effect without a log"),
        ("replay log --seed 1", "--seed has no effect with a log"),
        ("replay log --ignore-times --speed 2", "--speed has no effect with --ignore-times"),
        ("demo -o map.svg", "--output has no effect without --once"),
        ("watch --statistic p95", "--statistic has no effect without --measure performance"),
    ],
)
def test_a_flag_that_is_probably_mistaken(command, start):
    [sentence] = flag_hints(build_parser().parse_args(command.split()), {})
    assert sentence.startswith(start)
    assert "s3cret" not in sentence


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("-o map.pdf", "map.pdf will hold a text table, since .pdf is not a format"),
        ("-o map.svg --format json", "map.svg will hold json, not svg"),
        ("-o -", "writes a file called -"),
        ("--case-timeout 7s", "few paths or none. Raise --case-timeout"),
        ("--max-cases 1 --no-end-marks", "few paths or none. Raise --max-cases"),
        ("--case timestamp", "few paths or none. Check that --case"),
        ("--end-activity pay", "'pay' matches no activity so far. Did you mean 'Pay'?"),
        ("--end-activity Prüfe", "Did you mean 'Prüfen'?"),
        ("--end-activity Pay,Cancel", "repeat the flag"),
        ("--end-activity Cancel", "Check its spelling"),
        ("--sheet Events", "--sheet has no effect on CSV"),
        ("--member log.csv", "--member has no effect"),
    ],
)
def test_map_warns_and_goes_on(log, capfd, flags, warning):
    assert main(["map", "log.csv", *flags.split()]) == 0
    [line] = re.findall("warning: .*", capfd.readouterr().err)
    assert warning in line


def test_sound_settings_get_no_warning(log, capfd):
    flags = "--end-activity Pay --end-activity Pay --case-timeout 7d --budget 9 --budget 9 -o m.txt"
    assert main(["map", "log.csv", *flags.split(), "--nodes", "resource"]) == 0
    assert "warning" not in capfd.readouterr().err


@pytest.mark.parametrize("content", ["case,activity\n1,a\n", XES, MXML])
def test_variables_meant_for_serve_do_not_stop_map(log, capfd, monkeypatch, content):
    log.write_text(content)
    paths = {"CASE": "order.id", "ACTIVITY": "status", "TIMESTAMP": "@record", "RESOURCE": "a.b"}
    for name, path in paths.items():
        monkeypatch.setenv(f"LIVEMAP_{name}", path)
    assert main(["map", "log.csv", "--format", "json"]) == 0
    printed = capfd.readouterr()
    assert json.loads(printed.out)["activities"][0]["name"] == "a"
    assert set(re.findall(r"LIVEMAP_(\w+)=\S+ does not fit", printed.err)) == set(paths)
    assert main(["map", "log.csv", "--case", "order.id"]) == 1


def test_a_variable_that_names_a_column_still_chooses_it(log, capfd, monkeypatch):
    monkeypatch.setenv("LIVEMAP_ACTIVITY", "case")
    assert main(["map", "log.csv", "--format", "json"]) == 0
    assert [it["name"] for it in json.loads(capfd.readouterr().out)["activities"]] == ["007", "7"]


def running(events, **settings):
    """Every sentence that a service would log, with a snapshot after each 50 events."""
    mining = MiningSettings(history_budget=0, **settings)  # no hint rests on it, and it is slow
    miner, sentences = mining.new_miner(), set()
    for number, event in enumerate(events):
        miner.observe(*event)
        if number % 50 == 0:
            sentences.update(mining_hints(mining, miner.snapshot()))
    return sentences


def orders(cases, at_once=1, steps=("Receive", "Ship", "Invoice"), timed=True):
    for first in range(0, cases, at_once):
        for step, name in enumerate(steps):
            for case in range(first, first + at_once):
                yield str(case), name, (first * len(steps) + step) * 60_000_000 if timed else None


@pytest.mark.parametrize(
    ("settings", "part"),
    [
        ({"end_activity": ["invoice"]}, "Did you mean 'Invoice'?"),
        ({"end_activity": ["Paid"]}, "'Paid' matches no activity"),
        ({"end_activity": ["Paid"], "budget": 3}, "No case has ended"),
        ({"nodes": "resource"}, "no event has a resource"),
        ({"case_timeout": 7}, "Raise --case-timeout"),
    ],
)
def test_a_running_map_says_the_same_sentence_throughout(settings, part):
    [sentence] = running(orders(4000), **settings)
    assert part in sentence


def test_a_timeout_with_no_times():
    [sentence] = running(orders(400, timed=False), case_timeout="1d")
    assert sentence.startswith("--case-timeout has no effect")


@pytest.mark.parametrize(
    ("case", "activity", "events", "parts"),
    [
        (lambda n: n // 3, lambda n: f"event {n}", 151, ["No two events", "does not name an id"]),
        (lambda n: n % 5, lambda n: f"event {n}", 151, ["swapped with --case"]),
        (lambda n: n // 3, lambda n: uuid5(NAMESPACE_OID, str(n // 3)), 3051, ["form '#'"]),
        (lambda n: n // 3, lambda n: f"Order A{n} failed" if n % 9 == 0 else "Pay", 951, ["r # f"]),
        (lambda n: n // 3, lambda n: n and "Pay " + spelt(n // 2 * (n % 2)), 2101, ["only once"]),
    ],
)
def test_activities_that_look_like_ids(case, activity, events, parts):
    [sentence] = running((str(case(n)), str(activity(n)), None) for n in range(events))
    assert all(part in sentence for part in ["--activity", *parts])


def spelt(number):
    return "".join("abcdefghij"[int(digit)] for digit in str(number))


@WHEEL_ONLY
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=pytest.mark.xdist_group(n)) for n in ("bpic2011", "bpic2015_1")]
)
def test_hundreds_of_rare_and_numbered_activities_do_not_look_like_ids(name):
    mining, events = MiningSettings(history_budget=0, case_analysis=False), real_events(name)
    miner = mining.new_miner()
    for start, stop in pairwise([0, *(100 * 2**n for n in range(8))]):
        miner.observe_many(events[start:stop])
        assert mining_hints(mining, miner.snapshot()) == []


@pytest.mark.parametrize("budget", [3, 100])
def test_a_young_or_evicting_map_raises_no_false_alarm(budget):
    events = orders(6000, at_once=3000, steps=("Receive", "Invoiced", "Invoice"))
    ends = ["Invoice", "Cancel"]
    assert running(events, end_activity=ends, case_timeout="30d", budget=budget) == set()
