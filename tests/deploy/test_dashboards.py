"""The dashboards' files, and their queries in moments that a live run cannot be made to hit."""

import subprocess
from itertools import combinations

import pytest
import yaml

from tests.deploy.grafana import DASHBOARDS, PANELS, defaults, expand, panels_of, short_title
from tests.support.needs import tool

# The seconds at which each instance is scraped as the publisher. They overlap around 60 s, and
# there is none from 126 s until a is back with another map.
TERMS = {"a": [*range(0, 65, 5), *range(150, 185, 5)], "b": range(56, 126, 5)}


# The SDK would rather make version 2 dashboards, which Grafana 12 does not read by default.
@pytest.mark.filterwarnings("ignore:Prefer using dashboardv2")
def test_the_committed_json_is_current():
    from deploy.grafana.generator.files import FOLDER, generate

    committed = {path: path.read_text() for path in FOLDER.iterdir()}
    assert committed == generate(), "run: python -m deploy.grafana.generator"


@pytest.mark.parametrize("name", ["process", "service"])
def test_panels_are_described_and_do_not_overlap(name):
    def squares(place):
        columns = range(place["x"], place["x"] + place["w"])
        return {(x, y) for x in columns for y in range(place["y"], place["y"] + place["h"])}

    panels = panels_of(DASHBOARDS[name])
    assert len({panel["id"] for panel in panels}) == len(panels)
    for panel in panels:
        assert PANELS[short_title(panel)] is panel
        assert panel["description"]
        assert panel["gridPos"]["x"] + panel["gridPos"]["w"] <= 24
    for one, other in combinations(panels, 2):
        assert not squares(one["gridPos"]) & squares(other["gridPos"])


def test_each_panel_follows_the_picker_or_says_that_it_does_not():
    for title, panel in PANELS.items():
        instant = any(target["instant"] for target in panel.get("targets", []))
        assert (panel["title"] != title) == instant
        assert ("whatever its start" in panel["description"]) == instant


def test_no_graph_asks_for_timestamps():
    """With them, three days take Prometheus 2 many seconds."""
    graphs = [panel for panel in PANELS.values() if panel["type"] == "timeseries"]
    assert [p["title"] for p in graphs for t in p["targets"] if "timestamp(" in t["expr"]] == []


def test_both_dashboards_link_to_the_page_and_the_node_graph_is_folded_away():
    for board in DASHBOARDS.values():
        place = "#segment=${segment:percentencode}" if "segment" in defaults(board) else ""
        assert "${page:raw}/" + place in [link.get("url") for link in board["links"]]
        assert defaults(board)["page"] == "http://127.0.0.1:8000"
    first, row, *_ = DASHBOARDS["process"]["panels"]
    assert first is PANELS["Map"]
    assert (row["collapsed"], row["panels"]) == (True, [PANELS["Nodes and arcs"]])


def reported(metric, value, labels="", ending="stale"):
    """Each publisher's series. `value` takes the time, and gives None for no sample."""
    for instance, term in TERMS.items():
        samples = {time: value(time) for time in term if value(time) is not None}
        values = (samples.get(time, ending if time - 5 in samples else "_") for time in range(300))
        series = f'livemap_map_{metric}{{job="livemap", instance="{instance}"{labels}}}'
        yield {"series": series, "values": " ".join(map(str, values))}


def expect(title, second, samples, step=5):
    return {
        "expr": expand(PANELS[title]["targets"][0], step),
        "eval_time": f"{second}s",
        "exp_samples": [{"labels": labels, "value": value} for labels, value in samples.items()],
    }


def check(folder, interval, series, cases):
    # promtool loads no sample that is later than its last evaluation.
    cases = [*cases, {"expr": "nothing", "eval_time": "30m"}]
    suite = {"tests": [{"interval": interval, "input_series": series, "promql_expr_test": cases}]}
    (folder / "test.yml").write_text(yaml.safe_dump(suite))
    subprocess.run([tool("promtool"), "test", "rules", folder / "test.yml"], check=True, timeout=60)


def scraped(instance, values, job="livemap"):
    """`values` has promtool's notation for each metric, which may have labels."""
    labels = f'job="{job}", instance="{instance}"'
    for metric, samples in values.items():
        name, _, more = metric.rstrip("}").partition("{")
        yield {"series": f"{name}{{{labels}, {more}}}", "values": samples}


def running(instance, scrapes, before=0):
    """A publisher that mines 50 events and ends 4 cases a second, and is scraped every 5 s."""
    values = {
        "up": "1+0",
        "livemap_ready": "1+0",
        "livemap_events_total": "0+250",
        'livemap_lag_records{partition="0"}': f"{100 - before}+0",
        'livemap_map_info{name="one"}': "1+0",
        'livemap_map_warning{code="gap"}': "0+0",
        "livemap_map_events": "0+250",
        "livemap_map_open_cases": "7+0",
        "livemap_map_ended_cases_total": "0+20",
    }
    return scraped(instance, {m: f"{'_ ' * before}{v}x{scrapes - 1}" for m, v in values.items()})


def test_a_long_range_soon_after_the_start_shows_the_true_rate(tmp_path):
    # Two minutes of data, at the end of a step of 20 minutes. Grafana asks for the step's start.
    cases = [
        expect("Throughput", 1200, {"{}": 50}, step=1200),
        expect("Cases a second", 1200, {"{}": 4}, step=1200),
        expect("Open cases over time", 1200, {"{}": 7}, step=1200),
        expect("Open cases over time", 0, {}, step=1200),
        expect("Events a second", 1620, {"{}": 50}),
    ]
    check(tmp_path, "5s", list(running("a", 25, before=300)), cases)


