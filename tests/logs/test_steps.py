"""What a file says beyond an event's time: starts, running steps, pairs and ids."""

import json
import logging

import duckdb
import pytest

from livemap.core.limits import NO_TIME
from livemap_producer.batch import events_of
from livemap_producer.batches import at_most, completed_steps
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.reader import read_log
from tests.logs.samples import at, table, warnings

DAY = "2024-03-15"
HOUR = 3_600_000_000


def hours(text):
    """A table in which @9 stands for nine o'clock, and a space for the end of a line."""
    text = text.replace(" ", "\n")
    for hour in range(23, 0, -1):
        text = text.replace(f"@{hour}", f"{DAY}T{hour:02}:00:00")
    return text


def spelled(event):
    """As in `1a8-9#x.`: case, activity, start, time, `>` if running, id, and `.` for an end."""

    def hour(time):
        return f"{(time - at(DAY)) / HOUR:g}"

    start = "" if event.start == NO_TIME else f"{hour(event.start)}-"
    event_id = f"#{event.event_id.decode()}" if event.event_id else ""
    marks = ">" * event.running + event_id + "." * event.end
    return f"{event.case_id.decode()}{event.activity}{start}{hour(event.time)}{marks}"


@pytest.fixture
def steps(tmp_path, caplog):
    caplog.set_level(logging.INFO, "livemap_producer")

    def steps(content, **options):
        path = content
        if isinstance(content, str):
            path = tmp_path / "log"
            path.write_text(content)
        batches = at_most(read_log(path, LogOptions(**options)).batches(3), 2)
        return " ".join(spelled(event) for batch in batches for event in events_of(batch))

    return steps


