"""The dashboards' files, and their queries in moments that a live run cannot be made to hit."""

import subprocess
from itertools import combinations

import pytest
import yaml

from tests.deploy.grafana import DASHBOARDS, PANELS, expand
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

    panels = DASHBOARDS[name]["panels"]
    assert len({panel["id"] for panel in panels}) == len(panels)
    for panel in panels:
        assert PANELS[panel["title"]] is panel
        assert panel["description"]
        assert panel["gridPos"]["x"] + panel["gridPos"]["w"] <= 24
    for one, other in combinations(panels, 2):
        assert not squares(one["gridPos"]) & squares(other["gridPos"])


def reported(metric, value, labels="", ending="stale"):
    """Each publisher's series. `value` takes the time, and gives None for no sample."""
    for instance, term in TERMS.items():
        samples = {time: value(time) for time in term if value(time) is not None}
        values = (samples.get(time, ending if time - 5 in samples else "_") for time in range(300))
        series = f'livemap_map_{metric}{{job="livemap", instance="{instance}"{labels}}}'
        yield {"series": series, "values": " ".join(map(str, values))}


def expect(title, second, samples):
    return {
        "expr": expand(PANELS[title]["targets"][0], rate_interval="30s"),
        "eval_time": f"{second}s",
        "exp_samples": [{"labels": labels, "value": value} for labels, value in samples.items()],
    }


def test_queries_follow_the_latest_publisher_through_overlaps_and_gaps(tmp_path):
    held, evicted = 'source="A", target="B"', 'source="B", target="C"'
    series = [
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
        expect("Showing", 290, {'{text="not published"}': 0}),
        expect("Publishers", 290, {"{}": 0}),
    ]
    for second in (50, 60, 70, 80, 100):
        # Two a second, give or take the 4 s between the publishers' scrapes.
        case = expect("Evictions", second, {'{kind="arc"}': 1})
        cases.append(case | {"expr": f"abs({case['expr']} - 2) < bool 0.5"})
    suite = {"tests": [{"interval": "1s", "input_series": series, "promql_expr_test": cases}]}
    (tmp_path / "test.yml").write_text(yaml.safe_dump(suite))
    subprocess.run(
        [tool("promtool"), "test", "rules", tmp_path / "test.yml"], check=True, timeout=60
    )
