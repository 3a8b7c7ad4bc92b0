"""Alternatives and joins, ids, start times and lifecycles, in a message's fields."""

import json
from decimal import Decimal

import pytest
from pydantic import ValidationError

from livemap.core.event import Event
from livemap.errors import Unreadable
from livemap.messages.decoder import Decoder
from livemap.messages.hints import Hints
from livemap.settings import MessageSettings
from livemap.stream.input.keys import holds_case_id
from livemap.wire.avro_event import encode_event
from livemap.wire.schemas import EVENT_PREFIX
from tests.messages.outcomes import described
from tests.messages.test_quick_avro import number
from tests.support.records import FakeRecord

FLAGS = {"case": "id", "activity": "do", "timestamp": "at"}
SECOND = 1_000_000


def decoder(**flags):
    return Decoder(MessageSettings(**FLAGS | flags).new_fields())


def record(fields, **around):
    return FakeRecord(json.dumps({"id": 7, "do": "a"} | fields).encode(), **around)


def event(fields, around=None, **flags):
    found = decoder(**flags).decode(record(fields, **around or {}))
    return found and described(found)


@pytest.mark.parametrize(
    ("path", "fields", "name"),
    [
        ("a|b", {"a": "x", "b": "y"}, "x"),
        ("a | b.c", {"b": {"c": "y"}}, "y"),
        ("a|b|c", {"a": None, "b": "", "c": 0}, "0"),
        ("a.a|b", {"a": None, "b": "y"}, "y"),
        ("a|=other", {}, "other"),
        ("a+b", {"a": 7.0, "b": True}, "7+true"),
        ("a+b", {"a": "x"}, "x+"),
        ("a+b|c", {"a": "x", "c": "z"}, "x+z"),
        ("@topic+a", {"a": "x"}, "events+x"),
        ("a+b", {"a+b": "whole", "a": "x", "b": "y"}, "whole"),
        ("c.a|b", {"c": {"a|b": "whole", "a": "x"}}, "whole"),
        ("c++", {"c++": "whole"}, "whole"),
        ("=a+b|c", {"b": "y"}, "a+b|c"),
        ("@type", {"@type": "Order"}, "Order"),
        (".@file", {"@file": "x"}, "x"),
        ("a.a|b", {"a": None}, None),
        ("a.a+do", {"a": None}, None),
    ],
)
def test_alternatives_and_joins(path, fields, name):
    found = event({"at": 1} | fields, activity=path)
    assert (found and found["activity"]) == name


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ({"activity": "x|y"}, r"no 'x\|y'"),
        ({"activity": "x+y"}, r"no 'x\+y'"),
        ({"activity": "do+list"}, "should be text"),
        ({"case": "do+x"}, r"no 'do\+x'"),
        ({"event_id": "list"}, "should be text"),
        ({"start_timestamp": "do"}, "the timestamp 'a'"),
        ({"case": "do", "case_encoding": "decimal"}, "a decimal in base64"),
        ({"case": "numeric"}, "--case-encoding decimal"),
    ],
)
def test_what_is_unreadable(flags, reason):
    with pytest.raises(Unreadable, match=reason):
        event({"at": 1, "list": [1], "numeric": {"scale": 0, "value": "ZQ=="}}, **flags)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ({"case": "id|@file"}, "a message has none"),
        ({"lifecycle": "pair,start"}, "is not all, join, pair"),
        ({"epoch_unit": "days", "time_unit": "ms"}, "give only one"),
    ],
)
def test_what_is_refused_at_the_start(flags, reason):
    with pytest.raises(ValidationError, match=reason):
        MessageSettings(**flags)


def test_a_time_from_two_fields_or_else_from_the_record():
    fields = {"day": "1970-01-01", "clock": "00:00:09"}
    assert event(fields, timestamp="day+clock")["timestamp"] == 9 * SECOND
    flags = {"timestamp": "at|@record", "time_unit": "s"}
    assert event({}, {"millis": 5}, **flags)["timestamp"] == 5000
    assert event({"at": 5}, {"millis": 5}, **flags)["timestamp"] == 5 * SECOND


