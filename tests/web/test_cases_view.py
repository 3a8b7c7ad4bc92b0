"""The cases analysis in the API, the exports and the metrics. test_page.py has the page."""

import csv
import io
import json

import pytest

from livemap.errors import LivemapError
from livemap.render.formats import render
from livemap.render.view import View
from tests.render.maps import incident
from tests.web.harness import StandIn, serving
from tests.web.test_metrics import exposition, mining, values
from tests.web.test_server import ask

SNAPSHOT = incident().snapshot()


def test_the_api_lists_the_cases_that_have_waited_longest():
    service = StandIn(SNAPSHOT)
    service.waiting_cases = incident().waiting_cases
    with serving(service) as server:
        everywhere, there, nowhere = (
            json.loads(ask(server, f"/api/cases{query}")[1])["cases"]
            for query in ("", "?activity=Approve", "?activity=Ship")
        )
        assert ask(server, "/api/cases?name=Approve")[0] == 400
        service.waiting_cases = lambda activity: None
        status, body, _ = ask(server, "/api/cases")
    assert (status, b"--no-case-analysis" in body) == (400, True)
    assert (len(everywhere), there, nowhere) == (13, everywhere[:12], [])
    assert there[0] == {
        "case_id": "<b>50</b>",
        "activity": "Approve",
        "since": "1970-01-03T02:01:00Z",
        "started": "1970-01-03T02:00:00Z",
        "path": ["Order", "Approve"],
        "path_cut": False,
        "running": False,
    }


def test_the_table_says_where_cases_wait_and_which_way_they_go():
    lines = [line.split() for line in render(SNAPSHOT, "table").decode().splitlines()]
    for right in [
        "Dates 1970-01-01 to 1970-01-04",
        "Cases 50 ended, 13 open (12 overdue)",
        "Approve 12 12 ≈1 min 22 h backlog",
        "1 45 90% 2 min Order → Approve → Ship",
    ]:
        assert right.split() in lines


def test_csv_gains_columns_at_its_end():
    rows = list(csv.DictReader(io.StringIO(render(SNAPSHOT, "csv").decode())))
    assert list(rows[0])[9:14] == ["connector", "total_seconds", "open", "open_since", "overdue"]
    assert (rows[0]["target"], rows[0]["total_seconds"]) == ("Approve", "3420.0")
    (row,) = (r for r in rows if (r["kind"], r["source"]) == ("activity", "Approve"))
    assert (row["open"], row["open_since"], row["overdue"]) == ("12", "1970-01-03T02:01:00Z", "12")


def test_a_picture_has_the_badges_and_brings_in_a_variants_path():
    assert "12 waiting, 11 stuck" in render(SNAPSHOT, "dot").decode()
    small = {"activities": 2, "paths": 0}
    assert b"Review" not in render(SNAPSHOT, "dot", View(**small))
    drawn = render(SNAPSHOT, "dot", View(variant=2, **small)).decode()
    assert ("Review" in drawn, drawn.count("#6a3fc8")) == (True, 4)
    with pytest.raises(LivemapError, match="lists 2 variants, not 3"):
        render(SNAPSHOT, "dot", View(variant=3))


def test_metrics_are_bounded_keep_the_backlog_and_hold_no_id():
    state = mining([])
    state.snapshot = lambda: SNAPSHOT
    text = exposition(state, metrics_activities=1)
    right = {"open_cases": 12, "overdue_cases": 12, "backlog": 1, "longest_wait_seconds": 79_140}
    for name, value in right.items():
        assert values(text, f"map_activity_{name}", "activity") == {("Approve",): value}
    assert values(text, "map_variant_cases", "rank") == {("1",): 45, ("2",): 5}
    assert values(text, "map_cycle_time_seconds", "statistic")["total",] == 6000
    assert "<b>" not in text
