"""The dashboards' files, and their queries in moments that a live run cannot be made to hit."""

import subprocess
from itertools import combinations

import pytest
import yaml

from tests.deploy.grafana import DASHBOARDS, PANELS, expand
from tests.support.needs import tool

# Scrapes are 5 s apart. a publishes until 60 s, and b from 55 s to 120 s. Then nobody does
# until a is back at 150 s, with another map.
TERMS = {"a": [*range(0, 65, 5), *range(150, 185, 5)], "b": range(55, 125, 5)}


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


def reported(metric, value, labels=""):
    """Each publisher's series. `value` takes the instance and the time, and may give None."""
    for instance, term in TERMS.items():
        values = [value(instance, time) if time in term else None for time in range(0, 300, 5)]
        marked = [
            str(now) if now is not None else "_" if before is None else "stale"
            for before, now in zip([None, *values], values, strict=False)
        ]
        series = f'livemap_map_{metric}{{job="livemap", instance="{instance}"{labels}}}'
        yield {"series": series, "values": " ".join(marked)}


def expect(title, second, samples):
    return {
        "expr": expand(PANELS[title]["targets"][0], rate_interval="30s"),
        "eval_time": f"{second}s",
        "exp_samples": [{"labels": labels, "value": value} for labels, value in samples.items()],
    }


def test_queries_follow_the_latest_publisher_through_overlaps_and_gaps(tmp_path):
    held, evicted = 'source="A", target="B"', 'source="B", target="C"'
    series = [
        # b is scraped a second after a, and so has the later map while both report.
        *reported("timestamp_seconds", lambda who, time: time + (who == "b")),
        *reported("open_cases", lambda who, time: 1000 - time - (who == "b")),
        *reported(
            "info", lambda _, time: 1 if time < 150 else None, ', name="first", nodes="activity"'
        ),
        *reported(
            "info", lambda _, time: 1 if time >= 150 else None, ', name="next", nodes="resource"'
        ),
        *reported("evictions_total", lambda _, time: 5000 + 2 * time, ', kind="arc"'),
        *reported("ended_cases_total", lambda _, time: 10 if time < 150 else 9000),
        *reported("arc_traversals", lambda _, time: time, f", {held}"),
        *reported("arc_traversals", lambda _, time: 7 if time < 30 else None, f", {evicted}"),
    ]
    cases = [
        expect("Open cases", 30, {"{}": 970}),
        expect("Open cases", 60, {"{}": 939}),
        expect("Open cases", 140, {"{}": 879}),
        expect("Open cases", 150, {"{}": 850}),
        expect("Open cases", 290, {}),
        expect("Busiest arcs", 25, {f"{{{held}}}": 25, f"{{{evicted}}}": 7}),
        expect("Busiest arcs", 30, {f"{{{held}}}": 30}),
        expect("Busiest arcs", 60, {f"{{{held}}}": 60}),
        expect("Busiest arcs", 140, {f"{{{held}}}": 120}),
        *(expect("Evictions", second, {'{kind="arc"}': 2}) for second in (50, 60, 70, 80)),
        expect("Cases a second", 160, {"{}": 0}),
        expect("Showing", 160, {'{name="next", nodes="resource", text="next, resource"}': 1}),
        expect("Showing", 290, {'{text="not published"}': 0}),
        expect("Publishers", 290, {"{}": 0}),
    ]
    suite = {"tests": [{"interval": "5s", "input_series": series, "promql_expr_test": cases}]}
    (tmp_path / "test.yml").write_text(yaml.safe_dump(suite))
    subprocess.run([tool("promtool"), "test", "rules", tmp_path / "test.yml"], check=True)
