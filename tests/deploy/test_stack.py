"""The compose file's commands against Apache Kafka, and every panel against a real Prometheus."""

import json
from collections import Counter
from itertools import pairwise

import pytest

from tests.deploy.compose import Compose, Container
from tests.deploy.grafana import ANALYSES, GATHER, QUERIED, SEGMENTS
from tests.deploy.prometheus import Prometheus
from tests.support.processes import wait_for

QUICK = "LIVEMAP_KAFKA_OPTION=session.timeout.ms=3000\nLIVEMAP_SNAPSHOT_INTERVAL=100ms\n"
AWKWARD = [
    "start",
    'say "hi"',
    "back\\slash\\n",
    "two\nlines\r\nand\ta tab",
    "<script>alert(1)</script>",
    "=1+1",
    "a: {b}, c=d #e",
    "$job ${__field.name} {{text}} $1",
    "発送 طلب 📦",
    "constructor",
    "007",
    "a-b",
    "a",
    "b-a",
    "nul\0byte",
]


@pytest.fixture
def up(rig):
    def start(compose, service, number=1):
        rig.processes.append(Container(compose, service, rig.settings.brokers, number))
        return rig.processes[-1]

    return start


def watch(rig, compose, grafana, **jobs):
    targets = {job: [one.address for one in instances] for job, instances in jobs.items()}
    rig.processes.append(Prometheus(compose, grafana, targets))
    return rig.processes[-1]


def cells(rows, *headings):
    return sorted(tuple(row[heading] for heading in headings) for row in rows)


def check_map_panels(prometheus, rig, snapshot):
    """Compare each panel about the map with the snapshot that subscribers have."""
    panel, arcs, activities = prometheus.panel, snapshot.arcs, snapshot.activities
    budget = snapshot.budget * snapshot.partitions
    figures = {
        "Showing": {f"{snapshot.name}, activity": 1},
        "Events": {"": snapshot.events},
        "Open cases": {"": snapshot.cases.open},
        "Ended cases": {"": snapshot.cases.ended},
        "Accuracy": {"": snapshot.accuracy},
        "Warnings": {"none": 0},
        "Arcs not listed": {"": 0},
        "Accuracy over time": {"accuracy": snapshot.accuracy, "floor": snapshot.accuracy_floor},
        "Budget used": {"": snapshot.budget_used / budget},
        "Budget": {"used": snapshot.budget_used, "budget": budget},
    }
    assert {title: panel(title) for title in figures} == figures

    counts = {(arc.source, arc.target): arc.count for arc in arcs}
    for most in (10, 160):
        least = sorted(counts.values(), reverse=True)[:most][-1]
        drawn = {ends: count for ends, count in counts.items() if count >= least}
        nodes = {a.name: a.count for a in activities if any(a.name in ends for ends in drawn)}
        assert panel("Nodes and arcs", arcs=most) == (nodes, drawn)

    busiest = panel("Busiest arcs")
    assert {(row["From"], row["To"]): row["Times"] for row in busiest} == counts
    assert busiest[0]["Times"] == arcs[0].count
    slowest = panel("Slowest arcs")
    assert cells(slowest, "From", "To", "Median", "P95", "Mean", "Longest") == sorted(
        (a.source, a.target, a.seconds.median, a.seconds.p95, a.seconds.mean, a.seconds.max)
        for a in arcs
    )
    assert slowest[0]["Median"] == max(arc.seconds.median for arc in arcs)
    for title, field in [("Starts", "starts"), ("Ends", "ends")]:
        right = sorted((a.name, getattr(a, field)) for a in activities if getattr(a, field))
        assert cells(panel(title), "At", "Cases") == right
    rework = sorted((arc.source, arc.target, arc.rework) for arc in snapshot.arcs if arc.rework)
    assert len(rework) >= 3
    assert cells(panel("Rework"), "From", "To", "Times") == rework

    def has_the_latest_cases():
        """The time as of which cases are overdue can move on after the last event."""
        latest = {"open": snapshot.cases.open, "overdue": rig.wait_for_snapshot().cases.overdue}
        return panel("Open cases over time") == latest

    wait_for(has_the_latest_cases, "the graph of open cases", pause=0.2)


def once_moving(prometheus, title, moves):
    """A graph's first answer that `moves`. Asked again, it might be back at 0.

    A rate comes from the two scrapes before each of its steps. They are so close together here
    that they may see no change, or a burst.
    """

    def answer():
        shown = prometheus.panel(title)
        return shown if shown and moves(shown) else None

    return wait_for(answer, f"{title} to move", pause=0.2)


def check_busy_panels(prometheus, addresses, rate):
    """The panels about work, while two instances mine."""
    panel = prometheus.panel
    for title, legends, moves in [
        ("Evictions", {"activity", "arc"}, lambda shown: sum(shown.values()) > 0),
        ("Cases a second", {"ended", "dropped"}, lambda shown: shown["ended"] > 0),
        ("Throughput", {"all", *addresses}, lambda shown: sum(map(bool, shown.values())) == 3),
    ]:
        assert once_moving(prometheus, title, moves).keys() == legends
    assert panel("Ready instances") == {"": 2}
    assert panel("Publishers") == {"": 1}
    assert panel("Partitions") == dict.fromkeys(addresses, 2)
    assert panel("Alerts") == {"LivemapRejectingMessages": 1}
    once_moving(prometheus, "Events a second", lambda shown: 0 < shown[""] < 2 * rate)
    for title, legends in {
        "Memory": addresses,
        "Processor": addresses,
        "Checkpoint age": addresses,
        "Rejects and oddities": {"rejected", "skipped", "late", "not keyed by case"},
    }.items():
        assert panel(title).keys() == legends, title
    assert min(panel("Memory").values()) > 0
    assert 0 <= panel("Snapshot age")["age"] < 60


