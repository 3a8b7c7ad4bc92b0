"""The language of paths, in tables and XES too."""

import json

import pytest

from tests.logs.samples import at, steps, table, warnings, zipped

FIRST, SECOND = "2024-03-15 08:00", "2024-03-15 09:00"
ROWS = [
    ["file", "task", "kind", "sent", "seen", "body"],
    ["x", "a", "", FIRST, "", '{"order": {"id": 7}}'],
    ["x", "", "b", "NULL", SECOND, '{"order": {"id": 7}}'],
]
OBJECTS = [{key: it for key, it in zip(ROWS[0], row, strict=True) if it} for row in ROWS[1:]]
PRINTED = [["Report"], ROWS[0], ["-----"] * 6, ROWS[1], [""] * 6, ROWS[0], ROWS[2]]
XES = "".join(
    "<event>" + "".join(f"<string key='{k}' value='{v}'/>" for k, v in it.items() if v != "NULL")
    + "</event>"
    for it in OBJECTS
)  # fmt: skip
FORMATS = {
    "CSV": table(ROWS, "\t"),
    "a printed report": table(PRINTED, "\t"),
    "JSON": "\n".join(map(json.dumps, OBJECTS)),
    "XES": f"<log><trace>{XES}</trace></log>",
}
ALTERNATIVES = {"activity": "task|kind|absent", "timestamp": "sent | seen"}


@pytest.mark.parametrize("content", FORMATS.values(), ids=FORMATS)
def test_alternatives_a_files_name_and_fixed_texts(read, content):
    events = read(content, case="@file+file", resource="=desk", **ALTERNATIVES)
    assert events == [
        ("log+x", "a", at(FIRST), "desk", False),
        ("log+x", "b", at(SECOND), "desk", True),
    ]


def test_a_path_goes_on_into_a_cell_that_holds_json(read, refusal):
    assert {it.case for it in read(FORMATS["CSV"], case="body.order.id", **ALTERNATIVES)} == {"7"}
    message = refusal(FORMATS["CSV"], case="body.order.key", **ALTERNATIVES)
    assert "--case 'body.order.key' is not a column" in message


def test_alternatives_of_which_none_is_there_are_refused(refusal):
    assert "--case 'id|key' is not a column" in refusal(FORMATS["CSV"], case="id|key")


def test_a_name_that_holds_a_sign_is_one_name(read):
    assert steps(read("case,a|b,a,b\n1,x,y,z\n", activity="a|b")) == "x"


def test_files_of_one_name_are_told_apart_by_their_folders(read, caplog):
    one = f"task,time\na,{FIRST}\n"
    events = read(zipped({"runs/1/log.csv": one, "runs/2/log.csv": one}), case="@file")
    assert [event.case for event in events] == ["1/log.csv", "2/log.csv"]
    assert not warnings(caplog)


@pytest.mark.parametrize(
    "pages",
    [
        lambda a, b: json.dumps([a]) + json.dumps([b]),
        lambda a, b: json.dumps(a, indent=1) + "\n" + json.dumps(b, indent=1),
        lambda a, b: f'{{"records": [{json.dumps(a)},\n{json.dumps(b)}]}}',
    ],
)
def test_json_may_be_spread_over_lines_and_pages(read, pages):
    assert steps(read(pages({"case": 1, "task": "a"}, {"case": 1, "task": "b"}))) == "ab"
