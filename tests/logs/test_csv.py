"""CSV as people write it: layouts, column names, bad rows and lifecycles."""

import pytest

from livemap.core.limits import MAX_NAME_LENGTH
from tests.logs.samples import CSV, EVENTS, HEADER, ROWS, at, table

LAYOUTS = {
    **{f"separator {sep!r}": table(separator=sep) for sep in (";", "\t", "|", "~", "\x1f", ", ")},
    "CR LF": table(end="\r\n"),
    "CR": table(end="\r"),
    "mixed line ends": CSV.replace("\n", "\r\n", 2).rstrip(),
    "Excel's hint": "sep=;\n" + table(separator=";"),
    "title": 'Orders, all of them\n"5 inch\nExported;2024-03-16\n\n' + table(separator=";"),
    "empty rows": "\n" + CSV.replace("\n", "\n\n,,,\n  \n"),
    "all quoted": table([[f'"{cell}"' for cell in row] for row in (HEADER, *ROWS)]),
    "padded": table(separator=" , "),
    "trailing separators": table([HEADER]) + table(ROWS, end=",,\n"),
    "empty last cell dropped": CSV.replace(",\n", "\n"),
    "exports end to end": table([HEADER, ROWS[0]]) + "\ufeff" + table([HEADER, *ROWS[1:]]),
    "line break in the header": CSV.replace("case,", '"Case\nID",'),
    "pandas' index": table([["", *HEADER], *(["0", *row] for row in ROWS)]),
    "a huge cell": table([[*HEADER, "note"], *([*row, "x" * 200_000] for row in ROWS)]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_same_events(read, layout):
    assert read(LAYOUTS[layout]) == EVENTS


def test_a_header_sorted_in_among_the_events_loses_none(refusal):
    assert "the header is on line 3" in refusal(table([*ROWS[:2], HEADER, ROWS[2]]))


def test_ids_and_names_are_text(read):
    names = ["007", "7", "7.0", "NA", "null", "None", "1e3", "true", "Case1", "case1", "=A1"]
    events = read(table([["case", "activity", "resource"], *([name] * 3 for name in names)]))
    assert events == [(name, name, None, name, True) for name in names]


def test_quoted_text_is_kept_whole(read):
    assert read('case,activity\n1,"say ""hi"",\nthen go"\n')[0].activity == 'say "hi",\nthen go'


def test_activities_that_only_look_alike_stay_apart_with_a_warning(read, caplog):
    events = read("case,activity\n1,Send bill\n1,Send\xa0bill\n1,Send Bill\n")
    assert [event.activity for event in events] == ["Send bill", "Send bill", "Send Bill"]
    assert "'Send Bill' and 'Send bill' look alike" in caplog.text


@pytest.mark.parametrize(
    "header",
    [
        "case:concept:name,concept:name,start_timestamp,time:timestamp,org:resource",
        "Case ID,Activity,Start Timestamp,Complete Timestamp,Resource",
        "_CASE_KEY,ACTIVITY_EN,CREATED,EVENTTIME,USER_NAME",
        "CaseID,Activity,Start Time,End Time,Resource",
        "case_id,activity,start,complete,resource",
        " CASE  id ,activity-NAME,(case) timestamp,Time Stamp (UTC),RESOURCE",
    ],
)
def test_the_tools_column_names_are_known_and_complete_beats_start(read, caplog, header):
    events = read(f"{header}\n1,a,2024-01-01,2024-01-02,Al\n")
    assert events == [("1", "a", at("2024-01-02"), "Al", True)]
    assert f"time {header.split(',')[3]!r}" in caplog.text


@pytest.mark.parametrize(
    ("header", "question"),
    [
        ("id,what,time,x", "are 'id', 'what', 'time', 'x': choose with --case and --activity"),
        ("order_id,task,time,ticket", "'order_id', 'ticket' could be the case: choose with --case"),
        ("case,activity,opened,closed", "'opened', 'closed' could be the timestamp"),
        ("case,activity,timestamp,end_date", "'end_date', 'timestamp' could be the timestamp"),
        ("case,activity,start,stop", "'start', 'stop' could be the timestamp"),
        ("case,activity,time,time", "2 columns are called 'time'"),
    ],
)
def test_unsure_columns_are_listed(refusal, header, question):
    assert question in refusal(f"{header}\n1,a,2024-01-01,2024-01-02\n")


def test_flags_name_columns_in_any_case_and_join_them(read, refusal):
    content = "Report\nNr;What;How;When;Who\n1;a;b;2024-01-01;Al\n"
    events = read(content, case="nr", activity="what+HOW", timestamp="when", resource="who")
    assert events == [("1", "a+b", at("2024-01-01"), "Al", True)]
    assert "--case 'id' is not a column. There are 'Nr', 'What'" in refusal(content, case="id")


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Date,Time", "15.03.2024,08:30"),
        ("Date,Time", "2024-03-15 00:00:00,8:30:00 AM"),
        ("Start Date,Start Time,End Date,End Time", "2024-03-14,23:00,2024-03-15,08:30"),
        ("completed,when", "yes,2024-03-15 08:30"),
    ],
)
def test_the_time_is_found_by_what_columns_hold(read, names, cells):
    assert read(f"case,activity,{names}\n1,a,{cells}\n")[0].time == at("2024-03-15 08:30")


