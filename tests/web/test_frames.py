from datetime import datetime, timedelta

import pytest
from msgspec.structs import replace

from livemap import CaseAnalysis, HistoryAnalysis, Miner
from livemap.analyses.cases.results import Queue
from livemap.analyses.history.results import ArcChange, ArcFigures, Change, Period
from livemap.analyses.segments.results import Association, Breakdown, SegmentBacklog
from livemap.core.results import Seconds
from livemap.errors import LivemapError
from livemap.mining.snapshot import Snapshot, StaleReport
from livemap.render.graph.layout import lay_out
from livemap.render.view import View
from livemap.stream.health import ReplayProgress, Status
from livemap.web.page import details, drawings, frames
from livemap.web.page.address import Context
from livemap.web.page.drawings import READABLE_SCALE, Room
from livemap.web.page.findings import findings
from livemap.web.page.search import search
from livemap.web.page.state import state_of
from tests.render.maps import incident, mined, orders, ruled, tangle
from tests.support import drifts


def of(snapshot):
    return Context(snapshot, snapshot)


def facts(section):
    return {label.text: value.text for label, value in section.rows}


@pytest.fixture
def frame():
    kept = frames.Frames()

    def ask(snapshot, has="", status=None, room=None, **view):
        return kept.frame(of(snapshot), status or Status(), View(**view), has, room)

    return ask


@pytest.fixture
def layouts(monkeypatch):
    """The scenes that went to Graphviz. One of over 100 edges runs out of time."""
    scenes = []

    def counting(scene, seconds):
        scenes.append(scene)
        if len(scene.edges) > 100:
            raise LivemapError("out of time")
        return lay_out(scene, seconds)

    monkeypatch.setattr(drawings, "lay_out", counting)
    return scenes


def test_one_layout_serves_every_viewer_of_a_graph(frame, layouts):
    first = frame(orders())
    assert frame(orders(times=2), has=first["shape"])["layout"] is None
    assert frame(orders(times=3), measure="performance")["layout"] == first["layout"]
    assert len(layouts) == 1


def test_a_failed_layout_is_reported_and_not_repeated(frame, layouts):
    for _ in range(2):
        failed = frame(tangle(15), paths=200)
        assert (failed["layout"], failed["problem"]) == (None, "out of time")
    assert len(layouts) == 1


def test_the_page_draws_no_more_than_its_limits(frame, layouts):
    view = frame(tangle(20), activities=10**9, paths=10**9)["view"]
    assert (view["activities"], view["paths"]) == (drawings.MOST_ACTIVITIES, drawings.MOST_PATHS)


@pytest.mark.usefixtures("drawing")
def test_a_near_tie_does_not_reshuffle_a_viewers_map(frame):
    first = frame(mined(*["iao"] * 100, *["ibo"] * 99), activities=3)
    later = mined(*["iao"] * 100, *["ibo"] * 101)
    assert frame(later, has=first["shape"], activities=3)["shape"] == first["shape"]
    assert frame(later, activities=3)["shape"] != first["shape"]


def test_an_included_activity_may_be_evicted(frame):
    assert frame(orders(), include="Gone")["view"]["include"] is None


@pytest.mark.usefixtures("drawing")
def test_a_map_opens_on_as_much_as_can_be_read_and_is_not_fitted_again(frame, layouts):
    detours = [["in", *"abcdefghijkl"[:length], "out"] for length in range(1, 13)]
    room = Room(width=1000, height=500)
    first = frame(mined(*detours), room=room)
    shown, laid_out = len(first["scene"].nodes), len(layouts)
    assert room.height / first["layout"].height >= READABLE_SCALE
    assert frame(mined(*detours * 2), has=first["shape"], room=room)["shape"] == first["shape"]
    assert len(layouts) == laid_out
    one_more = frame(mined(*detours), room=room, activities=shown + 1)
    assert room.height / one_more["layout"].height < READABLE_SCALE


@pytest.mark.usefixtures("drawing")
def test_the_map_holds_still_when_its_last_open_case_ends(frame):
    miner = Miner(analyses=[CaseAnalysis()])
    miner.observe_many([("1", "a", 0, False), ("1", "b", 1, True), ("2", "a", 2, False)])
    first = frame(miner.snapshot())
    miner.observe("2", "b", 3, True)
    assert frame(miner.snapshot(), has=first["shape"])["shape"] == first["shape"]


