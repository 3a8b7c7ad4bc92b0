"""The recipes in docs/kafka.md, on messages shaped as their sources' documentation gives them."""

import json
import re
import shlex

import pytest

from livemap.errors import Unavailable
from livemap.messages.decoder import Decoder
from livemap.settings import MessageSettings, MiningSettings
from livemap.stream.input.batches import BatchProcessor
from livemap.stream.output.live_map import sum_shards
from livemap.stream.state.partition import Partition
from livemap.wire.avro_event import encode_event
from livemap.wire.schemas import EVENT_PREFIX
from livemap.wire.stored import Progress
from livemap_cli.flags import read_settings
from livemap_cli.main import build_parser
from tests.support import recipes
from tests.support.maps import arcs
from tests.support.records import FakeRecord

HOUR, START = 3_600_000, 1_700_000_000_000
PARSER = build_parser()


def recipe(name):
    return shlex.join(recipes.recipe(name))


class Mined:
    """Messages through one partition of `serve` with these flags."""

    def __init__(self, flags, messages, refusals=0):
        args = PARSER.parse_args(["serve", *shlex.split(flags)])
        mining, fields = read_settings(MiningSettings, args), read_settings(MessageSettings, args)
        start = Progress(topic="events", topic_id="", partition=0, partitions=1)
        partition = Partition(mining.new_miner(), start)
        values = (m if isinstance(m, bytes | None) else json.dumps(m).encode() for m in messages)
        batch = [FakeRecord(value, offset=offset) for offset, value in enumerate(values)]
        self.letters, self._refusals = [], refusals
        processor = BatchProcessor(Decoder(fields.new_fields()), self._reject, mining.skip_repeats)
        while partition.offset < len(batch):
            try:
                processor.process(batch, {0: partition}, pytest.fail, 2 * START * 1000)
            except Unavailable:
                self._refusals -= 1
        partition.miner.flush()  # It holds the first few until their times are borne out.
        self.map = sum_shards("map", {0: partition.shard({})})
        self.counts = (self.map.events, self.map.skipped, self.map.rejected)

    def _reject(self, record, reason):
        if self._refusals:
            raise Unavailable("the queue is full")
        self.letters.append(reason)


# (operation, id, status, hour): a snapshot, a new order, an edit of its address, and a delete.
CHANGES = [("r", 1, "paid", 0), ("c", 2, "new", 0), ("u", 2, "new", 47), ("u", 2, "paid", 48)]
CHANGES += [("d", 2, "paid", 50)]


def envelope(op, key, status, hour):
    row = {"id": key, "status": status}
    return {
        "before": row if op == "d" else None,
        "after": None if op == "d" else row,
        "source": {"connector": "postgresql", "ts_ms": START + hour * HOUR, "lsn": 7 + hour},
        "op": op,
        "ts_ms": START + 99 * HOUR,
        "transaction": None,
    }


def with_schema(*change):
    return {"schema": {"type": "struct", "fields": []}, "payload": envelope(*change)}


def flattened(op, key, status, hour):
    added = {"__op": op, "__source_ts_ms": START + hour * HOUR, "__source_lsn": 7 + hour}
    return {"id": key, "status": status, "__deleted": json.dumps(op == "d"), **added}


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("Debezium", envelope),
        ("With schemas", with_schema),
        ("Flattened", flattened),
    ],
)
def test_debezium(name, shape, caplog):
    messages = [*(shape(*change) for change in CHANGES * 2), None, b"null"]
    mined = Mined(recipe(name), messages)
    assert (arcs(mined.map), mined.map.arcs[0].seconds.mean) == ({("new", "paid"): 1}, 48 * 3600)
    assert {a.name: a.starts for a in mined.map.activities} == {"new": 1, "paid": 0}
    assert (mined.letters, caplog.messages, mined.map.duplicates) == ([], [], 3)

    paths, _, left_out = recipe(name).partition(" --where")
    Mined(paths, messages)
    assert f"--where {left_out.split()[0]}" in caplog.text
    assert caplog.text.count("--skip-repeats") == 1


def test_an_edit_of_a_row_that_has_ended_is_no_case_and_a_delete_may_end_one():
    changes = [*CHANGES[1:4], ("u", 2, "paid", 60), ("c", 3, "new", 61), ("d", 3, None, 85)]
    got = Mined(
        recipe("With deletes") + " --end-activity paid", [envelope(*c) for c in changes]
    ).map
    assert (got.cases.open, got.cases.ended, got.cases.seconds.mean) == (0, 2, 36 * 3600)
    assert arcs(got) == {("new", "paid"): 1, ("new", "deleted"): 1}


def test_rows_that_say_only_that_they_are_deleted(caplog):
    rows = [{"id": 1, "status": "new", "__deleted": gone, "at": 1} for gone in ("false", "true")]
    flags = "--case id --activity status --timestamp at"
    assert Mined(flags, rows).counts == (2, 0, 0)
    assert Mined(f"{flags} {re.search('--where .*', caplog.text)[0]}", rows).counts == (1, 1, 0)


