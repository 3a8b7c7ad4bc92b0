"""Each command runs with what a managed cluster gives, under just the ACLs that the docs list."""

import json
import random
import re
import time
from pathlib import Path

import pytest
from confluent_kafka.admin import ConfigResource, ResourceType

from tests.support.managed import LARGEST_MESSAGE, managed_kafka
from tests.support.maps import codes, counts, synthetic_events, true_counts
from tests.support.needs import WHEEL_ONLY
from tests.support.processes import wait_for
from tests.support.proxy import LIST_OFFSETS, METADATA, PRODUCE
from tests.support.rig import QUICK, Rig

pytestmark = [pytest.mark.xdist_group("managed broker"), WHEEL_ONLY]

DOCS = (Path(__file__).parents[2] / "docs/kafka.md").read_text()
EVENTS = synthetic_events(2000)


@pytest.fixture(scope="module")
def managed(tmp_path_factory):
    with managed_kafka(tmp_path_factory.mktemp("managed")) as broker:
        yield broker


@pytest.fixture
def rig(managed, tmp_path):
    with Rig(managed.address, tmp_path, partitions=1) as rig:
        yield rig


def documented(rig, command, creating=False):
    """The rights in the command's row of the table."""
    s = rig.settings
    topics = [s.topic, *rig.state_topics, s.dead_letter_topic, s.violation_topic]
    resources = [*(("Topic", topic) for topic in topics), ("Group", s.name)]
    cells = re.search(rf"^\| `{command}` \|(.*)\|$", DOCS, re.MULTILINE)[1].split("|")
    return [
        (*resource, operation)
        for resource, cell in zip(resources, cells, strict=True)
        for operation in re.findall(r"\w+", cell)
        if creating or operation != "Create"
    ]


def test_every_command_under_its_own_acls_and_the_clusters_rules(managed, rig):
    def login(command, creating=False):
        return managed.login(documented(rig, command, creating))

    rig.run("replay", "--limit", 2000, *login("replay", creating=True))
    service = rig.serve(
        *login("serve", creating=True), "--deadline", f"{EVENTS[0][1]} -> x within 1s"
    )
    rig.wait_for_snapshot(events=2000, warnings=[])
    service.stop()
    resource = ConfigResource(ResourceType.TOPIC, rig.settings.checkpoint_topic)
    config = rig.cluster.admin.describe_configs([resource])[resource].result(30)
    chosen = [config[key].value for key in ("cleanup.policy", "segment.bytes", "segment.ms")]
    assert chosen == ["compact", str(50 * 2**20), "600000"]
    watched = rig.run("watch", "--latest", "--format", "json", *login("watch"))
    assert (counts(json.loads(watched.stdout)), watched.stderr) == (true_counts(EVENTS), "")
    listed = rig.run("watch", "--violations", "--latest", *login("watch --violations")).stdout
    assert len(listed.splitlines()) == json.loads(watched.stdout)["checks"][0]["violated"] > 0

    rig.run("reset", "--yes", "--events", *login("reset --events"))
    assert (rig.read(rig.settings.topic), rig.snapshots()[-1].events) == ([], 0)
    assert rig.read(rig.settings.violation_topic) == []
    rig.run("replay", "--if-empty", "--limit", 300, *login("replay --if-empty"))
    service = rig.serve(*login("serve"))
    rig.wait_for_snapshot(events=300, warnings=[])
    service.stop()
    rig.run("reset", "--yes", *login("reset"))
    assert (len(rig.read(rig.settings.topic)), rig.snapshots()[-1].events) == (300, 0)


def test_the_story_under_its_acls(managed, rig):
    login = managed.login(documented(rig, "replay --live", creating=True))
    for _ in range(2):
        rig.run("replay", "--live", "--limit", 100, *login)
    played = [record.value() for record in rig.read(rig.settings.topic)]
    assert len(set(played)) == len(played) == 200


def test_the_demo_under_its_acls(managed, rig):
    login = managed.login(documented(rig, "demo", creating=True))
    shown = rig.run("demo", "--once", "--limit", 2000, "--format", "json", *QUICK, *login)
    assert counts(json.loads(shown.stdout)) == true_counts(EVENTS)