READING, REPLAYING, FINISHED = (
    ReplayProgress(stage, "a.csv", share)
    for stage, share in [("reading", None), ("replaying", 0.421), ("finished", 1)]
)


@pytest.mark.parametrize(
    ("status", "label", "detail"),
    [
        (Status(), "Live", ""),
        (Status(lag=25_000), "Catching up", "25,000 events not yet read"),
        (Status(unchanged_seconds=300), "Quiet", "nothing new for 5 min"),
        (Status(ready=False, starting=True, reason="restoring"), "Starting", "restoring"),
        (Status(ready=False, starting=True, replay=READING), "Reading the log", "a.csv"),
        (Status(replay=REPLAYING, unchanged_seconds=300), "Replaying", "42% of a.csv"),
        (Status(replay=FINISHED, lag=1), "Catching up", "1 event not yet read"),
        (Status(replay=FINISHED, unchanged_seconds=300), "Replay finished", "a.csv"),
    ],
)
def test_what_is_no_fault_has_no_banner(status, label, detail):
    state = state_of(orders(), status)
    assert (state.label, state.detail, state.note) == (label, detail, "")


@pytest.mark.parametrize("replay", [None, REPLAYING, FINISHED])
@pytest.mark.parametrize(
    ("status", "label", "note"),
    [
        (Status(unchanged_seconds=300, lag=7), "Stale", "5 min, with 7 events not yet read"),
        (Status(ready=False, reason="no broker"), "Not ready", "no broker"),
        (Status(healthy=False, ready=False, reason="for 2 min"), "Stuck", "for 2 min"),
    ],
)
def test_a_fault_has_a_banner_whatever_a_replay_says(status, label, note, replay):
    state = state_of(orders(), replace(status, replay=replay))
    assert (state.label, note in state.note) == (label, True)


def test_an_empty_map_says_why(frame):
    def why(snapshot, **status):
        return ": ".join(frame(snapshot, status=Status(**status))["empty"])

    assert "No event has arrived" in why(Snapshot())
    assert "12 rejected" in why(Snapshot(rejected=12))
    assert "grace period: 3 events" in why(Snapshot(waiting=3))
    assert "when the service is ready" in why(Snapshot(), ready=False)
    assert "Starting up" in why(Snapshot(), ready=False, starting=True)
    assert "Reading a.csv" in why(Snapshot(), ready=False, starting=True, replay=READING)
    assert "on their way" in why(Snapshot(), replay=REPLAYING)


def test_findings_name_a_backlog_a_missed_deadline_or_else_where_time_goes():
    def told(snapshot):
        return [f"{each.title} | {each.subject} | {each.text}" for each in findings(of(snapshot))]

    assert told(incident().snapshot()) == [
        "Cases are piling up | after Approve | 12 waiting; 11 stuck, the first since "
        "1970-01-03 02:01 UTC, waiting for Ship"
    ]
    assert told(ruled().snapshot()) == [
        "A deadline was missed | “Order” is followed by “Ship” within 1 h | by 1 case; kept by 20"
    ]
    assert told(mined("abc")) == [
        "Where most time goes | b → c | 66.7% of all time between events; median 2 min"
    ]


@pytest.mark.usefixtures("drawing")
def test_a_change_is_marked_on_the_map_for_two_weeks(frame):
    miner = Miner(analyses=[CaseAnalysis(), HistoryAnalysis()])
    miner.observe_many(drifts.orders(hours=10))
    (change,) = miner.snapshot().changes

    def marked(days):
        last = datetime.fromisoformat(change.at) + timedelta(days)
        shown = frame(replace(miner.snapshot(), last_event=last.isoformat()), activities=1)
        return [(e.source, e.target, e.tone) for e in shown["scene"].edges if e.differs]

    assert marked(13) == [(change.arcs[0].source, change.arcs[0].target, "slower")]
    assert marked(15) == []


