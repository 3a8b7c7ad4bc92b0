"""Small logs in the shapes that real systems export, from the command line to the snapshot."""

import csv
import json
import re
from pathlib import Path

import pytest

from livemap_cli.main import main
from tests.support.maps import arcs, codes

DOCS = (Path(__file__).parents[2] / "docs/logs.md").read_text()
HOUR, DAY = 3600, 86_400


def recipe(name):
    return re.search(rf"^\| {name}.*? \| `(.*?)` \|", DOCS, re.MULTILINE)[1].replace(r"\|", "|")


def lines(*documents):
    return "".join(json.dumps(each) + "\n" for each in documents)


def table(header, *rows):
    return "\n".join([header, *rows]) + "\n"


def may(day, hour=0):
    return f"2023-05-{day:02}T{hour:02}:00:00Z"


def means(snapshot):
    return {(arc.source, arc.target): arc.seconds.mean for arc in snapshot.arcs}


def variants(snapshot):
    return {" ".join(each.path): each.count for each in snapshot.variants.top}


def activity(snapshot, name):
    return next(each for each in snapshot.activities if each.name == name)


TICKETS = table(
    "case,activity,time",
    *(
        f"1,{step},{may(day)}"
        for step, day in [("New", 1), ("Fixed", 3), ("Back", 9), ("Fixed", 10)]
    ),
    *(f"2,{step},{may(day)}" for step, day in [("New", 2), ("Fixed", 6), ("New", 20)]),
)


@pytest.mark.parametrize(
    ("flags", "open_ended_continued_reopened", "days", "violated"),
    [
        ("", (1, 2, 1, 0), 3, 0),
        ("--reopen-activity Back", (1, 2, 0, 1), 6.5, 0),
        ("--after-end new", (1, 3, 0, 0), 7 / 3, 1),
    ],
)
def test_steps_after_the_end(mined, flags, open_ended_continued_reopened, days, violated):
    Path("rules.decl").write_text("Init[New]\n")
    got = mined(TICKETS, f"--no-end-marks --end-activity Fixed --rules rules.decl {flags}")
    cases = got.cases
    assert (cases.open, cases.ended, cases.continued, cases.reopened) == (
        open_ended_continued_reopened
    )
    assert (cases.seconds.mean, got.checks[0].violated) == (pytest.approx(days * DAY), violated)
    assert (("Fixed", "Back") in arcs(got)) == ("new" not in flags)
    assert ("Fixed", "New") not in arcs(got)


def test_zeebe_records_that_were_exported_again(mined):
    records = [
        {
            "partitionId": 1 + case % 2,
            "position": case // 2 * 100 + 2 * place + done,
            "timestamp": 1_683_000_000_123 + case * 60_000 + place * 1007,
            "intent": "ELEMENT_COMPLETED" if done else "ELEMENT_ACTIVATED",
            "value": {"processInstanceKey": 2**51 + case, "elementId": element},
        }
        for case in range(4)
        for place, element in enumerate(["asked", "quote", "sign", "loan"])
        for done in (0, 1)
    ]
    text, flags = lines(*records, *records[-6:]), recipe("Zeebe") + " --end-activity loan"
    got = mined(text, flags)
    assert (got.events, got.duplicates, codes(got)) == (16, 3, [])
    assert variants(got) == {"asked quote sign loan": 4}
    [warning] = mined(text, re.sub(r"--event-id \S+", "", flags)).warnings
    assert "--event-id" in warning.message


STARTS = table(
    "Case ID,Activity,Start Timestamp,Complete Timestamp",
    f"1,Saw,{may(1, 1)},{may(1, 4)}",
    f"1,Glue,{may(1, 6)},{may(1, 11)}",
)
LIFECYCLES = table(
    "case,activity,lifecycle,time",
    f"1,Saw,start,{may(1, 1)}",
    f"1,Saw,end,{may(1, 4)}",
    f"1,Glue,start,{may(1, 6)}",
    f"1,Glue,end,{may(1, 11)}",
)


@pytest.mark.parametrize(("text", "flags"), [(STARTS, ""), (LIFECYCLES, "--lifecycle pair")])
def test_work_is_told_from_waiting_in_every_format(mined, text, flags):
    got = mined(text, flags)
    [arc], saw = got.arcs, activity(got, "Saw")
    assert (got.events, got.cases.seconds.mean, saw.seconds.mean) == (2, 10 * HOUR, 3 * HOUR)
    assert (arc.seconds.mean, arc.waiting.mean, saw.repeated_in) == (7 * HOUR, 2 * HOUR, 0)
    assert re.search(
        r"Median work.*Saw +1 +3 h.*Median wait.* 2 h\n", mined(text, flags, "table"), re.DOTALL
    )
    drawn = mined(text, f"{flags} --measure performance", "dot")
    assert all(words in drawn for words in ("works 3 h", "works 5 h", "7 h", "waits 2 h"))
    rows = {
        (it["kind"], it["source"]): it
        for it in csv.DictReader(mined(text, flags, "csv").splitlines())
    }
    assert rows["arc", "Saw"]["waiting_mean_seconds"] == "7200.0"
    assert rows["activity", "Saw"]["mean_seconds"] == "10800.0"


