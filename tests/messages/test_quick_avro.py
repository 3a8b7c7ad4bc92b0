"""The quick reader of Avro, held to the general one on made-up schemas."""

import io
import json
import uuid
from itertools import count

import fastavro
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap.core.event import as_document
from livemap.messages.decoder import Decoder
from livemap.messages.framed import FramedReader, RegisteredSchema
from livemap.settings import MessageSettings
from livemap.wire.schemas import registry_prefix
from tests.messages.outcomes import LONGS, NUMBERS, TEXTS, Both, damaged, flags_among
from tests.support.records import FakeRecord

NAMES = ["a", "b", "c", "end", "resource"]
ID = str(uuid.UUID(int=0xABCDEF << 80))


def logical(kind, name, **more):
    return {"type": kind, "logicalType": name, **more}


def number(value):
    out = io.BytesIO()
    fastavro.schemaless_writer(out, "long", value)
    return out.getvalue()


def sized(content):
    return number(len(content)) + content


texts, longs, ints = TEXTS.map(str.encode).map(sized), LONGS.map(number), NUMBERS.map(number)
# Each type, with its bytes. They are written here, since fastavro would refuse the odd ones.
SCALARS = [
    ("string", texts),
    ("string", texts),
    ("long", longs),
    ("int", ints),
    ("null", st.just(b"")),
    ("boolean", st.sampled_from([b"\0", b"\1"])),
    ("double", st.binary(min_size=8, max_size=8)),
    ("float", st.binary(min_size=4, max_size=4)),
    ("bytes", st.binary(max_size=3).map(sized)),
    ({"type": "fixed", "size": 2}, st.binary(min_size=2, max_size=2)),
    ({"type": "enum", "symbols": ["a", "PAID"]}, st.integers(0, 1).map(number)),
    *(
        (logical("long", f"{place}timestamp-{unit}"), longs)
        for place in ("", "local-")
        for unit in ("millis", "micros", "nanos")
    ),
    (logical("int", "date"), ints),
    (logical("int", "time-millis"), ints),
    (logical("long", "time-micros"), longs),
    (logical("string", "uuid"), st.sampled_from([ID, ID.upper(), "x"]).map(str.encode).map(sized)),
    (logical("bytes", "decimal", precision=4, scale=1), st.binary(max_size=3).map(sized)),
    (logical("fixed", "duration", size=12), st.binary(min_size=12, max_size=12)),
]


def blocks(items, with_size):
    content = b"".join(items)
    lead = number(-len(items)) + number(len(content)) if with_size else number(len(items))
    return lead + content + b"\0" if items else b"\0"


@st.composite
def types(draw, names, depth=0):
    """A schema, its bytes, and the paths in it."""
    shapes = ["scalar"] * 4 + ["union"] * 2 + ["record", "array", "map"]
    shape = "record" if depth == 0 else draw(st.sampled_from(shapes if depth < 3 else ["scalar"]))
    inner = types(names, depth + 1)
    if shape == "scalar":
        schema, bodies = draw(st.sampled_from(SCALARS))
        named = isinstance(schema, dict) and schema["type"] in ("fixed", "enum")
        return schema | {"name": f"T{next(names)}"} if named else schema, bodies, []
    if shape == "record":
        fields = draw(st.dictionaries(st.sampled_from(NAMES), inner, min_size=1, max_size=4))
        described = [{"name": name, "type": it[0]} for name, it in fields.items()]
        return (
            {"type": "record", "name": f"T{next(names)}", "fields": described},
            st.tuples(*(it[1] for it in fields.values())).map(b"".join),
            [*fields, *(f"{name}.{path}" for name, it in fields.items() for path in it[2])],
        )
    if shape == "union":
        plain = inner.filter(lambda it: not isinstance(it[0], list))
        branches = [("null", st.just(b""), []), *draw(st.lists(plain, min_size=1, max_size=2))]
        bodies = (it[1].map(number(at).__add__) for at, it in enumerate(branches))
        return [it[0] for it in branches], st.one_of(*bodies), [p for b in branches for p in b[2]]
    schema, bodies, paths = draw(inner)
    if shape == "map":
        bodies = st.tuples(st.sampled_from([b"\2a", b"\2b"]), bodies).map(b"".join)
    step, key = ("0", "items") if shape == "array" else ("a", "values")
    return (
        {"type": shape, key: schema},
        st.builds(blocks, st.lists(bodies, max_size=2), st.booleans()),
        [step, *(f"{step}.{path}" for path in paths)],
    )


@settings(max_examples=300)
@given(st.data())
def test_any_schema_paths_and_bytes_give_the_same(data):
    schema, bodies, paths = data.draw(types(count()))
    both = Both("AVRO", json.dumps(schema), **data.draw(flags_among(paths)))
    for body in data.draw(st.lists(bodies, min_size=2, max_size=3)):
        both.agree_on(body)
        both.agree_on(data.draw(damaged(body)))


def record(name, **fields):
    described = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "fields": described}


def written(schema, document):
    out = io.BytesIO()
    fastavro.schemaless_writer(out, schema, document)
    return out.getvalue()


ORDER = record("Order", id=logical("string", "uuid"), tags={"type": "map", "values": "string"})
CHANGE = record(
    "Change",
    before=["null", ORDER],
    after=["null", "Order"],
    state={"type": "enum", "name": "State", "symbols": ["NEW", "PAID"]},
    lines={"type": "array", "items": record("Line", price="double", note=["null", "string"])},
    at=logical("long", "timestamp-millis"),
    cause=["null", "Change"],
)
PATHS = {"case": "after.id", "activity": "state", "timestamp": "at"}
PAID = {
    "after": {"id": ID, "tags": {"clerk": "Zoë"}},
    "state": "PAID",
    "lines": [{"price": 1.5, "note": "größer"}],
    "at": 1234,
}


