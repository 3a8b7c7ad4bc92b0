"""The story with a password: through scaling, crashes, a restart and hours of downtime."""

import html
import re
import time
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import islice, takewhile
from typing import Any
from urllib.parse import quote

from deploy.check_image import expect, soon
from deploy.check_stack.stack import (
    GRAFANA,
    PAGE,
    PASSWORD,
    PROMETHEUS,
    Stack,
    ask,
    eventually,
    get,
    having,
    labels,
)
from livemap.core.event import Event
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.settings import KafkaSettings
from livemap.stream.output.subscribe import violation_in
from livemap.wire.json_event import as_json
from livemap_producer.batch import events_of
from livemap_producer.story import BY, BY_NUMBER, HISTORY, HOUR, Story

_OF_THE_STORY = {"LivemapBacklog", "LivemapProcessChanged", "LivemapRuleViolated"}
_OF_THE_STORY |= {"LivemapSegmentBacklog", "LivemapSegmentChanged"}
_DEADLINE = ("Confirm order", "Ship parcel", 3 * HOUR)


def check(stack: Stack) -> None:
    stack.up()
    stack.says("welcome", f"The live page  {PAGE}\n")
    story = _check_map()
    _check_password(stack)
    _check_alerts(instances=1)

    stack.up("--scale", "livemap=3")
    _check_look_up(stack)
    _check_alerts(instances=3)

    (owner,) = having("livemap_publisher", "instance")
    place = stack.instances().index(f"http://{owner}")
    for service, number in [("livemap", place), ("producer", 0), ("kafka", 0), ("prometheus", 0)]:
        stack.crash(stack.containers(service)[number])
        eventually(
            lambda: stack.containers(service)[number]["RestartCount"],  # noqa: B023
            f"{service} is restarted after a kill",
        )
        _check_map()
    _check_look_up(stack)
    _check_violations(story)
    logs = stack.compose("logs")
    expect(PASSWORD not in logs and "Traceback" not in logs, "no log has the password or a crash")
    expect("gather" not in stack.compose("logs", "prometheus"), "Prometheus seeks no gather")

    stack.compose("down")
    stack.up("--scale", "livemap=2")
    expect(_check_map() == story, "the same story goes on after down and up")
    _check_look_up(stack)
    _check_alerts(instances=2)
    _check_violations(story)

    stack.compose("stop", "livemap", "producer")
    stack.compose("run", "--rm", "livemap", "reset", "--events", "--yes")
    expect(not _violations(), "starting over deletes the violations")