def test_every_panel_is_right_with_two_instances_and_after_the_publisher_dies(
    rig, up, grafana, tmp_path
):
    settings, rate = rig.settings, 2000
    compose = Compose(
        tmp_path,
        f"{QUICK}LIVEMAP_BUDGET=44\nLIVEMAP_RATE={rate}\nLIVEMAP_NAME={settings.name}\n"
        f"LIVEMAP_TOPIC={settings.topic}\nLIVEMAP_SNAPSHOT_TOPIC={settings.snapshot_topic}\n",
    )
    instances = [up(compose, "livemap", number) for number in (1, 2)]
    prometheus = watch(rig, compose, grafana, livemap=instances)
    asked, ask = set(), prometheus.panel
    prometheus.panel = lambda title, **variables: asked.add(title) or ask(title, **variables)

    prometheus.wait_until("count(livemap_owned_partitions == 2) == 2")
    # Not sooner, or the rates would be those of catching up.
    producer = up(compose, "producer")
    rig.write([("bad", b"not an event")])
    prometheus.wait_until("ALERTS{alertname='LivemapRejectingMessages'}")
    check_busy_panels(prometheus, {one.address for one in instances}, rate)

    producer.stop()
    sent = int(producer.wait_for_log(r"delivered ([\d,]+) events")[1].replace(",", ""))
    snapshot = rig.wait_for_snapshot(events=sent, rejected=1)
    assert snapshot.accuracy < 1
    prometheus.wait_until(f"livemap_map_events == {sent} and on () sum(livemap_lag_records) == 0")
    check_map_panels(prometheus, rig, snapshot)
    assert prometheus.panel("Records behind") == {"": 0}
    assert prometheus.panel("Lag") == {f"partition {n}": 0 for n in range(4)}
    assert asked == QUERIED - GATHER - ANALYSES - SEGMENTS

    heir, publisher = sorted(instances, key=lambda one: one.metric("livemap_publisher"))
    # Queries look into the past in steps of 5 s, which here is ten scrapes.
    prometheus.wait_until(f"livemap_map_events offset 5s == {sent}")
    publisher.kill()
    prometheus.wait_until(f"up{{instance='{publisher.address}'}} == 0")
    check_map_panels(prometheus, rig, snapshot)
    prometheus.wait_until(f"livemap_map_events{{instance='{heir.address}'}} == {sent}")
    check_map_panels(prometheus, rig, snapshot)
    assert prometheus.panel("Publishers") == prometheus.panel("Ready instances") == {"": 1}


def test_a_log_of_awkward_names_passes_a_password_to_the_panels_once_by_activity_and_by_resource(
    rig, up, grafana, tmp_path
):
    traces = [AWKWARD, AWKWARD, [*AWKWARD[:4], AWKWARD[3], *AWKWARD[1:]]]
    events = [
        {"Order no": case, "activity": name, "resource": f"by {name}", "timestamp": 10**9 + 60 * n}
        for case, trace in enumerate(traces)
        for n, name in enumerate(trace)
    ]
    log = tmp_path / "my orders.jsonl"
    log.write_text("".join(json.dumps(event) + "\n" for event in events))
    settings = (
        f'{QUICK}LIVEMAP_LOG={log}\nLIVEMAP_REPLAY_FLAGS=--case "Order no"\n'
        f"LIVEMAP_SNAPSHOT_TOPIC={rig.settings.snapshot_topic}\n"
        "LIVEMAP_HTTP_PASSWORD='a$b \"c\" #d: é発'\n"
    )
    stacks = {
        nodes: Compose(tmp_path / nodes, f"{settings}LIVEMAP_NODES={nodes}\n")
        for nodes in ("activity", "resource")
    }
    instances = {nodes: [up(compose, "livemap")] for nodes, compose in stacks.items()}
    prometheus = watch(rig, stacks["activity"], grafana, **instances)
    for compose, said in zip(stacks.values(), ["delivered", "nothing is sent"], strict=True):
        producer = up(compose, "producer")
        wait_for(lambda producer=producer: not producer.alive, "the replay to end")
        assert (producer.popen.returncode, said in producer.log) == (0, True), producer.log
    prometheus.wait_until(f"count(livemap_map_events == {len(events)}) == 2")

    for job, prefix in {"activity": "", "resource": "by "}.items():
        walks = [[prefix + name for name in trace] for trace in traces]
        arcs = Counter(pair for walk in walks for pair in pairwise(walk))
        nodes = Counter(name for walk in walks for name in walk)
        shown = {title: prometheus.panel(title, job=job) for title in QUERIED}
        assert shown["Nodes and arcs"] == (nodes, arcs)
        assert shown["Segments"] == shown["What goes with what"] == []
        assert prometheus.menu("segment", job=job) == [""]
        assert next(iter(shown["Showing"])).endswith(f", {job}")
        assert cells(shown["Busiest arcs"], "From", "To", "Times") == sorted(
            (*ends, count) for ends, count in arcs.items()
        )
        assert cells(shown["Slowest arcs"], "From", "To", "Mean") == sorted(
            (*ends, 60) for ends in arcs
        )
        first = walks[0]
        again = pairwise([first[3], first[3], *first[1:4]])
        assert cells(shown["Rework"], "From", "To") == sorted(again)
        assert shown["Starts"] == [{"At": first[0], "Cases": 3}]
        assert shown["Ends"] == [{"At": first[-1], "Cases": 3}]
