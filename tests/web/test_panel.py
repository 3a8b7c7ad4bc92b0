"""`/api/panel`, which answers with a picture whatever happens."""

from xml.etree import ElementTree

import pytest
from msgspec.structs import replace

from livemap import HistoryAnalysis, Miner
from livemap.core.results import Notice
from livemap.mining.snapshot import Snapshot
from livemap.render.graph import graphviz, panel_map
from livemap.render.text.words import visible
from livemap.render.view import View
from livemap.settings import MiningSettings
from livemap.stream.health import Status
from livemap.web.api.panel import Panel
from livemap.web.queries import Queries
from tests.render.maps import AWKWARD, MINUTE, awkward, incident, mined, orders, public
from tests.support.periods import micros
from tests.web.harness import StandIn

pytestmark = pytest.mark.usefixtures("drawing")

DAY = 1440 * MINUTE
BEGIN = micros("2012-03-01T00:00Z")


def texts(service, query="", now=1.8e9):
    response = Panel(Queries(service), lambda: now).answer(query)
    assert (response.status, response.media_type) == (200, "image/svg+xml")
    svg = ElementTree.fromstring(response.body)
    return [text.text for text in svg.iter("{http://www.w3.org/2000/svg}text")]


def between(since, until):
    return f"since={since // 1000}&until={until // 1000}"


@pytest.fixture
def two_days():
    """Three cases go by Mail on the first day, and five by Courier on the second."""
    miner = Miner(analyses=[HistoryAnalysis()])
    for day, (way, cases) in enumerate([("Mail", 3), ("Courier", 5)]):
        for step, activity in enumerate(["Order", way]):
            time = BEGIN + day * DAY + (600 + 5 * step) * MINUTE
            miner.observe_many((f"{way}{n}", activity, time, step == 1) for n in range(cases))
    return StandIn().show(miner)


def test_it_is_of_the_time_range_unless_switched_to_all_time(two_days):
    first_day = between(BEGIN, BEGIN + DAY)
    heading, *drawn = texts(two_days, first_day)
    assert heading.startswith("2012-03-01 to 2012-03-02 UTC · by frequency · 6 events")
    assert ("Mail" in drawn, "Courier" in drawn, "5" in drawn) == (True, False, False)
    heading, *drawn = texts(two_days, f"{first_day}&period=all&measure=performance")
    assert heading.startswith("All time, 2012-03-01 to 2012-03-02 · by median time · 16 events")
    assert {"Mail", "Courier", "5 min"} <= set(drawn)


@pytest.mark.parametrize("days", [-400, 5000])
def test_a_range_with_no_events_shows_the_dates_that_have_some(two_days, days):
    heading, notice, *drawn = texts(two_days, between(BEGIN + days * DAY, BEGIN + (days + 1) * DAY))
    assert heading.startswith("All time")
    assert notice.startswith(
        "No event is in the time range. The map covers 2012-03-01 to 2012-03-02"
    )
    assert {"Mail", "Courier"} <= set(drawn)


def test_with_no_periods_it_says_why_and_shows_all_time():
    _, notice, *drawn = texts(StandIn(orders()), between(BEGIN, BEGIN + DAY))
    assert ("history is off" in notice, "Order" in drawn) == (True, True)
    timeless = Miner(analyses=[HistoryAnalysis()])
    timeless.observe("1", "Order", None)
    _, notice, *drawn = texts(StandIn().show(timeless), between(BEGIN, BEGIN + DAY))
    assert ("no event has a time" in notice, "Order" in drawn) == (True, True)


def test_a_slow_clock_hides_nothing_that_has_just_happened():
    miner = MiningSettings().new_miner()
    miner.observe_many([("1", "Order", BEGIN, False), ("1", "Ship", BEGIN + 10 * MINUTE, False)])
    service, asked = StandIn().show(miner), between(BEGIN, BEGIN + 8 * MINUTE)
    assert "Ship" in texts(service, asked, now=(BEGIN + 10 * MINUTE) / 1e6)
    assert "Ship" not in texts(service, asked, now=(BEGIN + 20 * MINUTE) / 1e6)