def test_the_rates_of_instances_add_up(tmp_path):
    cases = [expect(title, 120, {"{}": 100}) for title in ("Events a second", "Throughput")]
    check(tmp_path, "5s", [*running("a", 25), *running("b", 25)], cases)


def test_a_clock_that_is_ahead_blanks_nothing(tmp_path):
    figures = {"Ready instances": 1, "Events a second": 50, "Records behind": 100, "Open cases": 7}
    cases = [
        expect(title, 120 + ahead, {"{}": value})
        for ahead in (0, 35, 240)
        for title, value in figures.items()
    ]
    # A graph's line ends where the data does, and does not sink before that.
    cases += [expect("Throughput", 135, {"{}": 50}), expect("Cases a second", 135, {"{}": 4})]
    cases += [expect("Warnings", 360, {'{text="none"}': 0})]
    check(tmp_path, "5s", list(running("a", 25)), cases)


def test_instances_from_before_a_restart_of_prometheus_do_not_count(tmp_path):
    series = [*running("a", 12), *running("b", 12, before=20)]
    series += scraped("itself", {"up": "_x20 1x60"}, job="prometheus")
    cases = [
        expect("Ready instances", 130, {"{}": 1}),
        expect("Throughput", 130, {"{}": 50}),
        expect("Records behind", 130, {"{}": 80}),
        expect("Ready instances", 240, {"{}": 0}),
        expect("Warnings", 240, {'{text="no data for this time"}': 0}),
    ]
    check(tmp_path, "5s", series, cases)


def test_only_what_is_known_is_called_none(tmp_path):
    firing = 'ALERTS{alertstate="firing", alertname="LivemapGatherStopped"}'
    series = [
        *scraped("a", {"up": "_x10 1x30", "livemap_map_events": "_x20 5x20"}),
        *scraped("a", {'livemap_map_warning{code="gap"}': "_x20 0x9 1x10"}),
        *scraped("g", {firing: "_x30 1x10"}, job="gather"),
    ]
    cases = [
        expect("Alerts", 20, {'{text="no data for this time"}': 0}),
        expect("Alerts", 70, {'{text="none"}': 1}),
        expect(
            "Alerts", 170, {'{alertname="LivemapGatherStopped", text="LivemapGatherStopped"}': 1}
        ),
        expect("Warnings", 70, {'{text="no data for this time"}': 0}),
        expect("Warnings", 120, {'{text="none"}': 0}),
        expect("Warnings", 170, {'{code="gap", text="gap"}': 1}),
        expect("Sources with gaps", 70, {'{text="no data for this time"}': 0}),
    ]
    check(tmp_path, "5s", series, cases)


def test_a_counter_that_goes_back_or_into_another_map_makes_no_spike(tmp_path):
    values = {
        "up": "1x60",
        "livemap_map_ended_cases_total": "1000+20x19 900+20x19 90000+20x20",
        'livemap_map_info{name="one"}': "1x39 stale",
        'livemap_map_info{name="two"}': "_x40 1x20",
    }
    cases = [expect("Cases a second", 0, {"{}": 4}, step=300)]
    check(tmp_path, "5s", list(scraped("a", values)), cases)


def test_queries_follow_the_latest_publisher_through_overlaps_and_gaps(tmp_path):
    held, evicted = 'source="A", target="B"', 'source="B", target="C"'
    series = [
        *(
            each
            for instance, first in {"a": "1", "b": "_ 1"}.items()
            for each in scraped(instance, {"up": first + " _ _ _ _ 1" * 59})
        ),
        *reported("events", lambda time: time),
        *reported("open_cases", lambda time: 1000 - time),
        *reported("evictions_total", lambda time: 5000 + 2 * time, ', kind="arc"'),
        *reported("ended_cases_total", lambda time: 10 if time < 150 else 9000),
        *reported("arc_traversals", lambda time: time, f", {held}"),
        *reported("arc_traversals", lambda time: 7 if time < 110 else None, f", {evicted}"),
        # A restart of Prometheus leaves series with no mark at their end.
        *reported("info", lambda time: 1 if time < 150 else None, ', name="one"', ending="_"),
        *reported("info", lambda time: 1 if time >= 150 else None, ', name="two"'),
    ]
    cases = [
        expect("Open cases", 30, {"{}": 970}),
        expect("Open cases", 57, {"{}": 944}),
        expect("Open cases", 60, {"{}": 940}),
        expect("Open cases", 140, {"{}": 879}),
        expect("Open cases", 150, {"{}": 850}),
        expect("Open cases", 290, {}),
        expect("Busiest arcs", 62, {f"{{{held}}}": 61, f"{{{evicted}}}": 7}),
        expect("Busiest arcs", 111, {f"{{{held}}}": 111}),
        expect("Busiest arcs", 140, {f"{{{held}}}": 121}),
        expect("Cases a second", 160, {"{}": 0}),
        expect("Showing", 160, {'{name="two", text="two, "}': 1}),
        expect("Showing", 290, {'{text="no data for this time"}': 0}),
        expect("Publishers", 290, {"{}": 0}),
    ]
    for second in (50, 60, 70, 80, 100):
        cases.append(expect("Evictions", second, {'{kind="arc"}': 2}))
    check(tmp_path, "1s", series, cases)


def test_the_time_range_does_not_empty_the_menus_of_jobs():
    on_load = 1
    menus = [menu for board in DASHBOARDS.values() for menu in board["templating"]["list"]]
    assert {menu["refresh"] for menu in menus if menu["type"] == "query"} == {on_load}


def test_overdue_counts_say_when_they_are_lower_bounds():
    for title in ("Overdue cases", "Waiting", "Open cases over time"):
        assert "Past 20,000 open cases" in PANELS[title]["description"]
