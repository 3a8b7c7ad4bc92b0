"""What the dashboards show of the made-up story, and of gather. No broker is needed."""

from contextlib import ExitStack
from datetime import datetime
from itertools import islice
from urllib.parse import urlsplit

import pytest
from prometheus_client import CollectorRegistry

from livemap.mining.questions import Panes
from livemap.render.text.cases import queues, seconds_since
from livemap.render.text.segments import by_question
from livemap.settings import MiningSettings, ServiceSettings
from livemap.stream.health import Report, ServiceState, Status
from livemap.web.api.routes import Probes
from livemap.web.guard import panel_token
from livemap.web.metrics import register_metrics
from livemap.web.queries import Queries
from livemap.web.server import HttpServer, WebServer
from livemap_producer.batch import events_of
from livemap_producer.gather.health import GatherReport, GatherState
from livemap_producer.story import BY, BY_NUMBER, DEADLINE, HISTORY, HOUR, NOTE, Story
from tests.deploy.compose import Compose
from tests.deploy.grafana import ANALYSES, DASHBOARDS, GATHER, PANELS, defaults
from tests.deploy.prometheus import Prometheus
from tests.support.fake_kafka import FakeClock
from tests.support.maps import real_events
from tests.support.needs import WHEEL_ONLY
from tests.web.harness import StandIn

# One worker mines the story, once.
pytestmark = [pytest.mark.xdist_group("story"), WHEEL_ONLY]

NOW = 1_700_000_000
# In a window 1366 px wide. Grafana's rows are 30 px high and 8 px apart, and the panel's border,
# title and padding take about 58 px.
PANEL = {"width": 1316, "height": 38 * PANELS["Map"]["gridPos"]["h"] - 8 - 58}
# The containers of Grafana's Text panel.
HOLDER = """<body style="margin: 0; height: 100vh; background: #181b1f; color: #ccccdc">
<div style="contain: strict; height: 100%; display: flex">
<div style="display: flex; flex-direction: column; flex: 1; min-height: 100%; max-height: 100%">
<div id="scroller" style="display: flex; flex: 1; flex-direction: column; overflow: auto">
<div style="height: 100%">{}</div></div></div></div>"""
TEXTS = """() => [...document.querySelectorAll("text")].map((text) => {
  const { left, right, top, bottom } = text.getBoundingClientRect();
  return {
    words: text.textContent,
    pixels: parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a,
    inside: left >= 0 && top >= 0 && right <= innerWidth && bottom <= innerHeight,
  };
})"""