def test_a_condition_may_have_alternatives():
    assert event({"at": 1, "b": "x"}, where=["a|b=x"])
    assert not event({"at": 1, "a": "y", "b": "x"}, where=["a|b=x"])


def test_ids_are_equal_only_if_all_their_parts_are():
    def id_of(a, b):
        return event({"at": 1, "a": a, "b": b}, event_id="a+b").get("event_id")

    assert id_of(1, 23) == id_of("1", 23.0)
    pairs = [(1, 23), (12, 3), ("1+2", 3), (1, "2+3"), (0, 0), (1, "x" * 999), (2, "x" * 999)]
    assert len({id_of(*pair) for pair in pairs} - {None}) == len(pairs)
    assert id_of(1, None) is id_of("", 1) is None


@pytest.mark.parametrize("path", ["n", "n+id", "row.n", "@header.n"])
@pytest.mark.parametrize("fields", [{}, {"n": None, "row": None}, {"n": ""}])
def test_a_missing_id_is_none(path, fields):
    assert "event_id" not in event({"at": 1} | fields, event_id=path)


@pytest.mark.parametrize(("path", "different"), [(".n", 3), ("@key", 3), ("n", 2), (".steps.n", 2)])
def test_the_events_of_a_message_do_not_share_its_id(path, different):
    steps = [{"id": 7, "do": "a", "at": 1, "n": n} for n in (1, 2, 2)]
    reader = decoder(each="steps", event_id=path)
    message = record({"n": 9, "steps": steps}, key=b"9")
    first, again = ([it.event_id for it in reader.decode(message).events] for _ in range(2))
    assert (len(set(first)), again) == (different, first)


def test_livemaps_own_event_gets_an_id_from_a_header():
    value = encode_event(EVENT_PREFIX, "1", "a", 0, None, False)
    reader = Decoder(MessageSettings(event_id="@header.id").new_fields())
    assert reader.decode(FakeRecord(value, headers=[("id", b"x")])).event_id == b"x"


def test_a_step_with_a_start_runs_until_it_has_a_time():
    def step(**fields):
        found = event(fields | {"n": 1, "end": True}, start_timestamp="from", event_id="n")
        return found["timestamp"], found.get("start"), "running" in found, found["end"]

    since, until = {"from": "1970-01-01T00:00:01Z"}, {"at": "1970-01-01T00:00:03Z"}
    assert step(**since, **until) == (3 * SECOND, SECOND, False, True)
    assert step(**until) == (3 * SECOND, None, False, True)
    for unfinished in ({}, {"at": None}, {"at": ""}):
        assert step(**since, **unfinished) == (SECOND, None, True, False)
    with pytest.raises(Unreadable, match="no 'at'"):
        step()


def test_a_completion_is_no_repeat_of_its_start():
    flags = {"lifecycle": "pair", "event_id": "id"}
    start, end = (event({"at": 1, "lifecycle": it}, **flags) for it in ("start", "complete"))
    assert start["event_id"] != end["event_id"]


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ("all", ["a", "a", "a", "a"]),
        ("complete", ["a", None, None, "a"]),
        ("Start, suspend", [None, "a", "a", None]),
        ("join", ["a+complete", "a+start", "a+suspend", "a"]),
        ("pair", ["a", "a running", None, "a"]),
    ],
)
def test_lifecycles(mode, expected):
    stages = [{"stage": it} for it in ("complete", "START", "suspend")] + [{}]
    events = [event({"at": 1} | it, lifecycle=mode, lifecycle_column="stage") for it in stages]
    assert [it and it["activity"] + " running" * ("running" in it) for it in events] == expected


