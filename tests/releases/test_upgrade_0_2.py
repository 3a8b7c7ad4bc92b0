"""Today's `gather` and `serve` take over a half-finished run of 0.2.0, with every analysis on."""

import csv
import io
import json
import re
from collections import defaultdict
from types import SimpleNamespace

import pytest
from confluent_kafka import OFFSET_END, TopicPartition

from livemap.wire.snapshots import decode_snapshot
from tests.releases import clients
from tests.releases.orders import DEADLINES, HOUR, HOURS, RULES, START, orders
from tests.releases.pinned import assert_kept
from tests.support.needs import WHEEL_ONLY
from tests.support.processes import wait_for
from tests.support.rig import Rig

pytestmark = [WHEEL_ONLY, pytest.mark.xdist_group("releases")]

EVENTS = orders()
SERVED, GATHERED = 115, 160
"""The hours at which the release's `serve` and its `gather` stop."""

SOURCES = """
[[source]]
topic = "{name}-shop"
case = "after.id"
activity = "after.status"
timestamp = "source.ts_ms"
end-mark = "after.closed"
where = ["op=c,u"]

[[source]]
topic = "{name}-payments"
case = "@key"
activity = "=Pay"
timestamp = "paid"
time-unit = "s"

[[source]]
topic = "{name}-warehouse"
each = "scans"
case = "order"
activity = "step"
timestamp = "at"
end-mark = "last"
"""
TOPICS = {"shop": 2, "payments": 1, "warehouse": 3}
MINING = ["--policy", "lfu-da", "--budget", 16, "--case-timeout", "20h", "--grace", "2h"]
MINING += ["--declare", "--variant-budget", 8, "--deadline", DEADLINES[0]]
MINING += ["--deadline", DEADLINES[1]]

DATA = [
    "/api/map",
    "/api/map?activities=4&paths=3&include=Remind&statistic=p95",
    "/api/map?variant=2&all_rules=true",
    "/api/map?since=24h",
    "/api/map?since=2024-03-04&until=2024-03-08",
    "/api/map?since=2024-03-06&until=2024-03-10&compare=previous",
    "/api/cases",
    "/api/cases?activity=Pay",
    "/api/violations",
]
TEXTS = ["/api/map?format=dfg", "/api/map?format=decl", "/api/map?format=decl&all_rules=true"]
OTHERS = [
    "/",
    "/api/map?activities=4&measure=performance",  # The release chose these by count, not by time.
    *(f"/api/map?format={name}" for name in ("table", "csv", "dot", "svg", "png", "unknown")),
    "/api/panel?since=24h&until=2025&period=all&measure=performance&statistic=max&activities=3&paths=2",
]


def before(hour):
    return sum(time < START + hour * HOUR for _, _, time, _ in EVENTS)