@pytest.fixture(scope="module")
def story():
    """Every third order, which shows all that the whole does."""
    mining = MiningSettings(deadline=[DEADLINE], by=BY, by_number=BY_NUMBER)
    miner = mining.new_miner()
    for batch in islice(Story.opening_at(NOW).batches(), HISTORY // HOUR):
        for event in events_of(batch):
            if int(event.case_id.rpartition(b"-")[2]) % 3 == 0:
                miner.process(event, event.time)
    snapshot, panes = miner.snapshot(), Panes.of([miner.summary()])
    state = ServiceState("livemap", mining, stuck_after=60, clock=FakeClock())
    state.snapshot, state.status = lambda: snapshot, lambda: Status(note=NOTE)
    state.history = lambda: (snapshot, panes.timeline)
    state.panes = lambda summed=None: (snapshot, panes)
    state.report = Report(publishing=True)
    return state


def look(grafana, service, password=None, **chosen):
    """The words in the Map panel as it opens, once it is seen to fit and to be legible."""
    board, now = DASHBOARDS["process"], NOW * 1000
    assert board["time"] == {"from": f"now-{HISTORY // HOUR // 24}d", "to": "now"}
    picked = {"__from": now - HISTORY // 1000, "__to": now}
    tab = grafana.browser.new_page(viewport=PANEL)
    with WebServer("127.0.0.1", 0, service, CollectorRegistry(), password) as server, tab:
        variables = defaults(board) | picked | {"page": server.url} | chosen
        tab.set_content(f"<!doctype html>{HOLDER.format(grafana.html(PANELS['Map'], variables))}")
        image = tab.locator("img")
        assert image.evaluate("(image) => image.naturalWidth") > 0
        assert image.bounding_box() == {"x": 0, "y": 0, **PANEL}
        assert tab.evaluate("scroller.scrollHeight") == PANEL["height"]
        assert f"live page at {server.url}," in image.get_attribute("alt")
        tab.goto(image.get_attribute("src"))
        texts = tab.evaluate(TEXTS)
    assert [text for text in texts if text["pixels"] < 10 or not text["inside"]] == []
    return " ".join(text["words"] for text in texts)


@pytest.mark.usefixtures("drawing")
def test_the_dashboard_opens_on_the_whole_story(grafana, story):
    shown = look(grafana, story)
    assert all(activity.name in shown for activity in story.snapshot().activities)
    assert all(words in shown for words in (NOTE, "by frequency", " new ", " slower ", " stuck"))
    assert "All time" not in shown
    switched = look(grafana, story, period="all", measure="performance")
    assert switched.startswith("All time")
    assert "by median time" in switched


@pytest.mark.usefixtures("drawing")
def test_the_picture_is_of_the_chosen_segment_and_passes_a_password(grafana, story):
    chosen = {"segment": "region=islands", "period": "all", "token": panel_token("a b")}
    shown = look(grafana, story, "a b", **chosen)
    islands, _ = Queries(story).take_period({"segment": "region=islands"})
    assert shown.startswith("region=islands · All time")
    assert islands.events < story.snapshot().events / 2
    assert all(f"{each.name} {each.count:,} " in shown for each in islands.activities)


def rows_of(snapshot):
    return [(f"{it.name}={row.value}", row) for it in snapshot.segments for row in it.values]


@pytest.mark.usefixtures("drawing")
def test_an_old_log_says_which_dates_it_covers_and_shows_them(grafana):
    miner = MiningSettings().new_miner()
    miner.observe_many(real_events("sepsis"))
    shown = look(grafana, StandIn().show(miner))
    assert "The map covers 2013-11-07 to 2015-06-05" in shown
    assert "ER Registration 1,050" in shown


def milliseconds(time):
    return datetime.fromisoformat(time).timestamp() * 1000


@pytest.fixture(scope="module")
def prometheus(grafana, story, tmp_path_factory):
    """It scrapes the story's publisher, and a gather that has stopped at these figures."""
    gather = GatherState(["orders", "payments"], stuck_after=60, clock=FakeClock())
    lags = {("orders", 0): 5, ("orders", 1): 6, ("payments", 0): 0}
    gather.report = GatherReport(problem="", working=True, lags=lags, gaps=["payments"])
    registries = {"livemap": CollectorRegistry(), "gather": CollectorRegistry()}
    register_metrics(registries["livemap"], story, ServiceSettings())
    registries["gather"].register(gather)
    with ExitStack() as running:
        jobs = {}
        for job, registry in registries.items():
            server = running.enter_context(HttpServer("127.0.0.1", 0, Probes(Status, registry)))
            jobs[job] = [urlsplit(server.url).netloc]
        started = Prometheus(Compose(tmp_path_factory.mktemp("story")), grafana, jobs)
        running.callback(started.kill)
        started.wait_until("count(count_over_time(up[1m]) >= 2) == 2")
        yield started


def test_cases_rules_and_changes_are_those_of_the_snapshot(prometheus, story):
    snapshot = story.snapshot()
    (check,), cases = snapshot.checks, snapshot.cases
    assert min(check.violated, cases.overdue, len(snapshot.changes)) > 0
    # With a step of hours, as when a long range is opened just after the start.
    shown = {title: prometheus.panel(title, step=7200) for title in ANALYSES}
    waiting = shown.pop("Waiting")
    assert waiting[0]["After"] == "Receive order"
    assert {row.pop("After"): row for row in waiting} == {
        queue.name: {
            "Overdue": queue.overdue,
            "Stuck": queue.stuck,
            "Waiting": queue.open,
            "Longest": seconds_since(queue.open_since, snapshot),
        }
        for queue in queues(snapshot)
    }
    states = ("Violated", "Fulfilled", "Pending", "Unknown")
    changes = [change for change in reversed(snapshot.changes) if not change.segment]
    leads = [(change.arcs[0], milliseconds(change.at)) for change in changes]
    assert shown == {
        "Overdue cases": {"": cases.overdue},
        "Median cycle time": {"": cases.seconds.median},
        "P95 cycle time": {"": cases.seconds.p95},
        "Rules": [{"Rule": DEADLINE} | {state: getattr(check, state.lower()) for state in states}],
        "Violations over time": {"violated": check.violated},
        "Changes": [
            {"From": arc.source, "To": arc.target, "What": arc.kind, "When": at}
            for arc, at in leads
        ],
    }
    assert sorted(prometheus.annotations(), key=lambda event: -event["time"]) == [
        {"time": at, "timeEnd": at, "title": f"{arc.source} → {arc.target}", "text": arc.kind}
        for arc, at in leads
    ]


def test_segments_and_what_goes_with_them_follow_the_menu(prometheus, story):
    snapshot = story.snapshot()
    figures = {
        name: {"Open": it.open, "Overdue": it.overdue, "Ended": it.ended}
        | {"Median": it.seconds and it.seconds.median, "P95": it.seconds and it.seconds.p95}
        for name, it in rows_of(snapshot)
    }
    shown = {row.pop("Segment"): row for row in prometheus.panel("Segments")}
    assert len(shown) == min(len(figures), ServiceSettings().metrics_segments)
    assert shown == {name: figures[name] for name in shown}
    firsts = [group[0] for group in by_question(snapshot)]
    assert prometheus.menu("segment") == ["", *sorted({*shown, *(it.segment for it in firsts)})]
    findings = prometheus.panel("What goes with what")
    assert sorted((row["Goes with"], row["There"], row["Others"]) for row in findings) == sorted(
        (it.segment, it.bad / it.of, it.others_bad / it.others) for it in firsts
    )

    chosen = "channel=marketplace"
    assert prometheus.panel("Segments", segment=chosen) == [{"Segment": chosen} | figures[chosen]]
    own = prometheus.panel("What goes with what", segment=chosen)
    assert own == [row for row in findings if row["Goes with"] == chosen] != findings
    assert ("Backlog", "Receive order") in [(row["Finding"], row["About"]) for row in own]


def test_the_row_for_gather(prometheus):
    assert {title: prometheus.panel(title) for title in GATHER} == {
        "Gathering": {"": 1},
        "Ready to gather": {"": 1},
        "Sources with gaps": {"payments": 1},
        "Gathered": {"orders": 0, "payments": 0},
        "Gather's lag": {"orders": 11, "payments": 0},
        "Not gathered": {
            f"{topic} {why}": 0
            for topic in ("orders", "payments")
            for why in ("rejected", "skipped")
        },
    }
