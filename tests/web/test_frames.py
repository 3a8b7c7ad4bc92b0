import pytest
from msgspec.structs import replace

from livemap.errors import LivemapError
from livemap.mining.snapshot import Snapshot
from livemap.render.layout import lay_out
from livemap.render.view import View
from livemap.stream.health import Status
from livemap.web import details, frames
from tests.render.maps import mined, orders, tangle


@pytest.fixture
def frame():
    kept = frames.Frames()

    def ask(snapshot, has="", status=None, **view):
        return kept.frame(snapshot, status or Status(), View(**view), has)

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

    monkeypatch.setattr(frames, "lay_out", counting)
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
    assert (view["activities"], view["paths"]) == (frames.MOST_ACTIVITIES, frames.MOST_PATHS)


@pytest.mark.usefixtures("drawing")
def test_a_near_tie_does_not_reshuffle_a_viewers_map(frame):
    first = frame(mined(*["iao"] * 100, *["ibo"] * 99), activities=3)
    later = mined(*["iao"] * 100, *["ibo"] * 101)
    assert frame(later, has=first["shape"], activities=3)["shape"] == first["shape"]
    assert frame(later, activities=3)["shape"] != first["shape"]


def test_an_included_activity_may_be_evicted(frame):
    assert frame(orders(), include="Gone")["view"]["include"] is None


@pytest.mark.parametrize(
    ("status", "label", "note"),
    [
        (Status(), "Live", ""),
        (Status(lag=25_000), "Catching up: 25,000 events not yet read", ""),
        (Status(unchanged_seconds=300), "Stale", "not changed for 5 min."),
        (Status(unchanged_seconds=300, lag=7), "Stale", "with 7 events not yet read"),
        (Status(ready=False, reason="no broker"), "Not ready", "no broker"),
        (Status(healthy=False, ready=False, reason="for 2 min"), "Stuck", "for 2 min"),
    ],
)
def test_the_state_is_honest(frame, status, label, note):
    state = frame(orders(), status=status)["state"]
    assert state["label"] == label
    assert note in state["note"]


def test_an_empty_map_says_why(frame):
    assert "No event has arrived" in frame(Snapshot())["empty"]
    assert "12 rejected" in frame(Snapshot(rejected=12))["empty"]
    assert "grace period: 3 events" in frame(Snapshot(waiting=3))["empty"]
    assert "not ready" in frame(Snapshot(), status=Status(ready=False))["empty"]


def test_search_puts_an_equal_name_first_and_counts_the_rest():
    found = details.search(mined(*[[f"Straße {n}" for n in range(10)]] * 2, ["Straße"]), "STRASSE")
    assert (found["rows"][0]["name"], len(found["rows"]), found["more"]) == ("Straße", 8, 3)


def test_details_of_an_arc_without_times():
    untimed = replace(orders(), arcs=[replace(arc, seconds=None) for arc in orders().arcs])
    assert dict(details.of_arc(untimed, "Order", "Pack")["facts"]) == {
        "Count": "14",
        "Of steps from this activity": "14%",
        "Time": "not known",
    }


def test_details_of_something_evicted_say_so():
    for gone in (details.of_activity(orders(), "x"), details.of_arc(orders(), "Ship", "Order")):
        assert "No longer in the map" in dict(gone["facts"])