def test_each_kind_of_finding_is_followed_by_its_segment_which_a_click_opens():
    rule, day = "Order -> Ship within 1h", Period("1970-01-01T00:00:00Z", "1970-01-02T00:00:00Z")
    sides = [ArcFigures(9, seconds=Seconds(*[time] * 5)) for time in (60, 600)]
    changes = [
        Change(day.since, day, day, [ArcChange("Order", target, "slower", *sides)], segment)
        for target, segment in (("Check", None), ("Ship", "desk=b"))
    ]
    pile = SegmentBacklog("desk=c", Queue("Check", 9, backlog=True, stuck=8, stuck_since=day.since))
    asked = [
        ("backlog", "Check", {}),
        ("violations", rule, {}),
        ("slowed_arc", "Order -> Check", {"source": "Order", "target": "Check"}),
        ("slow_cases", "", {}),
        ("slow_arc", "Check -> Ship", {"source": "Check", "target": "Ship"}),
    ]
    snapshot = replace(
        ruled().snapshot(),
        changes=changes,
        segments=[Breakdown("desk", backlogs=[pile])],
        associations=[Association(*each, "desk=c", 8, 9, 1, 90, **arc) for *each, arc in asked],
    )
    found = findings(of(snapshot))
    assert [(it.title, it.go.get("segment"), [then.go for then in it.then]) for it in found] == [
        ("Cases are piling up", "desk=c", [{"segment": "desk=c", "activity": "Check"}]),
        ("A deadline was missed", None, [{"segment": "desk=c", "rule": rule}]),
        ("A step has slowed", None, [{"segment": "desk=c"} | asked[2][2]]),
        ("A step has slowed", "desk=b", []),
        ("Some cases are slow", None, [{"segment": "desk=c", "activity": None}]),
        ("A step is slow for some", None, [{"segment": "desk=c"} | asked[4][2]]),
    ]
    assert found[1].then[0].text == "missed in 8 of 9 cases with desk=c, and in 1 of 90 others"


@pytest.mark.parametrize(("over", "is_told"), [(3, False), (86_400, True)])
def test_a_step_that_is_slow_by_seconds_is_no_finding_among_cases_of_months(over, is_told):
    slow = Association(
        "slow_arc", "A -> B", "desk=c", 8, 9, 1, 90, over=over, source="A", target="B"
    )
    snapshot = Snapshot(associations=[slow])
    cases = replace(snapshot.cases, seconds=Seconds(*[60 * 86_400] * 5))
    titles = [it.title for it in findings(of(replace(snapshot, cases=cases)))]
    assert titles == ["A step is slow for some"] * is_told


@pytest.mark.usefixtures("drawing")
def test_fewer_activities_never_bring_more_paths_on_a_phone(frame):
    phone = Room(width=370, height=590)
    opening = frame(tangle(9), room=phone)["view"]
    fewer = frame(tangle(9), room=phone, activities=opening["activities"] - 1)["view"]
    assert fewer["paths"] < opening["paths"]


def test_search_puts_an_equal_name_first_and_counts_the_rest():
    snapshot = mined(*[[f"Straße {n}" for n in range(10)]] * 2, ["Straße"])
    found = search(of(snapshot), "STRASSE", None)
    assert (found.rows[0].title, len(found.rows), found.total) == ("Straße", 8, 11)


def test_details_of_an_arc_without_times():
    untimed = replace(orders(), arcs=[replace(arc, seconds=None) for arc in orders().arcs])
    assert facts(details.of_arc(of(untimed), "Order", "Pack").sections[0]) == {
        "Count": "14",
        "Of steps from this activity": "14%",
        "Time": "not known",
    }


def test_details_of_something_evicted_say_so():
    whole = of(orders())
    for gone in (details.of_activity(whole, "x"), details.of_arc(whole, "Ship", "Order")):
        assert gone.sections[0].notes == ["Not in the map."]


def test_a_report_is_called_old_only_if_it_lacks_much():
    def detail(events):
        return state_of(
            replace(orders(), stale_reports=[StaleReport("x", events)]), Status()
        ).detail

    assert [detail(411), detail(300)] == ["", "the x report is as of 300 events"]


def test_an_empty_period_does_not_hide_that_the_map_is_stale():
    empty = Snapshot(period=Period("2024-01-01T00:00:00Z", "2024-01-02T00:00:00Z"))
    assert state_of(empty, Status(unchanged_seconds=300, lag=7)).label == "Stale"


def test_figures_say_whether_they_follow_a_period(frame):
    day = Period("1970-01-01T00:00:00Z", "1970-01-02T00:00:00Z")
    waiting, checked = (frame(replace(m.snapshot(), period=day)) for m in (incident(), ruled()))
    assert {each.label: each.note for each in waiting["figures"]}["Overdue"] == "now"
    assert waiting["panel"]["sections"][0].rows[0].text.startswith("12 waiting now; 11 stuck")
    assert {each.label: each.note for each in checked["figures"]}["Violations"] == "in the period"
    assert any(
        " in the period; kept by" in each.text for each in checked["panel"]["sections"][0].rows
    )