def test_leaving_out_only_the_snapshot_still_gets_the_hint_about_deletes(caplog):
    Mined(recipe("Flattened").replace("=c,u", "!=r"), [flattened(*CHANGES[1])])
    assert ["__deleted!=true" in message for message in caplog.messages] == [True]


def azure(operation, second):
    time = f"2024-03-01T10:00:{second:02}.1234567Z"
    return {"time": time, "operationName": operation, "correlationId": "c1", "level": "Information"}


def test_azure_and_a_bad_element_that_costs_only_itself():
    records = [azure("write", 1), {"time": "soon"}, None, azure("deploy", 2)]
    messages = [{"records": records}, {"records": []}, {"records": [azure("read", 3)]}, {"x": 1}]
    mined = Mined(recipe("Azure's logs"), messages, refusals=2)
    assert arcs(mined.map) == {("write", "deploy"): 1, ("deploy", "read"): 1}
    assert mined.counts == (3, 1, 3)
    assert re.match("2 of its 4 elements .* element 1: .*; element 2: ", mined.letters[0])
    assert mined.letters[1:] == ["the message has no 'records': check --each"]


def test_a_path_into_one_element_of_many_gets_a_hint(caplog):
    flags = "--case records.0.correlationId --activity records.0.operationName --timestamp @key"
    Mined(flags, [{"records": [azure("write", 1)]}])
    assert not caplog.messages
    Mined(flags, [{"records": [azure("write", 1), azure("deploy", 2)]}])
    assert "give --each records," in caplog.text


def span(name, second):
    attributes = [{"key": "order.id", "value": {"intValue": "7"}}]
    start = str((START + second * 1000) * 10**6)
    return {"traceId": "5b8e", "name": name, "startTimeUnixNano": start, "attributes": attributes}


@pytest.mark.parametrize("case", ["", "--case attributes.order.id"])
def test_opentelemetry_whose_spans_come_as_they_end(case, caplog):
    scopes = [{"spans": [span("charge", 2), span("checkout", 1)]}, {"scope": {}}]
    traces = {
        "resourceSpans": [{"scopeSpans": scopes}, {"scopeSpans": [{"spans": [span("z", 3)]}]}]
    }
    flags = recipe("OpenTelemetry's spans")
    mined = Mined(f"{flags} {case}", [traces])
    assert (arcs(mined.map), mined.map.late) == ({("checkout", "charge"): 1, ("charge", "z"): 1}, 0)
    Mined(flags.split(maxsplit=2)[2], [traces])
    assert " ".join(flags.split()[:2]) in caplog.text


def own(activity):
    return json.dumps({"case_id": "1", "activity": activity, "timestamp": None}).encode()


@pytest.mark.parametrize(
    ("value", "rejected"),
    [
        (b"[%s, %s]" % (own("a"), own("b")), 0),
        (b"[%s, 7, [%s]]" % (own("a"), own("b")), 1),
        (b"%s\r\n\r\n%s\r\n" % (own("a"), own("b")), 0),
        (b"oops\n%s\n{\n%s" % (own("a"), own("b")), 2),
        (b"%s\n%s\n%s" % (own("a"), b"[" * 999, own("b")), 1),
    ],
    ids=["array", "array with a number", "lines", "broken lines", "a deep line"],
)
@pytest.mark.parametrize("flags", ["", "--each .", "--where activity!=x"])
def test_arrays_and_lines(value, rejected, flags):
    mined = Mined(flags, [value])
    assert (arcs(mined.map), mined.counts) == ({("a", "b"): 1}, (2, 0, rejected))


def test_paths_from_the_top_of_the_message():
    order = {"id": 7, "kind": "order", "steps": [{"do": "a"}, {"do": "x"}, {"do": "b"}]}
    flags = (
        "--each steps --case .id --activity do --timestamp .id --where .kind=order --where do!=x"
    )
    mined = Mined(flags, [order, {"kind": "ping"}])
    assert (arcs(mined.map), mined.counts) == ({("a", "b"): 1}, (2, 2, 0))


def test_what_a_condition_leaves_out_may_have_any_shape():
    messages = [{"type": "ping", "data": "pong"}, {"type": "paid", "data": {"id": 1}}]
    flags = "--case data.id --activity =Pay --timestamp data.id --where type=paid"
    mined = Mined(flags, [*messages, {"type": "paid", "data": "?"}])
    assert (mined.counts, mined.map.activities[0].name) == ((1, 1, 1), "Pay")


def test_conditions_and_a_given_activity_hold_for_livemaps_own_avro():
    messages = [encode_event(EVENT_PREFIX, "1", name, 0, None, False) for name in "axb"]
    mined = Mined("--where activity!=x --activity @topic", messages)
    assert (arcs(mined.map), mined.counts) == ({("events", "events"): 1}, (2, 1, 0))


@pytest.mark.parametrize(
    ("condition", "hint"),
    [("activty!=a", "No message so far has 'activty'"), ("activity=A", "left out every message")],
)
def test_a_mistyped_condition_gets_a_hint(condition, hint, caplog):
    Mined(f"--where {condition}", [own("a")] * 200)
    assert [hint in message for message in caplog.messages] == [True]
