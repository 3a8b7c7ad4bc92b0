"""One language of paths: JSON Lines in a file and on a topic give the same events."""

import json

import pytest

from livemap.core.event import Event
from livemap.messages.decoder import Decoder
from livemap.settings import MessageSettings
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.reader import read_log
from tests.support.records import FakeRecord

AT = "2024-03-01T10:00:00Z"
PAIRS = [{"key": "order.id", "value": {"intValue": "7"}}]
TICKETS = {
    "kind": "page",
    "tickets": [
        {"id": 1, "edits": [{"id": 90, "at": AT, "changes": [{"to": "a"}, {"to": "b"}]}]},
        {"id": 2, "edits": [{"id": 91, "at": AT, "changes": [{"to": "c"}]}]},
    ],
}
CHANGES = {"each": "tickets.edits.changes", "activity": "to", "timestamp": ".tickets.edits.at"}
SAME = {
    "nested": ({"order": {"id": 7}}, {"case": "order.id"}, ["7 a"]),
    "from the top": ({"order": {"id": 7}}, {"case": ".order.id"}, ["7 a"]),
    "a dotted name": ({"data": {"order.id": 7}}, {"case": "data.order.id"}, ["7 a"]),
    "a dotted object": ({"my.order": {"id": 7}}, {"case": "my.order.id"}, ["7 a"]),
    "a place in an array": ({"orders": [{"id": 6}, {"id": 7}]}, {"case": "orders.1.id"}, ["7 a"]),
    "keys and values": ({"attributes": PAIRS}, {"case": "attributes.order.id"}, ["7 a"]),
    "a text that holds JSON": ({"row": '{"ids": [7]}'}, {"case": "row.ids.0"}, ["7 a"]),
    "elements within a text": (
        {"body": json.dumps({"id": 7, "steps": [json.dumps({"do": "x", "at": AT})]})},
        {"each": "body.steps", "case": ".body.id", "activity": "do"},
        ["7 x"],
    ),
    "a fixed text": ({"id": 7, "Paid": "no"}, {"case": "id", "activity": "=Paid"}, ["7 Paid"]),
    "the top, and not the element": (
        {"id": 7, "steps": [{"id": 1, "do": "x", "at": AT}]},
        {"each": "steps", "case": ".id", "activity": "do"},
        ["7 x"],
    ),
    "enclosing elements": (TICKETS, CHANGES | {"case": ".tickets.id"}, ["1 a", "1 b", "2 c"]),
    "a given element": (TICKETS, CHANGES | {"case": ".tickets.1.id"}, ["2 a", "2 b", "2 c"]),
    "conditions on each level": (
        TICKETS,
        CHANGES | {"case": ".tickets.id", "where": (".kind=page", ".tickets.id=1", "to!=a")},
        ["1 b"],
    ),
    "a condition on an array": (
        {"id": 7, "tags": ["live"]},
        {"case": "id", "where": ("tags.0=live",)},
        ["7 a"],
    ),
}


@pytest.mark.parametrize(("fields", "flags", "expected"), SAME.values(), ids=SAME)
def test_a_path_means_the_same_in_a_message_and_in_a_file(fields, flags, expected, tmp_path):
    flags = {"activity": "step", "timestamp": "at"} | flags
    line = json.dumps({"step": "a", "at": AT} | fields)
    found = Decoder(MessageSettings(**flags).new_fields()).decode(FakeRecord(line.encode()))
    events = [found] if isinstance(found, Event) else found.events
    assert [f"{event.case_id.decode()} {event.activity}" for event in events] == expected

    path = tmp_path / "log.jsonl"
    path.write_text(f"{line}\n")
    [batch] = read_log(path, LogOptions(**flags)).batches()
    assert list(map("{} {}".format, batch.case_ids, batch.activities)) == expected
    assert batch.timestamps == [event.time for event in events]


def test_a_condition_on_an_enclosing_object_leaves_out_a_message_of_another_shape():
    flags = MessageSettings(each="data.lines", where=(".data.kind=order",))
    record = FakeRecord(b'{"data": {"kind": "ping"}}')
    assert Decoder(flags.new_fields()).decode(record) is None
