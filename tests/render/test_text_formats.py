import csv
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace

from livemap.analyses.rules.results import Declare
from livemap.core.results import Notice
from livemap.errors import LivemapError
from livemap.mining.snapshot import Cases, Snapshot
from livemap.render.formats import FORMATS, render
from livemap.render.text.words import visible
from livemap.render.view import View
from tests.render.maps import AWKWARD, awkward, mined, orders, tangle


def rows(snapshot, **view):
    text = render(snapshot, "csv", View(**view)).decode()
    return list(csv.DictReader(io.StringIO(text, newline="")))


def table(snapshot, **view):
    return render(snapshot, "table", View(**view)).decode()


@pytest.fixture(autouse=True)
def _terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.usefixtures("drawing")
def test_every_format_takes_an_empty_map(format):
    assert render(Snapshot(declare=Declare()), format)


def test_an_unknown_format_is_named():
    with pytest.raises(LivemapError, match=r"expected one of table, json.*got 'pdf'"):
        render(orders(), "pdf")


def test_importing_the_server_loads_no_drawing_library():
    code = "import sys, livemap.web.server; print({'rich', 'pygraphviz'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True, timeout=100) == "set()\n"
    )


def test_json_is_exactly_the_snapshot():
    assert msgspec.json.decode(render(awkward(), "json"), type=Snapshot) == awkward()
    assert json.loads(render(tangle(40), "json")) == tangle(40).to_dict()


def test_simplified_json_keeps_the_counts_and_says_what_it_left_out():
    whole = orders().to_dict()
    part = json.loads(render(orders(), "json", View(activities=4, paths=2)))
    assert part["activities"] == whole["activities"][:4]
    assert part["arcs"] == whole["arcs"][:3]
    assert (part["events"], part["omitted_activities"], part["omitted_arcs"]) == (412, 1, 4)
    assert part["view"] == {
        "event_share": 411 / 412,
        "arc_share": 271 / 312,
        "connectors": [{"source": "Check", "target": "Pack"}],
    }


def test_csv_holds_the_whole_map():
    assert render(mined("ab"), "csv").decode().splitlines() == [
        "kind,source,target,count,"
        "mean_seconds,min_seconds,max_seconds,median_seconds,p95_seconds,connector,"
        "total_seconds,open,open_since,overdue,cases,repeated_in,rework,running,"
        "waiting_mean_seconds,waiting_min_seconds,waiting_max_seconds,waiting_median_seconds,"
        "waiting_p95_seconds,waiting_total_seconds,stuck,waiting_for",
        "arc,a,b,1,60.0,60.0,60.0,60.0,60.0,false,60.0,,,,,,,,,,,,,,,",
        "start,,a,1,,,,,,false,,,,,,,,,,,,,,,,",
        "end,b,,1,,,,,,false,,,,,,,,,,,,,,,,",
        "activity,a,,1,,,,,,false,,,,,,,,0,,,,,,,0,",
        "activity,b,,1,,,,,,false,,,,,,,,0,,,,,,,0,",
    ]
    assert sum(row["kind"] == "arc" for row in rows(tangle(40))) == 1600


def test_csv_marks_connectors():
    marked = [row for row in rows(orders(), paths=3) if row["connector"] == "true"]
    assert {(row["source"], row["target"]) for row in marked} == {
        ("Check", "Audit"),
        ("Audit", "Pack"),
    }


def test_csv_keeps_names_whole_and_starts_no_formula():
    formulas = ["=SUM(A1)", "+1", "-1", "@x", " =1", "\t1", "\r1", "'=1"]
    names = {*AWKWARD, *formulas, "'tis", "a\rb", "a,b"}
    cells = {row["source"] for row in rows(mined(sorted(names))) if row["kind"] == "activity"}
    assert cells == {f"'{name}" if name in formulas else name for name in names}


def test_dfg_lists_names_starts_ends_and_arcs():
    assert render(mined("aab", "ab"), "dfg") == b"2\na\nb\n1\n0x2\n1\n1x2\n0>1x2\n0>0x1\n"


def test_pm4py_reads_awkward_names_as_distinct_activities(tmp_path):
    import pm4py  # slow to import

    (path := tmp_path / "map.dfg").write_bytes(render(awkward(), "dfg"))
    arcs, starts, ends = pm4py.read_dfg(str(path))
    names = {name for arc in arcs for name in arc}
    assert (len(names), len(arcs), len(starts), len(ends)) == (len(AWKWARD), 15, 3, 3)
    assert names >= set(map(visible, AWKWARD))


def test_the_documented_recipe_discovers_a_bpmn_model(tmp_path, monkeypatch):
    import pm4py  # slow to import

    page = (Path(__file__).parents[2] / "docs/viewing.md").read_text()
    [recipe] = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    Path("map.dfg").write_bytes(render(orders(), "dfg"))
    exec(recipe, {})
    nodes = pm4py.read_bpmn("model.bpmn").get_nodes()
    tasks = {node.get_name() for node in nodes if isinstance(node, pm4py.BPMN.Task)}
    assert tasks == {"Order", "Check", "Audit", "Pack", "Ship"}


def test_the_table_of_a_small_map():
    assert table(mined("aab", "aab")).splitlines() == [
        "Process map: livemap",
        "Events    6",
        "Cases     2 ended, 0 open",
        "Accuracy  100%",
        "Budget    4 used of 10,000 (lfu)",
        "",
        "Activity  Starts  Ends  Events",
        "─" * 44,
        "a              2             4  ■■■■■■■■■■■■",
        "b                    2       2  ■■■■■■",
        "",
        "From  To  Count  Median   Mean    P95  Total",
        "─" * 44,
        "a     a       2   1 min  1 min  1 min  2 min",
        "a     b       2   2 min  2 min  2 min  4 min",
        "",
        "2 activities and 2 paths: the whole map.",
    ]


def test_the_table_of_a_large_map_says_how_to_see_the_rest():
    assert "20 of 30 activities" in table(tangle(30))
    assert "--activities 30 --paths 900" in table(tangle(30))
    assert "the whole map" in table(tangle(30), activities=30, paths=900)


def test_the_table_orders_by_time_for_performance():
    arcs = table(orders(), measure="performance", statistic="max").split("From")[1].splitlines()
    assert arcs[0].endswith("Max")
    assert arcs[2].split()[:2] == ["Pack", "Ship"]
    assert arcs[2].endswith("4 min")


def test_the_table_gives_every_warning():
    warned = replace(
        orders(),
        nodes="resource",
        rejected=3,
        accuracy=0.95,
        accuracy_floor=0.9,
        omitted_arcs=7,
        cases=Cases(dropped=4),
        warnings=[Notice("gap", "Events were lost.")],
    )
    text = table(warned)
    for part in ["3 rejected", "4 dropped", "90% at worst", "7 handovers", "Events were lost."]:
        assert part in text


def test_the_table_prints_names_as_plain_text():
    text = table(awkward())
    assert not re.search(r"[\x00-\x09\x0b-\x1f]", text)
    for name in AWKWARD:
        assert f"\n{visible(name)} " in text


def test_the_table_folds_a_long_name_and_keeps_the_figures():
    text = table(mined(*[["x" * 300, "z" * 300]] * 1234))
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("x") == text.count("z") == 600
    assert re.search(r"1,234 +1 min +1 min +1 min", text)