def test_state_and_dead_letters_fit_a_limit_that_the_cluster_does_not_tell(managed, rig):
    chance, login = random.Random(0), managed.login(documented(rig, "serve", creating=True))
    rig.create_topic()
    rig.configure(rig.settings.topic, {"max.message.bytes": "1000000"})
    rig.write([(None, chance.randbytes(3 * LARGEST_MESSAGE)), *[(None, b"bad" * 500)] * 100])
    names = [chance.randbytes(100).hex() for _ in range(400)]
    rig.send((name, name, 0, False) for name in names)
    service = rig.serve(*login)
    assert rig.wait_for_snapshot(events=400, rejected=101, warnings=[]).omitted_activities > 0
    service.stop()
    letters = rig.read(rig.settings.dead_letter_topic)
    assert sorted("livemap.truncated" in dict(r.headers()) for r in letters) == [0] * 100 + [1]

    rig.delete_events()
    rig.send([(names[0], "next", 1, False)])
    successor = rig.serve(*login)
    rig.wait_for_snapshot(events=401, observed_arcs=1, warnings=[])
    assert len(successor.map()["activities"]) == 401


@pytest.mark.parametrize("told", [True, False], ids=["with DescribeConfigs", "without"])
def test_state_outlives_retention_while_it_runs_and_its_loss_is_told(managed, rig, told):
    for name in rig.state_topics:
        rig.create_topic(name, config={"cleanup.policy": "delete", "retention.ms": "2000"})
        rig.configure(name, {"segment.ms": "300"})
    rights = documented(rig, "serve", creating=True)
    rights += [("Topic", name, "DescribeConfigs") for name in rig.state_topics if told]
    flags = [*managed.login(rights), "--checkpoint-interval", "1d" if told else "500ms"]
    rig.run("replay", "--limit", 300)
    service = rig.serve(*flags)
    rig.wait_for_snapshot(events=300)
    rig.delete_events()
    written = {name: wait_for(lambda n=name: rig.read(n), name)[-1] for name in rig.state_topics}
    for name, last in written.items():
        wait_for(
            lambda name=name, last=last: rig.read(name)[0].offset() > last.offset(),
            f"retention to take what {name} held",
        )
    assert rig.snapshots()[-1].events == 300
    service.stop()
    if told:
        return

    for name in rig.state_topics:
        wait_for(lambda name=name: not rig.read(name), f"{name} to expire")
    rig.send(EVENTS[300:303])
    successor = rig.serve(*flags)
    snapshot = rig.wait_for_snapshot(events=3, missed=300, accuracy_floor=0)
    assert codes(snapshot) == ["state_lost", "gap"]
    successor.wait_for_log("checkpoints were lost")
    assert successor.metric("livemap_map_warning", code="state_lost") == 1


def test_slow_metadata_is_waited_for(managed, rig, monkeypatch):
    def slowly(request):
        time.sleep(1.3 if request.startswith(METADATA) else 0)
        return request

    monkeypatch.setattr(managed.proxy, "pass_on", slowly)
    result = rig.run("watch", "--latest", *managed.login(documented(rig, "watch")), status=1)
    assert "there is no snapshot named" in result.stderr


def test_no_record_is_passed_over_when_asking_for_the_first_offset_fails(managed, rig, monkeypatch):
    # A partition's number, its leader's epoch, and the time that stands for the first offset.
    first_offset = re.compile(rb"\0{4}(.{4}\xff{7}\xfe\0*)$", re.DOTALL)
    topic, failures = rig.settings.topic.encode(), [1]

    def spoil(request):
        if request.startswith(LIST_OFFSETS) and topic in request and failures:
            request, spoiled = first_offset.subn(lambda at: b"\0\0\0\7" + at[1], request)
            del failures[:spoiled]
        return request

    rig.run("replay", "--limit", 150)
    monkeypatch.setattr(managed.proxy, "pass_on", spoil)
    rig.serve(*managed.login(documented(rig, "serve", creating=True)))
    rig.wait_for_snapshot(events=150, warnings=[])
    assert not failures


def test_a_replay_loses_nothing_when_its_first_batch_is_refused(managed, rig, monkeypatch):
    """With several requests in flight the second gets in, and the client reports both delivered."""
    # The topic's name, a list of one partition, and that partition's number.
    place, refusals = rig.settings.topic.encode() + b"\2\0\0\0", [1]

    def refuse_the_first(request):
        if request.startswith(PRODUCE) and place + b"\0" in request and refusals:
            refusals.clear()
            return request.replace(place + b"\0", place + b"\7")
        return request

    properties = rig.folder / "client.properties"
    properties.write_text("max.in.flight.requests.per.connection=5\nbatch.num.messages=3\n")
    login = managed.login(documented(rig, "replay"))
    rig.create_topic()
    monkeypatch.setattr(managed.proxy, "pass_on", refuse_the_first)
    rig.run("replay", "--limit", 100, "--kafka-config", properties, *login)
    stored = [record.value() for record in rig.read(rig.settings.topic)]
    assert (len(stored), len(set(stored)), refusals) == (100, 100, [])
