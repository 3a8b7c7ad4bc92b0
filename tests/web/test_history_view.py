"""Periods, comparisons and changes in the API, the exports, the metrics and the page."""

import csv
import io
import json

import pytest
from msgspec.structs import replace

from livemap import CaseAnalysis, HistoryAnalysis, Miner
from livemap.mining.periods import of_period
from livemap.render.formats import render
from livemap.web.metrics import history
from livemap.web.page.address import Context
from livemap.web.page.findings import findings
from livemap.web.page.history import panel
from tests.support.drifts import HOUR, MIDDLE, orders
from tests.support.periods import micros
from tests.web.harness import StandIn, serving
from tests.web.test_server import ask

COMPARED = "/api/map?since=5d&compare=..2024-03-10&format="


@pytest.fixture(scope="module")
def miner():
    miner = Miner(analyses=[CaseAnalysis(), HistoryAnalysis()])
    miner.observe_many(orders(express=0, hours=10))
    return miner


@pytest.fixture(scope="module")
def server(miner):
    with serving(StandIn().show(miner)) as server:
        yield server


def test_the_api_gives_a_period(server, miner):
    got = json.loads(ask(server, "/api/map?since=24h&until=")[1])
    assert got == miner.snapshot("24h").to_dict()
    assert (got["variants"], json.loads(ask(server, "/api/map")[1])["period"]) == (None, None)


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        ("since=soon", "since: expected a time such as"),
        ("compare=previous", "give since too"),
        ("since=1h&compare=2h", "SINCE..UNTIL"),
        ("since=1h&until=2h", "since must be before until"),
        ("since=1h&compare=previous&format=dfg", "cannot hold a comparison"),
    ],
)
def test_a_wrong_period_is_named(server, query, reason):
    status, body, _ = ask(server, f"/api/map?{query}")
    assert (status, reason in body.decode()) == (400, True)


def test_every_format_shows_a_comparison_in_words(server, drawing):
    for format in ("table", "dot", "svg"):
        text = ask(server, COMPARED + format)[1].decode()
        assert [word in text for word in ("Compared", "gone", "slower", "Express")] == [True] * 4
    rows = csv.DictReader(io.StringIO(ask(server, COMPARED + "csv")[1].decode()))
    gone = [(row["source"], row["count"]) for row in rows if row["kind"] == "vanished"]
    assert sorted(gone) == [("Check", "0"), ("Express", "0")]


def test_a_change_is_a_metric(miner):
    snapshot = miner.snapshot()
    *_, changes = history.collect(snapshot)
    (sample,) = changes.samples
    lead = snapshot.changes[0].arcs[0]
    assert sample.labels == {"source": "Check", "target": lead.target, "kind": lead.kind}
    assert sample.value * 1e6 == micros(snapshot.changes[0].at)
    assert abs(sample.value * 1e6 - MIDDLE) <= 12 * HOUR


def test_times_name_their_zone(miner):
    service = StandIn().show(miner)
    assert all(" UTC: " in bar["text"] for bar in panel(*service.history())["bars"])
    just_changed = replace(service.map, last_event=service.map.changes[0].at)
    assert {each.text[-4:] for each in findings(Context(just_changed, just_changed))} == {" UTC"}


def test_the_timeline_begins_with_its_first_event_however_wide_the_first_pane():
    miner = Miner(analyses=[HistoryAnalysis()])
    first = micros("2001-06-20T00:00Z")
    miner.observe_many((str(n), "Order", first + n * 240 * HOUR, True) for n in range(500))
    assert panel(*StandIn().show(miner).history())["bars"][0]["since"] == "2001-06-20T00:00:00Z"


def test_a_table_of_a_few_hours_names_the_zone_and_counts_one_event():
    miner = Miner(analyses=[CaseAnalysis(), HistoryAnalysis()])
    for hour, activity in [(10, "Order"), (11, "Ship")]:
        miner.observe("1", activity, micros(f"2024-03-01T{hour}:00Z"))
    service = StandIn().show(miner)
    before = "2024-03-01T10:00Z..2024-03-01T11:00Z"
    compared = of_period(*service.history(), "2024-03-01T11:00Z", None, before)
    assert "2024-03-01, 10:00 to 11:00 UTC, 1 event\n" in render(compared, "table").decode()
    assert "2024-03-01, 10:00 to 11:00 UTC" in render(service.map, "table").decode()
