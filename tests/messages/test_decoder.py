"""Messages as livemap and its users write them."""

import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from livemap.core.limits import MAX_TIME, MIN_TIME, NO_TIME
from livemap.errors import Unreadable
from livemap.messages.decoder import Decoder
from livemap.messages.framed import FramedReader, RegisteredSchema
from livemap.settings import MessageSettings
from livemap.wire.json_event import encode_json_event
from livemap.wire.schemas import EVENT_PREFIX
from tests.support.maps import at
from tests.support.records import FakeRecord

TIME = at("2017-04-19 14:00")
OWN = {"case_id": "1", "activity": "a", "timestamp": "2017-04-19T14:00:00Z"}


def decoded(value, record=None, **flags):
    if not isinstance(value, bytes | None):
        value = json.dumps(value).encode()
    decoder = Decoder(MessageSettings(**flags).new_fields())
    event = decoder.decode(FakeRecord(value, **(record or {})))
    return event and (event.case_id.decode(), event.activity, event.time, event.resource, event.end)


@given(st.text(min_size=1), st.none() | st.integers(MIN_TIME, MAX_TIME), st.booleans())
def test_own_json_comes_back_whole(name, time, end):
    event = decoded(encode_json_event(name, name, time, name, end))
    assert event == (name, name, NO_TIME if time is None else time, name, end)


@pytest.mark.parametrize("lead", [b"", b"\n  ", b"\xef\xbb\xbf"])
def test_resource_and_end_are_optional(lead):
    assert decoded(lead + json.dumps(OWN).encode()) == ("1", "a", TIME, None, False)