@pytest.mark.parametrize(
    ("names", "cells"), [("when", "1710491400"), ("date,x", "2024-03-15,08:30")]
)
def test_what_may_be_the_time_is_not_passed_over(refusal, names, cells):
    assert "--timestamp" in refusal(f"case,activity,{names}\n1,a,{cells}\n")


BAD_ROWS = {
    ",a,2024-03-15,": "line 6, column 'case': the case id is missing",
    "1, ,2024-03-15,": "line 6, column 'activity': the activity is missing",
    "1,a,soon,": "line 6, column 'timestamp': 'soon' is not a date",
    "1,a": "line 6, column 'timestamp': it is missing",
    "1,a,b,2024-03-15,Al": "line 6: the row has 5 fields, and the header has 4",
    '1,"a"b,2024-03-15,': "line 6: a quote is out of place",
    f"1,{'a' * (MAX_NAME_LENGTH + 1)},2024-03-15,": "line 6, column 'activity': a name may have",
    f"1,a,2024-03-15,{'r' * (MAX_NAME_LENGTH + 1)}": "line 6, column 'resource': a name may have",
}


@pytest.mark.parametrize(("row", "message"), BAD_ROWS.items(), ids=range(len(BAD_ROWS)))
def test_a_bad_row_is_named_or_skipped(read, refusal, caplog, row, message):
    first = '007,"Prüfen\n",2024-03-15 08:00:00,Zoë'
    content = f"Title\n{table([HEADER])}{first}\n\n{row}\n{table(ROWS[1:])}"
    assert message in refusal(content)
    assert read(content, skip_bad_rows=True) == EVENTS
    assert message in caplog.text
    assert "Bad rows skipped: 1" in caplog.text


def test_an_open_quote_is_never_skipped_with_the_rows_it_swallows(refusal):
    content = table([HEADER, ["1", '"a', "2024-03-15", ""], *ROWS])
    assert "line 2: a quote opens here" in refusal(content, skip_bad_rows=True)


def test_skipping_every_row_says_so(refusal):
    assert "no event is left" in refusal("case,activity\n1,\n", skip_bad_rows=True)


PAIRS = "case,activity,lifecycle\n1,a,start\n1,a,COMPLETE\n1,b,\n1,c,start\n"


@pytest.mark.parametrize(
    ("lifecycle", "expected"),
    [
        ("all", ["a", "a", "b", "c"]),
        ("Complete", ["a", "b"]),
        ("start, complete", ["a", "a", "b", "c"]),
        ("join", ["a+start", "a+complete", "b", "c+start"]),
    ],
)
def test_lifecycle_values_count_or_filter_or_join(read, caplog, lifecycle, expected):
    events = read(PAIRS, lifecycle=lifecycle)
    assert [event.activity for event in events] == expected
    assert events[-1].end
    assert ("start and complete events: 1." in caplog.text) == (lifecycle == "all")


def test_a_filter_that_leaves_nothing_says_so(refusal):
    message = refusal(PAIRS, lifecycle="done")
    assert "--lifecycle done leaves no events. The log's values are: 'complete', 'start'" in message
