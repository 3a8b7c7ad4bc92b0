"""The two promises, held against each release itself: its programs work, and its state opens."""

import csv
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import fastavro
import pytest
from confluent_kafka import OFFSET_END, TopicPartition
from prometheus_client.parser import text_string_to_metric_families

from tests.support.maps import some_log
from tests.support.processes import livemap, wait_for
from tests.support.rig import Rig

pytestmark = pytest.mark.xdist_group("releases")

LOG = "case,activity,time\n1,a,2024-01-01\n1,b,2024-01-02\n2,a,2024-01-03\n1,b,2024-03-01\n"
ROUTES = ["/", "/healthz", "/readyz", "/metrics", "/api/map", "/api/map?format=dfg"]
ROUTES += ["/api/map?activities=3&paths=2&include=&measure=performance&statistic=p95"]
ROUTES += ["/api/map?activities=3&paths=2&measure=performance&statistic=p95&format=csv"]
EVERY_FLAG = """
import json
from livemap_cli.main import build_parser
commands = build_parser()._subparsers._group_actions[0].choices
print(json.dumps({
    name: {
        flag: {"takes a value": action.nargs != 0, **dict.fromkeys(action.choices or (), True)}
        for action in command._actions
        for flag in action.option_strings or [action.dest]
    }
    for name, command in commands.items()
}))
"""


def as_far_as(old, new):
    """`new` without the keys that `old` lacks, at any depth. A release may only add."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_far_as(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [as_far_as(*pair) for pair in zip(old, new, strict=True)]
    return new


def assert_kept(old, new):
    assert old
    assert as_far_as(old, new) == old


def printed(*arguments, env):
    return json.loads(subprocess.check_output([sys.executable, *arguments], env=env, timeout=100))


def test_every_command_keeps_its_flags(release):
    assert_kept(*(printed("-c", EVERY_FLAG, env=env) for env in (release, None)))


def test_a_program_on_the_library_sees_the_same(release):
    program = Path(__file__).with_name("library_program.py")
    assert_kept(*(printed(program, env=env) for env in (release, None)))


@pytest.mark.parametrize(
    ("form", "parse"),
    [("json", json.loads), ("csv", lambda text: list(csv.reader(io.StringIO(text)))), ("dfg", str)],
)
def test_exports_keep_their_fields(release, form, parse):
    old, new = (
        parse(livemap("map", "-", "--format", form, input=LOG, env=env).stdout)
        for env in (release, None)
    )
    assert_kept(old, [row[: len(old[0])] for row in new] if form == "csv" else new)


def offered(service):
    """What the routes answer, and each metric's type and labels."""
    wait_for(lambda: service.metric("livemap_publisher"), "the instance to publish")
    families = text_string_to_metric_families(service.wait_until_ready().get("/metrics")[1])
    return {
        "routes": {route: service.get(route)[0] for route in ROUTES},
        "metrics": {s.name: [f.type, *sorted(s.labels)] for f in families for s in f.samples},
    }


def test_todays_code_finishes_from_a_releases_state_alone(release, rig):
    events = some_log("sepsis")
    half, span = len(events) // 2, (events[-1][2] - events[0][2]) // 1_000_000
    mining = ["--policy", "lfu-da", "--budget", 30, "--max-cases", 8]
    mining += ["--case-timeout", f"{span // 60}s", "--grace", f"{span // 200}s"]

    rig.send(events[:half])
    old = rig.serve(*mining, env=release)
    halfway = rig.wait_for_snapshot(lambda s: s.events + s.waiting == half)
    assert min(halfway.evictions.arcs, halfway.waiting, halfway.cases.open) > 0
    offered_then = offered(old)
    old.stop()
    ends = [TopicPartition(rig.settings.topic, number, OFFSET_END) for number in range(4)]
    for deletion in rig.cluster.admin.delete_records(ends).values():
        deletion.result(30)
    stored_then = rig.read(rig.settings.snapshot_topic)[-1].value()

    rig.send(events[half:])
    new = rig.serve(*mining)
    finished = rig.wait_for_snapshot(lambda s: s.events + s.waiting == len(events))
    assert_kept(offered_then, offered(new))
    assert not re.search(r"warning: .*(lost|gap|checkpoint)", new.log)

    with Rig(rig.settings.brokers, rig.folder) as calm:
        calm.send(events)
        calm.serve(*mining, env=release)
        calm.wait_for_snapshot(lambda s: s.events + s.waiting == len(events))
        watch = ["watch", "--latest", "--format", "json"]
        undisturbed = json.loads(calm.run(*watch, env=release).stdout) | {"name": finished.name}
    assert_kept(undisturbed, finished.to_dict())

    # Its subscribers read today's snapshots, and a registry finds the schemas compatible.
    assert json.loads(rig.run(*watch, env=release).stdout) == undisturbed
    stored_now = rig.read(rig.settings.snapshot_topic)[-1].value()
    then, now = (fastavro.reader(io.BytesIO(v)).writer_schema for v in (stored_then, stored_now))
    assert next(fastavro.reader(io.BytesIO(stored_now), then)) == undisturbed
    assert next(fastavro.reader(io.BytesIO(stored_then), now))["events"] == halfway.events