@pytest.mark.parametrize(
    ("spelling", "extra"),
    [
        ("2017-04-19T16:00:00+02:00", 0),
        ("2017-04-19T16:00:00+0200", 0),
        ("2017-04-19T16:00+02:00[Europe/Paris]", 0),
        ("2017-04-19 14:00:00", 0),
        ("2017-04-19t14:00:00z", 0),
        ("2017-04-19T14:00:00.123456789Z", 123_456),
        (TIME // 10**6, 0),
        (TIME / 10**6 + 0.25, 250_000),
        (TIME // 1000 + 1, 1000),
        (str(TIME // 1000 + 1), 1000),
        (TIME + 1, 1),
        (TIME * 1000 + 1999, 1),
    ],
)
def test_spellings_of_a_time(spelling, extra):
    assert decoded({**OWN, "timestamp": spelling})[2] == TIME + extra


def test_epoch_text_is_never_taken_for_a_compact_date():
    assert decoded({**OWN, "timestamp": "1701011200123"})[2] == 1_701_011_200_123_000


def test_the_unit_and_the_zone_can_be_given():
    assert decoded({**OWN, "timestamp": 5}, time_unit="ms")[2] == 5000
    assert decoded({**OWN, "timestamp": "2017-04-19 16:00"}, timezone="Europe/Berlin")[2] == TIME


@pytest.mark.parametrize(
    ("value", "text"), [(7, "7"), (7.0, "7"), ("007", "007"), (2**70, str(2**70)), (0, "0")]
)
def test_ids_are_text(value, text):
    assert decoded({**OWN, "case_id": value})[0] == text


def test_a_cloud_event():
    message = {"type": "paid", "time": OWN["timestamp"], "data": {"orders": [{"id": 7}]}}
    message |= {"resource": {"kind": "Pod"}, "end": "tomorrow"}
    got = decoded(message, case="data.orders.0.id", activity="type", timestamp="time")
    assert got == ("7", "paid", TIME, None, False)


def test_a_change_data_envelope_and_its_delete():
    paths = {"case": "payload.after.id", "activity": "payload.after.status"}
    paths |= {"timestamp": "payload.ts_ms", "end_mark": "payload.after.done"}
    change = {"after": {"id": 7, "status": "paid", "done": True}, "ts_ms": TIME // 1000}
    assert decoded({"schema": {}, "payload": change}, **paths) == ("7", "paid", TIME, None, True)
    assert decoded({"payload": {**change, "after": None}}, **paths) is None
    assert decoded(None, **paths) is None


def test_fields_from_the_record():
    record = {"key": b"\x00\xff7", "millis": 1234, "headers": [("ce_type", b"paid")]}
    got = decoded({}, record, case="@key", activity="@header.ce_type", timestamp="@record")
    assert got[:3] == ("\x00\\xff7", "paid", 1_234_000)


AROUND = {"case": "@key", "activity": "@header.ce_type", "timestamp": "@header.at|@record"}


@pytest.mark.parametrize(
    "body", [b"", b"<order/>", b'"text"', b"7", b"[{}, {}]", b"{", b"\0\1", None, b"{}"]
)
def test_a_body_that_no_path_reads_may_be_anything(body):
    record = {"key": b"7", "millis": 5, "headers": [("ce_type", b"a"), ("ce_specversion", b"1.0")]}
    assert decoded(body, record, **AROUND) == ("7", "a", 5000, None, False)


def test_without_paths_into_the_body_its_end_mark_and_tombstones_still_count():
    record = {"key": b"7", "millis": 5, "headers": [("ce_type", b"a")]}
    assert decoded({"end": True, "resource": "r"}, record, **AROUND)[3:] == ("r", True)
    assert decoded(None, record, **AROUND) is decoded(b"null", record, **AROUND) is None
    with pytest.raises(Unreadable, match="no '@key'"):
        decoded(b"<order/>", **AROUND)


def test_a_name_may_hold_dots():
    assert decoded({**OWN, "order.id": "9"}, case="order.id")[0] == "9"


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (b"", "is empty"),
        (b"hello", "neither Avro nor a JSON object"),
        (b"[1", "JSON cannot be read"),
        (b'{\n  "a": [\n    {"case_id": 1}\n', "JSON cannot be read"),
        (b'{"case_id": ', "JSON cannot be read"),
        (b'{"case_id": "\xff"}', "JSON cannot be read"),
        (b'{"case_id": "\\ud800"}', "JSON cannot be read"),
        (b'{"timestamp": 1e999}', "JSON cannot be read"),
        (EVENT_PREFIX, "cut short"),
        (b"\xc3\x01" + bytes(12), "newer livemap"),
        (b"\0\0\0\0\1abc", "--schema-registry"),
        (b"\3\0" + bytes(range(20)), "AWS Glue"),
        (bytes(8) + b"\7\2a", "Apicurio"),
        (b"\n\x18\n\x16\n\x14\n\x0cservice.name\x12\4\n\2db", "otlp_json"),
        (b'"hello"', "neither Avro nor a JSON object"),
        ({"activity": "a"}, "no 'case_id'.*--case"),
        ({"case_id": "1", "activity": "a"}, "no 'timestamp'.*@record"),
        ({**OWN, "case_id": None}, "'case_id' should be text or a number, but is null"),
        ({**OWN, "activity": ""}, "activity is empty"),
        ({**OWN, "activity": True}, "'activity' should be text"),
        ({**OWN, "end": "yes"}, "'end' should be true or false"),
        ({**OWN, "timestamp": "01/02/2024"}, "neither ISO 8601"),
        ({**OWN, "timestamp": True}, "neither ISO 8601"),
        ({**OWN, "timestamp": 10**30}, "outside the years"),
        ({**OWN, "timestamp": 1e308}, "neither ISO 8601"),
        ({**OWN, "case_id": "x" * 1025}, "case id has 1,025 characters"),
        ({**OWN, "note": "x" * 2**20}, "the limit is 1,048,576"),
        (b'{"a":' + b"[" * 100_000, "nested more than 256"),
        (b'{"a":' + b"[" * 256 + b"]" * 256 + b"}", "nested more than 256"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_reason_for_a_rejection(value, reason):
    with pytest.raises(Unreadable, match=reason):
        decoded(value)


def test_brackets_in_text_and_wide_documents_are_no_nesting():
    assert decoded({**OWN, "note": '\\"' + "[" * 500, "items": [{}] * 500})


documents = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from("ab0"), inner),
    max_leaves=5,
)


@given(st.fixed_dictionaries(dict.fromkeys([*OWN, "resource", "end"], documents)), st.booleans())
def test_any_document_is_an_event_or_unreadable(document, nested):
    paths = {"case": "case_id.a", "activity": "activity.0.b"} if nested else {}
    with suppress(Unreadable):
        event = decoded(document, **paths)
        assert event is None or (event[0] and event[1])


def test_avro_that_nests_without_end_is_unreadable():
    fields = [{"name": "next", "type": ["null", {"type": "array", "items": "Node"}]}]
    schema = json.dumps({"type": "record", "name": "Node", "namespace": "n", "fields": fields})
    registry = FramedReader(lambda _: RegisteredSchema("AVRO", schema, {}))
    assert registry.decode(b"\0\0\0\0\1\2\2\0\0") == {"next": [{"next": None}]}
    with pytest.raises(Unreadable):
        registry.decode(b"\0\0\0\0\1" + b"\2\2" * 400_000)
