"""Attributes, segments and lists of cases, from files."""

import csv
import io
import json
from pathlib import Path

import duckdb
import pytest

from livemap_cli.main import main
from tests.cli.test_real_sources import table
from tests.support.maps import arcs

ROWS = [
    ("v1", "Arrive", "2024-03-04T08:00:00", "North", "1500"),
    ("v1", "Triage", "2024-03-04T08:30:00", "", ""),
    ("v1", "Leave", "2024-03-04T10:00:00", "South", "9"),
    ("v2", "Arrive", "2024-03-04T09:00:00", "South", "80"),
    ("v2", "Leave", "2024-03-04T09:40:00", "", ""),
    ("v3", "Arrive", "2024-03-05T11:00:00", "North", "1299.5"),
    ("v3", "Triage", "2024-03-05T11:30:00", "", ""),
    ("v3", "Leave", "2024-03-05T17:00:00", "", ""),
    ("=v4", "Arrive", "2024-03-05T15:00:00", "", ""),
]
COLUMNS = ["case", "activity", "timestamp", "site", "cost"]
VISITS = table(",".join(COLUMNS), *map(",".join, ROWS))
OPEN = "--no-end-marks --end-activity Leave"


def traces(trace, event, attribute):
    """XML in which a case's first values are its trace's."""
    for case in dict.fromkeys(row[0] for row in ROWS):
        rows = [row for row in ROWS if row[0] == case]
        own = (attribute.format(*it) for it in zip(COLUMNS[3:], rows[0][3:], strict=True) if it[1])
        yield trace.format(case, "".join(own), "".join(event.format(*it[1:3]) for it in rows))


def xes():
    name = '<string key="concept:name" value="{}"/>'
    event = f'<event>{name}<date key="time:timestamp" value="{{}}"/></event>'
    found = traces(f"<trace>{name}{{}}{{}}</trace>", event, '<string key="{}" value="{}"/>')
    return f"<log>{''.join(found)}</log>"


def mxml():
    event = "<WorkflowModelElement>{}</WorkflowModelElement><Timestamp>{}</Timestamp>"
    found = traces(
        '<ProcessInstance id="{}"><Data>{}</Data>{}</ProcessInstance>',
        f"<AuditTrailEntry>{event}</AuditTrailEntry>",
        '<Attribute name="{}">{}</Attribute>',
    )
    return f"<WorkflowLog><Process>{''.join(found)}</Process></WorkflowLog>"


def json_lines():
    own = [{"site": row[3], "cost": float(row[4]) if row[4] else None} for row in ROWS]
    events = [dict(zip(COLUMNS[:3], row, strict=False)) for row in ROWS]
    return "\n".join(json.dumps(it | {"of": of}) for it, of in zip(events, own, strict=True))


def ended(snapshot):
    return {it.name: {row.value: row.ended for row in it.values} for it in snapshot.segments}


@pytest.mark.parametrize(
    ("log", "within"), [(VISITS, ""), (xes(), ""), (mxml(), ""), (json_lines(), "of.")]
)
def test_any_format_gives_its_cases_first_values(mined, log, within):
    whole = mined(log, f"--by {within}site --by-number price={within}cost")
    assert ended(whole) == {"site": {"North": 2, "South": 1}, "price": {"1000": 2, "80": 1}}
    assert [each.without for each in whole.segments] == [1, 1]
    north = mined(log, f"--segment {within}site=North")
    assert arcs(north) == {("Arrive", "Triage"): 2, ("Triage", "Leave"): 2}
    assert (north.cases.ended, north.cases.seconds.mean) == (2, 14_400)


def test_parquet_gives_them_too(mined):
    mined(VISITS)
    duckdb.sql("copy (from read_csv('log')) to 'log.parquet'")
    assert main(["map", "log.parquet", "--by-number", "cost", "-o", "out.json"]) == 0
    [cost] = json.loads(Path("out.json").read_text())["segments"]
    assert [row["value"] for row in cost["values"]] == ["1000", "80"]