WORK = "case,activity,start,end "
EXCEL = 25_569 + at(DAY) // (24 * HOUR)
PAIRS = "case,activity,lifecycle,time "
IDS = "case,activity,time,id "
PAIR, ID = {"lifecycle": "pair"}, {"event_id": "id"}
READINGS = {
    "numbers": (f"case,activity,start,time 1,a,{EXCEL}.25,{EXCEL}.5", {}, "1a6-12.", "!Excel's"),
    "a usual name": (WORK + "1,b,@10,@11 1,a,@8,@9", {}, "1a8-9 1b10-11.", "'start' was taken"),
    "no starts wanted": (WORK + "1,a,@8,@9", {"ignore_starts": True}, "1a9.", ""),
    "the start as the time": (WORK + "1,a,@8,@9", {"timestamp": "start"}, "1a8.", ""),
    "another name": ("case,task,from,time 1,a,@8,@9", {"start_timestamp": "from"}, "1a8-9.", ""),
    "a usual name for the time": (
        "case,task,time,ended_at 1,a,@8,@9", {"start_timestamp": "time"}, "1a8-9.", "",
    ),
    "days and hours apart": (
        f"case,task,start_date,start_time,end_date,end_time 1,a,{DAY},08:00,{DAY},09:00",
        {}, "1a8-9.", "",
    ),
    "no start in one row": (WORK + "1,a,,@9 1,b,@10,@11", {}, "1a9 1b10-11.", ""),
    "no end": (WORK + "1,a,@8,@9 1,b,@10, 2,a,@6,@7", {}, "2a6-7. 1a8-9 1b10>", "no end mark"),
    "no end, beside a step that has one": (WORK + "1,a,@8,NULL 1,b,@9,@10", {}, "1a8> 1b9-10", ""),
    "a placeholder for an end": (WORK + "1,a,@8,@9 1,b,@10,9999-12-31", {}, "1a8-9 1b10>", ""),
    "an end in a later export": (WORK + "1,a,@8, 1,a,@8,@9", {}, "1a8> 1a8-9.", ""),
    "a contract's start": (WORK + "1,a,@1,@9 1,b,@1,@10", {}, "1a9 1b10.", "!never changes"),
    "two possible starts": (
        "case,task,start,started_at,end 1,a,@7,@8,@9", {}, "1a9.", "!so none was read",
    ),
    "a start after its end": (
        WORK + "1,a,@12,@9 1,b,@10,@11", {}, "1a9 1b10-11.", "!after they complete: 1 of 2",
    ),
    "a bad start that nobody named": (
        WORK + "1,a,soon,@9 1,b,@10,@11 1,c,@11,@12", {}, "1a9 1b10-11 1c11-12.",
        "!line 2, column 'start': 'soon'",
    ),
    "starts in the order of the ends' dates": (
        WORK + "1,a,01/03/2024,15/03/2024", {}, "1a-336-0.", "",
    ),
    "pairs": (
        PAIRS + "1,a,Started,@8 1,a,suspend,@9 1,a,END,@10 1,b,,@11", PAIR, "1a8> 1a10 1b11.",
        "as they are 'suspend': 1",
    ),
    "a start that runs on": (
        PAIRS + "1,a,start,@8 1,b,start,@9 1,b,complete,@10", PAIR, "1a8> 1b9> 1b10", "",
    ),
    "a step that is given up": (
        PAIRS + "1,a,start,@7 1,a,complete,@8 1,b,start,@9 1,b,ate_abort,@10", PAIR, "1a7> 1a8.",
        "given up or failed: 1",
    ),
    "a pair at one time, newest first": (
        PAIRS + "1,b,complete,@9 1,b,start,@9 1,a,complete,@8 1,a,start,@7", PAIR,
        "1a7> 1a8 1b9> 1b9.", "",
    ),
    "pairs with no flag": (
        PAIRS + "1,a,begin,@8 1,a,end,@9", {}, "1a8 1a9.", "!--lifecycle pair makes each pair",
    ),
    "pairs that overlap, with no flag": (
        PAIRS + "1,a,start,@6 1,b,start,@7 1,a,end,@8 1,b,end,@9", {}, "1a6 1b7 1a8 1b9.",
        "!Steps counted twice by pairs of start and complete events: 2",
    ),
    "repeats among ties": (
        IDS + "1,a,@8,x 1,b,@8,y 1,c,@8,z 1,a,@8,x 1,b,@8,y", ID | {"order_by": "@file"},
        "1a8#x 1a8#x 1b8#y 1b8#y 1c8#z.", "are skipped: 2",
    ),
    "a repeat of the end": (IDS + "1,a,@8,x 1,b,@9,y 1,b,@9,y", ID, "1a8#x 1b9#y. 1b9#y.", ""),
    "a repeat at a later time": (
        IDS + "1,a,@8,x 1,b,@9,y 1,a,@10,x", ID, "1a8#x 1a8#x 1b9#y.", "!at another time: 1",
    ),
    "an id in two cases": (IDS + "1,a,@8,x 2,a,@9,x", ID, "1a8#x. 2a9#x.", "are skipped: 0"),
    "an id that lacks a part": (
        "case,task,time,p,n 1,a,@8,0,1 1,a,@9,0, 1,a,@10,0,", {"event_id": "p+n"},
        "1a8#0+1 1a9 1a10.", "!Events with no 'p+n'",
    ),
}  # fmt: skip


@pytest.mark.parametrize(("text", "options", "events", "note"), READINGS.values(), ids=READINGS)
def test_a_table_gives_its_steps(steps, caplog, text, options, events, note):
    """A note that begins with ! is a warning. Otherwise there is none."""
    assert steps(hours(text), **options) == events
    assert note.removeprefix("!") in caplog.text
    assert bool(warnings(caplog)) == note.startswith("!")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (WORK + "1,a,soon,@9", {"start_timestamp": "start"}, "line 2, column 'start': 'soon'"),
        (WORK + "1,a,@8,@9", {"start_timestamp": "begun"}, "--start-timestamp 'begun' is not a"),
        (WORK + "1,a,@8,@9 1,b,,", {}, "line 3, column 'end': the time is missing"),
        (WORK + "1,a,@8,@9Z", {}, "(line 2, column 'start') has no UTC offset"),
        ("case,task,start 1,a,@8", {"start_timestamp": "start"}, "needs another column"),
        (PAIRS + "1,a,start,@8 1,a,shut,@9", PAIR, "no completion among the values 'shut', 'st"),
        (IDS + "1,a,@8," + "x" * 1025, ID, "column 'id': an id may have 1,024 characters"),
    ],
)
def test_what_cannot_be_read_as_steps_is_refused(refusal, text, options, message):
    assert message in refusal(hours(text), **options)