@pytest.mark.parametrize(
    ("snapshot", "status", "heading", "reason"),
    [
        (Snapshot(), Status(), "No map yet", "No event has arrived."),
        (Snapshot(), Status(lag=5), "No map yet", "on their way"),
        (
            Snapshot(),
            Status(ready=False, starting=True, reason="joining"),
            "Starting up",
            "joining",
        ),
        (Snapshot(), Status(ready=False, reason="no <broker>"), "No map to show", "no <broker>"),
        (Snapshot(rejected=4), Status(), "No message could be read", "4 rejected"),
    ],
)
def test_with_no_map_it_says_why(snapshot, status, heading, reason):
    service = StandIn(snapshot)
    service.state = status
    title, *said = texts(service)
    assert (title, reason in " ".join(said)) == (heading, True)


@pytest.mark.parametrize(
    ("status", "why"),
    [
        (Status(lag=2_000_000), "Catching up: 2,000,000 events not yet read"),
        (
            Status(lag=7, unchanged_seconds=300),
            "The map has not changed for 5 min, with 7 events not yet read.",
        ),
        (Status(lag=7), None),
        (Status(unchanged_seconds=300), None),
    ],
)
def test_a_map_that_is_behind_says_so(two_days, status, why):
    two_days.state = status
    notices = [text for text in texts(two_days) if "behind" in text]
    assert notices == ([f"The map may be behind. {why}"] if why else [])


def test_a_failure_is_a_picture_too(two_days, monkeypatch, caplog):
    failed = "The map could not be drawn"
    for query, cause in {
        "since=%00${__from}": "since: expected a time",
        "period=soon": "period: Input should be 'range' or 'all'",
        "format=png": "unknown parameter 'format'",
    }.items():
        title, *reason = texts(two_days, query)
        assert (title, cause in " ".join(reason)) == (failed, True)

    def busy(*_):
        raise graphviz.CannotDraw("too many maps")

    monkeypatch.setattr(graphviz, "run", busy)
    assert texts(StandIn(mined(["never drawn before"]))) == [failed, "too many maps"]
    monkeypatch.setattr(graphviz, "run", None)
    assert texts(StandIn(mined(["never drawn before"]))) == [failed, "The service's log says why."]
    assert "could not draw the panel" in caplog.text


def test_the_note_the_warnings_and_a_backlog_show():
    service = StandIn(replace(incident().snapshot(), warnings=[Notice("gap", "Some <were> lost.")]))
    service.state = Status(ready=False, reason="restoring", note="Made & up.")
    shown = texts(service)
    assert {"Made & up.", "Warning: Some <were> lost.", "12 waiting", "11 stuck"} <= set(shown)
    assert "The map may be behind. The service is not ready: restoring" in shown


def test_names_stay_text():
    drawn = "".join(texts(StandIn(awkward()))).replace(" ", "").replace("\xa0", "")
    assert [name for name in AWKWARD if visible(name).replace(" ", "") not in drawn] == []


@pytest.mark.parametrize("log", ["bpic2011", "bpic2012", "bpic2015_1"])
def test_a_large_map_is_simplified_until_it_can_be_read(log):
    drawing = panel_map.fit(public(log), View(), 1284, 460)
    assert drawing.scale(1284, 460) >= panel_map.SMALLEST_SCALE
    assert len(drawing.shown.activities) >= 9
    assert all([drawing.shown.starts, drawing.shown.ends])


def test_a_backlog_at_a_rare_start_is_not_simplified_away():
    snapshot = mined(*["ABC"] * 50, "XC")
    activities = [
        replace(each, open=9, overdue=9, backlog=True) if each.name == "X" else each
        for each in snapshot.activities
    ]
    assert "X" not in texts(StandIn(snapshot), "activities=3")
    assert "X" in texts(StandIn(replace(snapshot, activities=activities)), "activities=3")
