"""A log goes through Kafka and comes out as its map."""

import json
import re
import signal
from pathlib import Path

import pytest

from livemap import Snapshot
from livemap.wire.snapshots import as_container
from tests.support.answers import expected
from tests.support.maps import counts, right_counts, synthetic_events, true_counts
from tests.support.needs import WHEEL_ONLY, public_log
from tests.support.processes import livemap, wait_for


@pytest.mark.parametrize(
    ("broker", "name"),
    [
        pytest.param(broker, name, marks=pytest.mark.xdist_group(name))
        for broker, name in [("embedded", "bpic2011"), ("apache", "road_fines")]
    ],
)
@WHEEL_ONLY
def test_the_demo_prints_the_exact_map(request, broker, name):
    log = public_log(f"real/{name}.xes.gz")
    flags = request.getfixturevalue("rig").flags if broker == "apache" else []
    snapshot = json.loads(livemap("demo", log, "--once", "--format", "json", *flags).stdout)
    assert counts(snapshot) == right_counts(expected(name))
    cases = [snapshot["cases"][key] for key in ("open", "ended", "dropped", "untracked")]
    assert cases == [0, expected(name)["cases"], 0, 0]
    assert (snapshot["accuracy"], snapshot["omitted_arcs"], snapshot["warnings"]) == (1, 0, [])


@WHEEL_ONLY
def test_rules_and_a_period_come_through_kafka_as_from_the_file():
    flags = [public_log("real/sepsis.xes.gz"), "--format", "json", "--declare", "--min-support", 0]
    flags += ["--deadline", "ER Sepsis Triage -> IV Antibiotics within 1h"]
    mined, demo = (json.loads(livemap(*it, *flags).stdout) for it in (["map"], ["demo", "--once"]))
    demo["declare"]["budget_used"] = mined["declare"]["budget_used"]
    assert (demo["declare"], demo["checks"]) == (mined["declare"], mined["checks"])
    assert demo["checks"][0]["violated"] == 707
    flags += ["--since", "2014-06", "--until", "2014-07", "--timezone", "Europe/Amsterdam"]
    mined, demo = (json.loads(livemap(*it, *flags).stdout) for it in (["map"], ["demo", "--once"]))
    keys = ("period", "arcs", "checks", "warnings")
    assert [demo[key] for key in keys] == [mined[key] for key in keys]
    assert demo["period"] == {"since": "2014-05-31T22:00:00Z", "until": "2014-06-30T22:00:00Z"}


def test_a_second_demo_keeps_out_of_the_events_of_the_first(kafka):
    demo = ["demo", "--once", "--limit", 500, "--format", "json", "--brokers", kafka.address]
    first, second = livemap(*demo), livemap(*demo)
    assert counts(json.loads(first.stdout)) == true_counts(synthetic_events(500))
    assert counts(json.loads(second.stdout)) == counts(json.loads(first.stdout))
    assert "already holds events" in second.stderr


def test_serve_replay_watch_and_the_documented_subscriber(any_rig):
    rig, events = any_rig, synthetic_events(2000)
    watcher = rig.start("watch", "--format", "json")
    watcher.wait_for_log("waiting for")
    service = rig.serve("--log-format", "json")
    rig.run("replay", "--limit", 2000, "--format", "json")
    rig.wait_for_snapshot(events=2000)

    latest = json.loads(rig.run("watch", "--latest", "--format", "json").stdout)
    assert counts(latest) == true_counts(events)
    assert service.wait_until_ready().map() == latest
    assert service.metric("livemap_events_total") == 2000
    assert all("message" in json.loads(line) for line in service.log.splitlines())
    assert re.search(r"livemap \S+ \((compiled|interpreted)\)", service.log)

    guide = (Path(__file__).parents[2] / "docs" / "formats.md").read_text()
    code = re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1]
    code = code.replace("127.0.0.1:9092", rig.settings.brokers)
    code = code.replace("map-snapshots", rig.settings.snapshot_topic)
    code = code.replace('b"livemap"', repr(rig.settings.name.encode()))
    assert "livemap" not in re.findall(r"^(?:import|from) (\w+)", code, re.MULTILINE)
    rig.write([("another map", as_container(Snapshot(events=77)))], rig.settings.snapshot_topic)
    subscriber = rig.start_python("-u", "-c", code)
    subscriber.wait_for_log("2000 events")

    rig.send([("another", "a", 0, True)])
    wait_for(lambda: '"events":2001' in watcher.log, "watch to follow")
    watcher.stop(signal.SIGINT)
    subscriber.wait_for_log("2001 events")
    assert not re.search(r"^77 events", subscriber.log, re.MULTILINE)


def test_a_replay_fails_loudly_when_events_are_refused(rig):
    rig.create_topic(config={"max.message.bytes": "80"})
    result = rig.run("replay", "--limit", 100, status=1)
    assert "events were not delivered" in result.stderr


def test_a_replay_is_keyed_and_partitioned_as_java_clients_do(kafka, rig, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("case,activity\n21,a\nfoobar,a\nabc,a\n")
    rig.create_topic(partitions=7)
    rig.run("replay", log)
    rig.run("replay", log, "--if-empty")
    murmur2 = {b"21": -973932308, b"foobar": -790332482, b"abc": 479470107}
    placed = sorted((record.key(), record.partition()) for record in rig.read(rig.settings.topic))
    assert placed == sorted((key, (value & 0x7FFFFFFF) % 7) for key, value in murmur2.items())