def test_running_steps_may_fill_the_top_of_a_table(steps):
    rows = [f"{case},a,@10," for case in range(1, 300)]
    assert steps(hours(WORK + " ".join([*rows, "0,a,@8,@9"]))).startswith("0a8-9. 1a10> ")


def test_every_format_has_starts_and_ids(steps, workbook, tmp_path):
    header = ["case", "activity", "start_timestamp", "timestamp", "id"]
    rows = [["1", "a", hours("@8"), hours("@9"), "x"]] * 2 + [["1", "b", hours("@10"), "", "y"]]
    (tmp_path / "log.csv").write_text(table([header, *rows]))
    duckdb.execute(f"COPY (FROM '{tmp_path}/log.csv') TO '{tmp_path}/log.parquet'")
    xes = "".join(
        f'<event><string key="concept:name" value="{name}"/><id key="id" value="{key}"/>'
        f'<date key="start_timestamp" value="{start}"/><date key="time:timestamp" value="{end}"/>'
        "</event>"
        for _, name, start, end, key in rows
    )
    mxml = "".join(
        f"<AuditTrailEntry><WorkflowModelElement>{name}</WorkflowModelElement><Data>"
        f'<Attribute name="id">{key}</Attribute><Attribute name="from">{start}</Attribute></Data>'
        f"<Timestamp>{end}</Timestamp></AuditTrailEntry>"
        for _, name, start, end, key in rows
    )
    mxml = f'<WorkflowLog><ProcessInstance id="1">{mxml}</ProcessInstance></WorkflowLog>'
    expected = "1a8-9#x 1a8-9#x 1b10>#y"
    for content in (
        tmp_path / "log.csv",
        tmp_path / "log.parquet",
        workbook(log=[header, *rows]),
        "\n".join(json.dumps(dict(zip(header, row, strict=True))) for row in rows),
        f'<log><trace><string key="concept:name" value="1"/>{xes}</trace></log>',
    ):
        assert steps(content, **ID) == expected
    assert steps(mxml, start_timestamp="from", **ID) == expected


def test_elements_that_share_their_objects_id_are_no_repeats(steps):
    elements = [{"task": name, "time": hours(f"@{hour}")} for hour, name in enumerate("aba", 7)]
    line = json.dumps({"id": "x", "case": 1, "steps": elements})
    found = steps(f"{line}\n{line}\n", each="steps", case=".case", event_id=".id")
    assert found == "1a7#x+1 1a7#x+1 1b8#x+2 1b8#x+2 1a9#x+3. 1a9#x+3."


def test_parts_may_overlap_if_events_have_ids(steps, tmp_path):
    folder = tmp_path / "exports"
    folder.mkdir()
    (folder / "monday.csv").write_text(hours(IDS + "1,a,@8,x"))
    (folder / "tuesday.csv").write_text(hours(IDS + "1,a,@8,x 1,b,@9,y"))
    assert steps(folder, **ID) == "1a8#x 1a8#x 1b9#y."


def test_an_evaluation_gets_each_completed_step_once(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(hours("case,task,start,end,id 1,a,@7,@8,x 1,a,@8,@9,y 1,a,@7,@8,x 2,a,@9,,z"))
    batches = read_log(path, LogOptions(**ID)).batches(1)
    assert list(completed_steps(batches)) == [("1", "a", False), ("1", "a", True)]