def test_unpaired_starts_are_said_to_look_like_rework(mined, capfd):
    mined(LIFECYCLES)
    assert re.search("rework.*--lifecycle pair", capfd.readouterr().err)


def test_a_map_by_cases(mined, capfd):
    traces = ["ababab", "ab", "ac"]
    text = table("case,activity", *(f"{n},{step}" for n, it in enumerate(traces) for step in it))
    got = mined(text)
    assert [(it.count, it.cases, it.repeated_in) for it in got.activities] == [
        (5, 3, 1),
        (4, 2, 1),
        (1, 1, 0),
    ]
    drawn = mined(text, "--measure cases", "dot")
    assert r'label="a\n3\nrepeated in 1"' in drawn
    assert re.search(r'n0 -> n1 \[label=" +2 "', drawn)
    assert re.search(r"\na +b +2 +4 ", mined(text, "--measure cases", "table"))
    assert main(["map", "log", "--measure", "cases", "--no-case-analysis"]) == 1
    assert "--no-case-analysis" in capfd.readouterr().err


def test_camundas_history_with_a_task_that_is_running(mined):
    text = table(
        "PROC_INST_ID_,ACT_NAME_,START_TIME_,END_TIME_,SEQUENCE_COUNTER_",
        f"a,Paid,{may(1, 3)},{may(1, 3)},4",
        f"a,Sound?,{may(1, 3)},{may(1, 3)},3",
        f"a,Audit,{may(1)},{may(1, 3)},2",
        f"a,Filed,{may(1)},{may(1)},1",
        f"b,Audit,{may(2, 1)},,2",
        f"b,Filed,{may(2)},{may(2)},1",
    )
    got = mined(text, recipe("Camunda"))
    audit = activity(got, "Audit")
    assert variants(got) == {"Filed Audit Sound? Paid": 1}
    assert (got.cases.open, audit.count, audit.running, audit.open_since) == (1, 1, 1, may(2, 1))


def issue(key, first, days):
    def change(day, status):
        items = [{"field": "assignee", "toString": "x"}, {"field": "status", "toString": status}]
        return {"created": may(day).replace("Z", ".000+0000"), "items": items}

    return {
        "key": key,
        "changelog": {"histories": [change(first + days, "Shut"), change(first, "Busy")]},
    }


def test_jira_as_a_search_and_as_an_issue_a_line(mined):
    issues = [issue("X-1", 1, 1), issue("X-2", 2, 4)]
    found = mined(json.dumps({"total": 2, "issues": issues}, indent=1), recipe("Jira"))
    assert (found.cases.ended, means(found)) == (2, {("Busy", "Shut"): 2.5 * DAY})
    assert mined(lines(*issues), recipe("Jira").replace("issues.", "")) == found


def test_temporal_and_github_have_a_file_for_each_case(mined):
    history = [{"eventType": kind, "eventTime": may(1, n)} for n, kind in enumerate("ABC")]
    runs = dict.fromkeys(["one.json", "two.json"], json.dumps({"events": history}))
    assert variants(mined(runs, recipe("Temporal"))) == {"A B C": 2}
    timeline = [
        {"event": "committed", "committer": {"date": may(1)}},
        {"event": "reviewed", "submitted_at": may(1, 5)},
        {"event": "merged", "created_at": may(1, 7)},
    ]
    got = mined({"7.json": json.dumps(timeline)}, recipe("GitHub"))
    assert means(got) == {("committed", "reviewed"): 5 * HOUR, ("reviewed", "merged"): 2 * HOUR}


def two_steps(first, second, wrap=lambda event: event):
    return lines(
        *(wrap({"case": 1, "activity": s, "time": t}) for s, t in [("a", first), ("b", second)])
    )


@pytest.mark.parametrize(
    ("text", "flags", "seconds"),
    [
        (
            two_steps([2023, 5, 1, 9, 0], [2023, 5, 1, 9, 1, 5, 500_000_000]),
            "--timestamp time",
            65.5,
        ),
        (two_steps(19_478, 19_481), "--epoch-unit days", 3 * DAY),
        (two_steps("20230501090000-0400", "20230501140000.5+0000"), "", HOUR + 0.5),
        (two_steps("23-May-30", "23-Jun-01"), "--date-order year-first", 2 * DAY),
        (two_steps(may(1), may(2), lambda event: {"records": [event]}), "", DAY),
        (
            two_steps(
                {"$date": 1683e9}, {"$date": 1683e9 + 9000}, lambda it: {"doc": json.dumps(it)}
            ),
            "--case doc.case --activity doc.activity --timestamp doc.time.$date",
            9,
        ),
    ],
    ids=["Jackson", "a date column", "HL7", "year first", "wrapped lines", "MongoDB"],
)
def test_times_and_wrappings(mined, text, flags, seconds):
    got = mined(text, flags)
    assert (means(got), got.first_event[:7]) == ({("a", "b"): seconds}, "2023-05")