def check_downtime(stack: Stack) -> None:
    """The topic is as a stack left it that was taken down eight hours ago."""
    stack.up("kafka")
    now, cluster = time.time(), _cluster()
    story = Story.opening_at(now + (HISTORY - 12 * HOUR) / 1e6)
    topic = topics.ensure(cluster, cluster.settings.topic, cluster.settings.partitions)
    producer = cluster.producer({}, {"partitioner": "murmur2_random"})
    for event in _events(story, until=story.start + 4 * HOUR):
        producer.produce(topic.name, as_json(event), event.case_id, timestamp=event.time // 1000)
    expect(producer.flush(60) == 0, "the topic has a story that stopped eight hours ago")

    stack.compose("up", "--detach", "--pull", "never", "--no-build", "livemap")
    time.sleep(25)  # A head start in which the service could judge the gap.
    stack.up()
    expect(_check_map() == story, "the story is resumed")
    _check_violations(story)


def _check_map() -> Story:
    """Once the map is past this moment, it must have each of the story's events just once."""
    began = datetime.now(UTC)
    found: dict[str, Any] = {}

    def is_right() -> bool:
        found.update(ask(f"{PAGE}/api/map", activities=100, paths=100))
        if datetime.fromisoformat(found.get("last_event") or "2000-01-01T00:00Z") < began:
            return False
        story = Story(_microseconds(found["first_event"]) + HISTORY)
        true = Counter(it.activity for it in _events(story, _microseconds(found["last_event"])))
        return {each["name"]: each["count"] for each in found["activities"]} == true

    eventually(is_right, "the map has every event of the story up to now, once", 300)
    return Story(_microseconds(found["first_event"]) + HISTORY)


def _check_password(stack: Stack) -> None:
    paths = ("/", "/api/map", "/api/cases", "/api/panel", "/metrics")
    expect({get(PAGE + path, None)[0] for path in paths} == {401}, "the password guards the page")
    eventually(
        lambda: {it["name"] for it in ask(f"{PAGE}/api/map")["segments"]} == {*BY, *BY_NUMBER},
        "the story has its attributes",
    )
    for segment in ("", "region=islands"):
        status, picture = get(_picture_address(segment), None)
        is_drawn = status == 200 and "by frequency" in picture and segment in picture
        expect(is_drawn, f"the dashboard's token opens the picture of {segment or 'all cases'}")
    expect("anyone who can reach" not in stack.compose("logs", "livemap"), "nothing is called open")


def _picture_address(segment: str) -> str:
    """As a browser would get it from the dashboard that Grafana is given."""
    board, now = ask(f"{GRAFANA}/dashboards/process.json", None), int(time.time() * 1000)
    values = {
        each["name"]: each["current"]["value"] if "current" in each else each["query"]
        for each in board["templating"]["list"]
    } | {"__from": now - HISTORY // 1000, "__to": now, "segment": quote(segment)}
    source = html.unescape(board["panels"][0]["options"]["content"].split('"')[1])
    return re.sub(r"\$\{(\w+)[:\w]*\}", lambda it: str(values[it[1]]), source)


def _check_alerts(instances: int) -> None:
    eventually(
        lambda: having("up", "job") == ["livemap"] * instances + ["prometheus"],
        f"Prometheus scrapes {instances} with the password",
    )
    eventually(
        lambda: ("LivemapBacklog", "Receive order") in _alerts(),
        "the story's backlog raises its alert",
    )
    eventually(
        lambda: "channel=marketplace" in having("livemap_map_segment_stuck_cases", "segment"),
        "the backlog's segment has its series",
    )
    soon(lambda: {name for name, _ in _alerts()} <= _OF_THE_STORY, 180)
    fired = labels("count_over_time(ALERTS{alertstate='firing'}[1h])", "alertname")
    others = sorted({*fired, *(name for name, _ in _alerts())} - _OF_THE_STORY)
    expect(not others, f"other alerts that are pending or have fired: {others or 'none'}")
    is_repeated = ("LivemapSegmentBacklog", "Receive order") in _alerts()
    expect(not is_repeated, "no segment repeats the backlog's alert")


def _alerts() -> set[tuple[str, str | None]]:
    """Each one's name and activity. The series ALERTS would linger after Prometheus' restart."""
    found = ask(f"{PROMETHEUS}/api/v1/alerts", None)["data"]["alerts"]
    return {(it["labels"]["alertname"], it["labels"].get("activity")) for it in found}


def _check_look_up(stack: Stack) -> None:
    """Enough stuck orders, which will stay as they are, to lie in every partition."""
    wanted: list[str] = []

    def is_listed() -> bool:
        listed = ask(f"{PAGE}/api/cases", activity="Receive order", overdue="true", limit=24)
        wanted[:] = [each["case_id"] for each in listed["cases"]]
        return len(wanted) == 24 and not listed["missing_partitions"]

    def finds_all(address: str) -> bool:
        answers = (ask(f"{address}/api/cases", case=case)["cases"] for case in wanted)
        steps = [(it["case_id"], it["steps"][-1]["activity"]) for cases in answers for it in cases]
        return steps == [(case, "Receive order") for case in wanted]

    count = len(stack.instances())
    eventually(
        lambda: len(having("livemap_owned_partitions")) == len(having("livemap_ready")) == count,
        f"each of {count} instances owns a partition",
    )
    eventually(is_listed, "the stuck orders are listed")
    for address in (*stack.instances(), PAGE):
        eventually(lambda: finds_all(address), f"{address} finds each of them")  # noqa: B023


def _check_violations(story: Story) -> None:
    missed = _missed_by_now(story)
    eventually(
        lambda: missed <= {it["case_id"] for it in _violations()},
        f"each of {len(missed)} missed deadlines is published",
    )
    sent, missed = _violations(), _missed_by_now(story)
    false = [it for it in sent if it.get("withdrawn") or it["case_id"] not in missed]
    expect(not false, f"{len(false)} of {len(sent)} violations are false or withdrawn")


def _missed_by_now(story: Story) -> set[str]:
    """From the story itself, which knows when each order is shipped."""
    now, (first, then, within) = int(time.time() * 1e6), _DEADLINE
    due: dict[str, int] = {}
    for event in _events(story, now):
        case = event.case_id.decode()
        if event.activity == first:
            due.setdefault(case, event.time + within)
        elif event.activity == then and event.time <= due.get(case, 0):
            del due[case]
    return {case for case, at in due.items() if at < now}


def _violations() -> list[dict[str, Any]]:
    cluster = _cluster()
    topic = topics.describe(cluster, cluster.settings.violation_topic)
    assert topic is not None
    with Reader(cluster, topic) as reader:
        return [found for record in reader.read_all() if (found := violation_in(record))]


def _cluster() -> Cluster:
    cluster = Cluster(KafkaSettings(brokers="127.0.0.1:9092"))
    cluster.connect()
    return cluster


def _events(story: Story, until: int) -> Iterator[Event]:
    every = _first_hours(story, (until - story.start) // HOUR + 1)
    return takewhile(lambda event: event.time <= until, every)


@lru_cache(1)
def _first_hours(story: Story, hours: int) -> list[Event]:
    return [event for batch in islice(story.batches(), hours) for event in events_of(batch)]


def _microseconds(text: str) -> int:
    since_1970 = datetime.fromisoformat(text) - datetime.fromtimestamp(0, UTC)
    return since_1970 // timedelta(microseconds=1)