@pytest.mark.parametrize(
    ("value", "encoding", "text"),
    [
        ("ZQ==", "decimal", "101"),
        ("AYag", "decimal", "100000"),
        ("mw==", "decimal", "-101"),
        (b"e", "decimal", "101"),
        ({"scale": 2, "value": "J3Q="}, "decimal", "101"),
        (Decimal("100.00"), "decimal", "100"),
        (Decimal("1.50"), "decimal", "1.5"),
        ('"101"', "json", "101"),
        ('"\\u00fc"', "json", "ü"),
        ("101", "json", "101"),
        ('"101"', None, '"101"'),
    ],
    ids=str,
)
def test_encodings_of_a_case_id(value, encoding, text):
    fields = decoder(case_encoding=encoding).fields
    assert fields.read({"id": value, "do": "a", "at": 1}, None).case_id.decode() == text


def test_an_outbox_message_is_a_text_that_holds_json():
    message = FakeRecord(json.dumps('{"id": 7, "do": "a", "at": 1}').encode(), b'{"id": 8}')
    found = [decoder(case=path).decode(message) for path in ("id", "@key.id")]
    assert [isinstance(it, Event) and it.case_id for it in found] == [b"7", b"8"]


FRAMED = b"\0\0\0\0\x0e"


@pytest.mark.parametrize(
    ("key", "case_id", "holds"),
    [
        *[(FRAMED + number(n), str(n), True) for n in (0, 7, 101, 10**6, -5, 2**63 - 1)],
        (FRAMED + b"\4eu" + number(300), "300", True),
        (FRAMED + b"\0\x08\xac\x02", "300", True),
        (FRAMED + b"\2e", "101", True),
        (number(300), "300", True),
        ((300).to_bytes(4, "big"), "300", True),
        ((300).to_bytes(8, "big"), "300", True),
        (b'{"id":"ZQ=="}', "101", True),
        (b'{"shop":"eu","id":7}', "eu+7", True),
        (b"7", "eu+7", True),
        (b'{"shop":"eu","line":3}', "eu+7", False),
        (FRAMED + number(8), "7", False),
        (FRAMED + number(300), "2", False),
        (b"customer", "99", False),
    ],
)
def test_a_key_may_hold_its_case_in_binary_or_in_parts(key, case_id, holds):
    assert holds_case_id(key, case_id.encode()) == holds


CHANGE = {"__op": "u"}


@pytest.mark.parametrize(
    ("fields", "flags", "hint", "mended"),
    [
        ({"id": '"7"'}, {}, "--case-encoding json", {"case_encoding": "json"}),
        (CHANGE | {"id": "ZQ=="}, {}, "--case-encoding decimal", {"case_encoding": "decimal"}),
        ({"at": 19786}, {}, "--epoch-unit days", {"epoch_unit": "days"}),
        (CHANGE, {"timezone": "Asia/Tokyo"}, "local-us", {"epoch_unit": "local-us"}),
        ({"lifecycle": "start"}, {}, "--lifecycle pair", {"lifecycle": "pair"}),
        ({"lifecycle": "go"}, {"lifecycle": "pair"}, "values are 'go'", {"lifecycle": "go"}),
        ({}, {"lifecycle": "pair"}, "in --lifecycle-column", {"lifecycle": "all"}),
        ({}, {"start_timestamp": "from"}, "in --start-timestamp", {"start_timestamp": "at"}),
        ({"n": None}, {"event_id": "n"}, "in --event-id", {"event_id": "do"}),
        ({}, {"event_id": "id"}, "Different steps of one case", {"event_id": "id+do"}),
    ],
)
def test_a_hint_names_the_flag_that_ends_it(fields, flags, hint, mended, caplog):
    batch = [record({"at": 1_700_000_000 * SECOND, "do": n} | fields) for n in range(60)]
    flags = flags | {"where": ["__op=c,u"] if "__op" in fields else []}
    Hints(decoder(**flags), True).sample(batch, 0)
    assert [hint in message for message in caplog.messages] == [True]
    caplog.clear()
    Hints(decoder(**flags | mended), True).sample(batch, 0)
    assert caplog.messages == []