@pytest.mark.parametrize(
    ("flags", "events"),
    [
        ("--segment cost>=1300", 3),
        ("--segment cost<1300", 5),
        ("--segment cost<1300 --segment site=North", 3),
        ("--segment site=North --segment site=South", 8),
        ("--segment site=(none)", 1),
        ("--by-number cost --segment cost=1500.0", 3),
        ("--segment site=North --since 2024-03-05", 3),
        ("--by place=site --segment place=South", 2),
    ],
)
def test_a_files_segment_keeps_whole_cases(mined, flags, events):
    assert mined(VISITS, flags).events == events


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--segment site=north", ["'North'", "'South'"]),
        ("--segment sight=North", ["'site'", "'cost'"]),
        ("--by sight", ["'site'", "'cost'"]),
        ("--segment site", ["NAME=VALUE"]),
    ],
)
def test_a_mistake_gets_what_there_is(log, capsys, flags, words):
    log.write_text(VISITS)
    assert main(["map", str(log), *flags.split()]) != 0
    error = capsys.readouterr().err
    assert [word for word in words if word not in error] == []


def sales():
    """Region b takes ten times as long, and skips a step."""
    rows = []
    for n in range(200):
        region, path, minutes = [("a", "oxpz", 1), ("b", "opz", 10)][n % 2]
        for place, step in enumerate(path):
            time = 1_700_000_000 + 600 * n + 60 * place * (1 + n % 3) * minutes
            rows.append(f"{n},{step},{time},{region},{n}")
    return table("case,activity,timestamp,region,invoice", *rows)


def test_columns_that_would_serve_are_hinted_at_and_ids_are_not(mined, capsys):
    mined(sales(), format="table")
    hints = [line for line in capsys.readouterr().err.splitlines() if "--by" in line]
    assert [("--by region" in line, "--by invoice" in line) for line in hints] == [(True, False)]


@pytest.mark.parametrize("other", ["rest", "region=a"])
def test_a_segment_is_compared_with_another_or_the_rest(mined, other):
    found = mined(sales(), f"--segment region=b --compare {other}").comparison
    differences = {(arc.source, arc.target): arc.kind for arc in found.arcs}
    assert (differences["p", "z"], differences["o", "p"]) == ("slower", "appeared")


def test_the_table_says_what_goes_with_a_missed_deadline(mined):
    said = " ".join(mined(sales(), "--by region --deadline 'p -> z within 5m'", "table").split())
    assert "goes with region=b: missed in 100 of 100 cases with region=b, and in 0 of 100" in said


def listed(capsys, flags):
    Path("log").write_text(VISITS)
    assert main(["cases", "log", *OPEN.split(), *flags]) == 0
    return capsys.readouterr().out


def test_a_files_case_is_looked_up_and_its_open_ones_are_listed(log, capsys):
    by = ["--by", "site", "--by-number", "cost"]
    [case] = json.loads(listed(capsys, ["--id", "v1", *by, "--format", "json"]))["cases"]
    assert [step["at"] for step in case["steps"]] == [f"{row[2]}Z" for row in ROWS[:3]]
    assert (case["ended"], case["attributes"]) == (True, {"site": "North", "cost": "1500"})
    due = ["--deadline", "Arrive -> Leave within 3h", "--due", "1h", "--format", "csv"]
    assert [row["case_id"] for row in csv.DictReader(io.StringIO(listed(capsys, due)))] == ["'=v4"]


def test_a_files_violations_are_all_there_for_a_period(log, capsys):
    flags = ["--violations", "--deadline", "Arrive -> Leave within 1h", "--format", "json"]
    for period, right in [([], ["v1", "v3", "=v4"]), (["--until", "2024-03-05"], ["v1"])]:
        found = map(json.loads, listed(capsys, flags + period).splitlines())
        assert sorted(each["case_id"] for each in found) == sorted(right)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("log --at Arive -o out.csv", "Did you mean 'Arrive'?"),
        ("log --at Arive", "Did you mean 'Arrive'?"),
        ("log --id v2 --segment site=North", "leave out --segment"),
        ("127.0.0.1:8000", "write http://127.0.0.1:8000"),
    ],
)
def test_a_mistaken_question_gets_no_empty_list(log, capsys, flags, words):
    Path("log").write_text(VISITS)
    assert main(["cases", *flags.split(), *OPEN.split()]) != 0
    assert (words in capsys.readouterr().err, Path("out.csv").exists()) == (True, False)