def test_a_usual_message_is_not_declined_and_leaves_nothing_to_the_next():
    both = Both("AVRO", json.dumps(CHANGE), **PATHS, resource="after.tags.clerk")
    event = {"case_id": ID, "activity": "PAID", "timestamp": 1_234_000, "end": False}
    assert both.agree_on(written(CHANGE, PAID)) == event | {"resource": "Zoë"}
    untagged = PAID | {"after": {"id": ID, "tags": {}}}
    assert both.agree_on(written(CHANGE, untagged)) == event | {"resource": None}
    assert both.agree_on(written(CHANGE, PAID | {"after": None})) is None
    assert both.declined == 0
    assert (
        both.agree_on(written(CHANGE, PAID | {"cause": PAID | {"cause": PAID}}))["activity"]
        == "PAID"
    )
    assert both.declined == 1


def test_each_message_is_read_by_the_schema_that_wrote_it():
    schemas = {
        1: record("Order", id="int", state="string", at="long"),
        2: record("Order", note="string", at=logical("long", "timestamp-micros"), id="string")
        | {"doc": "It has lost its state."},
        3: record("Order", state=["null", "string"], id="long", at="string", end="boolean"),
    }
    documents = {
        1: {"id": 7, "state": "new", "at": 5},
        2: {"note": "", "at": 6, "id": "7"},
        3: {"state": "paid", "id": 7, "at": "1970-01-01T00:00:07Z", "end": True},
    }
    registry = FramedReader(lambda n: RegisteredSchema("AVRO", json.dumps(schemas[n]), {}))
    flags = MessageSettings(case="id", activity="=step", timestamp="at", resource="state")
    decoder = Decoder(flags.new_fields(), registry)
    values = [registry_prefix(n) + written(schemas[n], documents[n]) for n in (1, 3, 2, 1)]
    events = [as_document(decoder.decode(FakeRecord(value))) for value in values]
    assert [tuple(event.values()) for event in events] == [
        ("7", "step", 5_000_000, "new", False),
        ("7", "step", 7_000_000, "paid", True),
        ("7", "step", 6, None, False),
        ("7", "step", 5_000_000, "new", False),
    ]


@pytest.mark.parametrize(
    "odd",
    [
        *({"type": "fixed", "name": "F", "size": size} for size in (-1, "2", 2.0, 2**70)),
        {"type": "enum", "name": "E", "symbols": []},
        {"type": "error", "name": "E", "fields": [{"name": "a", "type": "int"}]},
        logical("bytes", "decimal"),
        logical("long", 7),
        logical("string", "timestamp-millis"),
        record("R", **{"a.a": "int"}),
        [["int"]],
        [],
    ],
    ids=str,
)
@pytest.mark.parametrize("path", ["a", "a.a", "b"])
def test_a_schema_that_no_registry_should_accept_gives_the_same(odd, path):
    schema = json.dumps(record("Odd", a=odd))
    both = Both("AVRO", schema, case="@key", activity="=a", timestamp="=2024-03-01", resource=path)
    for body in (b"", b"\0", b"\2a", b"\0\0\2"):
        both.agree_on(body)


@pytest.mark.timeout(20)
def test_a_short_schema_that_spells_out_to_billions_of_fields_is_planned_at_once():
    schema = record("T0", a="int")
    for n in range(1, 40):
        schema = record(f"T{n}", a=["null", schema], b=["null", f"T{n - 1}"])
    both = Both("AVRO", json.dumps(schema), case="@key", activity="=a", timestamp="a.a")
    assert both.agree_on(b"\0\0")["timestamp"] is None


def test_a_union_of_references_is_read_and_gives_each_records_name():
    placed = record("shop.Placed", id="int", by=["null", record("Clerk"), record("Robot")])
    paid = record("shop.Paid", id="int")
    references = {it["name"]: json.dumps(it) for it in (placed, paid)}
    flags = {"case": "id", "activity": "@type", "timestamp": "id", "resource": "by.@type"}
    both = Both("AVRO", json.dumps([*references, "null"]), references, **flags)
    events = [both.agree_on(body) for body in (b"\0\x0e\4", b"\2\x0e")]
    assert [(it["case_id"], it["activity"], it["resource"]) for it in events] == [
        ("7", "Placed", "Robot"),
        ("7", "Paid", None),
    ]
    assert both.declined == 0
    assert both.agree_on(b"\4") is None


def test_paths_go_on_into_a_text_without_declining():
    schema = record("Outbox", payload="string")
    both = Both(
        "AVRO", json.dumps(schema), case="payload.id", activity="=a", timestamp="payload.at"
    )
    event = both.agree_on(written(schema, {"payload": '{"id": 7, "at": 5}'}))
    assert (event["case_id"], event["timestamp"], both.declined) == ("7", 5_000_000, 0)


@pytest.mark.timeout(20)
@pytest.mark.parametrize(
    "item",
    ["null", {"type": "fixed", "name": "F", "size": 0}, record("R"), record("R", a="null")],
    ids=str,
)
def test_a_damaged_count_of_items_that_take_no_bytes_is_refused(item):
    lists = {"type": "array", "items": {"type": "array", "items": item}}
    schema = json.dumps(record("Lists", id="int", lists=lists))
    both = Both("AVRO", schema, case="id", activity="=a", timestamp="id")
    assert both.agree_on(b"\2\2" + number(3) + b"\0\0")["case_id"] == "1"
    assert "take no bytes" in both.agree_on(b"\2\2" + number(2**60) + b"\0\0")
    many = number(5000) + (number(5000) + b"\0") * 5000 + b"\0"
    assert "take no bytes" in both.agree_on(b"\2" + many + bytes(5000))