def write_sources(rig, since, until):
    """The events of these hours, as three systems write them, and one unreadable message."""
    records = defaultdict(list)
    for number in range(before(since), before(until)):
        case, activity, time, end = EVENTS[number]
        if activity == "Pay":
            topic, key, message = "payments", case, {"paid": time // 10**6}
        elif activity in ("Inspect", "Pack", "Ship"):
            scan = {"order": case, "step": activity, "at": time, "last": end}
            topic, key, message = "warehouse", None, {"scans": [scan]}
        else:
            row = {"id": case, "status": activity, "closed": end}
            topic, key, message = "shop", None, {"op": "u", "after": row}
            message["source"] = {"ts_ms": time // 1000}
        records[topic].append((key, json.dumps(message), {"partition": number % TOPICS[topic]}))
    records["payments"].append((None, b"junk", {}))
    names = {t: rig.create_topic(f"{rig.settings.name}-{t}", n).name for t, n in TOPICS.items()}
    rig.write(
        (key, value, options | {"topic": names[topic]})
        for topic in TOPICS
        for key, value, options in records[topic]
    )


def delete(rig, topic, offsets):
    """As retention would: each partition's records before its offset."""
    wanted = [TopicPartition(topic, *each) for each in offsets.items()]
    for deletion in rig.cluster.admin.delete_records(wanted).values():
        deletion.result(30)


def start_gather(rig, env):
    file = rig.folder / f"{rig.settings.name}.toml"
    file.write_text(SOURCES.format(name=rig.settings.name))
    return rig.start("gather", file, "--port", 0, "--merge-wait", "200ms", env=env)


def start_serve(rig, env):
    return rig.serve(*MINING, "--rules", rig.folder / "rules.decl", env=env)


def wait_until_mined(rig, hour):
    return rig.wait_for_snapshot(lambda s: s.events + s.waiting >= before(hour))


def leave_half_finished(rig, release):
    """Only what the release stored tells of the input that it read. Gives its last snapshot."""
    write_sources(rig, 0, SERVED)
    gather, service = start_gather(rig, release.env), start_serve(rig, release.env)
    halfway = wait_until_mined(rig, SERVED)
    assert min(halfway.waiting, halfway.cases.open, halfway.evictions.arcs) > 0
    assert all(check.pending or check.violated for check in halfway.checks)
    gather.stop()
    service.stop()
    served = rig.read(rig.settings.topic)

    write_sources(rig, SERVED, GATHERED)
    # As after a kill of gather: the topic has some events twice, and the map must know them.
    rig.write((r.key(), r.value(), {"partition": r.partition()}) for r in served[-50:])
    gather = start_gather(rig, release.env)
    unserved = before(GATHERED) - before(SERVED)
    wait_for(lambda: gather.metric("livemap_gather_events_total") == unserved, "the events")
    gather.stop()

    delete(rig, rig.settings.topic, {r.partition(): r.offset() + 1 for r in served})
    for topic, partitions in TOPICS.items():
        delete(rig, f"{rig.settings.name}-{topic}", dict.fromkeys(range(partitions), OFFSET_END))
    return clients.last_snapshot(rig)


def outcome(rig, gather, service):
    """All that a client can see at the end of a run, with the map's own name left out."""
    last = wait_until_mined(rig, HOURS)
    wait_for(lambda: decode_snapshot(service.request("/api/map").body) == last, "it over HTTP")
    wait_for(lambda: service.metric("livemap_publisher"), "the instance to publish")

    def answer(route):
        status, text = service.get(route)
        assert status == 200, text
        return text.replace(rig.settings.name, "NAME")

    seen = SimpleNamespace(
        snapshot=service.map(),
        answers={route: json.loads(answer(route)) for route in DATA}
        | {route: answer(route) for route in TEXTS}
        | {"csv": list(csv.DictReader(io.StringIO(answer("/api/map?format=csv"))))},
        metrics=clients.map_metrics(service),
        offered={
            "serve": clients.offered(service, DATA + TEXTS + OTHERS),
            "gather": clients.offered(gather, []),
        },
        resent=service.metric("livemap_resent_events_total"),
        log=gather.log + service.log,
    )
    gather.stop()
    service.stop()
    messages = [(r.key(), json.loads(r.value())) for r in rig.read(rig.settings.violation_topic)]
    seen.violations = defaultdict(list)
    for key, message in messages:
        seen.violations[message["id"]].append(message | {"key": key})
    seen.letters = [dict(r.headers()) for r in rig.read(rig.settings.dead_letter_topic)]
    return seen


@pytest.fixture(scope="module")
def runs(releases, kafka, tmp_path_factory):
    """The release's undisturbed run, and the run that today's code finished."""
    release, folder = releases("0.2.0"), tmp_path_factory.mktemp("upgrade")
    (folder / "rules.decl").write_text("\n".join(RULES))
    with Rig(kafka.address, folder) as calm, Rig(kafka.address, folder) as rig:
        write_sources(calm, 0, HOURS)
        old = start_gather(calm, release.env), start_serve(calm, release.env)
        halfway = leave_half_finished(rig, release)
        write_sources(rig, GATHERED, HOURS)
        new = start_gather(rig, None), start_serve(rig, None)
        then, now = outcome(calm, *old), outcome(rig, *new)
        yield SimpleNamespace(then=then, now=now, calm=calm, rig=rig, halfway=halfway)


def test_the_stream_is_healthy_and_gives_every_analysis_work(runs):
    snapshot, hours = runs.then.snapshot, defaultdict(set)
    times = {(case.encode(), activity): time for case, activity, time, _ in EVENTS}
    partitions = {r.key(): r.partition() for r in runs.calm.read(runs.calm.settings.topic)}
    for (case, _), time in times.items():
        hours[partitions[case]].add(time)
    assert [len(each) for each in hours.values()] == [HOURS] * 4
    assert (snapshot["late"], snapshot["warnings"]) == (0, [])
    assert snapshot["events"] + snapshot["waiting"] == len(EVENTS)
    assert all([snapshot["changes"], snapshot["declare"]["rules"], snapshot["cases"]["overdue"]])
    assert all(check["violated"] and check["fulfilled"] for check in snapshot["checks"])
    assert any(check["presumed"] for check in snapshot["checks"])


def ties_by_id(answers):
    """Cases that have waited equally long are in no promised order."""
    lists = {path: it["cases"] for path, it in answers.items() if path.startswith("/api/cases")}
    for cases in lists.values():
        assert [case["since"] for case in cases] == sorted(case["since"] for case in cases)
    return answers | {
        path: {"cases": sorted(cases, key=lambda case: (case["since"], case["case_id"]))}
        for path, cases in lists.items()
    }


def test_the_answers_are_those_of_an_undisturbed_run(runs):
    assert_kept(runs.then.snapshot | {"name": runs.rig.settings.name}, runs.now.snapshot)
    assert_kept(ties_by_id(runs.then.answers), ties_by_id(runs.now.answers))
    assert_kept(runs.then.metrics, runs.now.metrics)
    assert runs.now.resent == 50
    assert not re.search(r"warning: .*(lost|gap|checkpoint)", runs.now.log)


def test_the_same_violations_are_published_once_under_the_same_ids(runs):
    assert runs.now.violations.keys() == runs.then.violations.keys()
    assert_kept(runs.then.violations, runs.now.violations)
    assert len(runs.then.violations) == sum(c["violated"] for c in runs.then.snapshot["checks"])


def test_routes_and_metrics_are_kept(runs):
    assert_kept(runs.then.offered, runs.now.offered)


def test_the_releases_clients_read_todays_topics(runs, releases):
    release, rig = releases("0.2.0"), runs.rig
    expected = runs.then.snapshot | {"name": rig.settings.name}
    clients.assert_subscribers_read(expected, release, rig, runs.halfway)
    lines = rig.run(*clients.WATCH, "--violations", env=release.env).stdout.splitlines()
    assert sorted(json.loads(line)["id"] for line in lines) == sorted(runs.then.violations)
    first, _, todays = runs.now.letters
    assert todays.keys() >= first.keys() >= {"livemap.reason"}
