"""The quick reader of Protobuf, held to the general one on made-up schemas."""

import base64
import struct

import pytest
from google.protobuf.descriptor_pb2 import FieldDescriptorProto as Field
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.messages.outcomes import LONGS, NUMBERS, TEXTS, Both, damaged, flags_among

NAMES = ["a", "b", "c", "end", "resource"]
VARINT, EIGHT, SIZED, FOUR = 0, 1, 2, 5


def varint(value):
    value &= 2**64 - 1
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + varint(value >> 7)


def tagged(number, wire_type, content):
    size = varint(len(content)) if wire_type == SIZED else b""
    return varint(number << 3 | wire_type) + size + content


def parts(*fields):
    """A message with any of these, in any order, and some twice."""
    each = (content.map(lambda it, n=n, w=w: tagged(n, w, it)) for n, w, content in fields)
    return st.lists(st.one_of(*each), max_size=len(fields) + 1).map(b"".join)


def usually_once(*fields):
    each = (content.map(lambda it, n=n, w=w: tagged(n, w, it)) for n, w, content in fields)
    return st.tuples(*each).map(b"".join) | parts(*fields)


texts, longs = TEXTS.map(str.encode), LONGS.map(varint)
times = usually_once((1, VARINT, longs), (2, VARINT, NUMBERS.map(varint)))
eight = st.floats().map(lambda it: struct.pack("<d", it))
# Each type, with its wire type and its bytes.
SCALARS = [
    *[({"type": "TYPE_STRING"}, SIZED, texts)] * 3,
    ({"type": "TYPE_BYTES"}, SIZED, st.binary(max_size=3)),
    *(
        ({"type": f"TYPE_{name}"}, VARINT, longs)
        for name in ("INT64", "UINT64", "INT32", "UINT32", "SINT64", "BOOL")
    ),
    ({"type": "TYPE_DOUBLE"}, EIGHT, eight),
    ({"type": "TYPE_FIXED32"}, FOUR, st.binary(min_size=4, max_size=4)),
    ({"type_name": ".State"}, VARINT, st.integers(0, 2).map(varint)),
    *(
        ({"type_name": f".google.protobuf.{name}"}, SIZED, content)
        for name, content in [
            ("Timestamp", times),
            ("Timestamp", times),
            ("Duration", times),
            ("StringValue", usually_once((1, SIZED, texts))),
            ("BoolValue", usually_once((1, VARINT, longs))),
            ("Int32Value", usually_once((1, VARINT, longs))),
            ("Int64Value", usually_once((1, VARINT, longs))),
            ("Value", usually_once((2, EIGHT, eight))),
        ]
    ),
]


def new_file(syntax):
    needed = [
        f"google/protobuf/{it}.proto" for it in ("timestamp", "duration", "wrappers", "struct")
    ]
    file = FileDescriptorProto(name="m.proto", syntax=syntax, dependency=needed)
    file.enum_type.add(
        name="State", value=[{"name": "NEW", "number": 0}, {"name": "P", "number": 1}]
    )
    return file


def add_map(message, name):
    entry = message.nested_type.add(name=f"{name.title()}Entry", options={"map_entry": True})
    for number, part in enumerate(["key", "value"], 1):
        entry.field.add(name=part, number=number, type="TYPE_STRING", label="LABEL_OPTIONAL")
    return {"type_name": f".{message.name}.{entry.name}", "label": "LABEL_REPEATED"}


@st.composite
def messages(draw, file, depth=0):
    """Add a message to the file, and give its name, its bytes and the paths in it."""
    message, fields, paths = file.message_type.add(name=f"M{len(file.message_type)}"), [], []
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True))
    for name, number in zip(names, [1, 2, 16, 300], strict=False):
        shape = draw(
            st.sampled_from(["scalar"] * 4 + ["map", "itself"] + ["message"] * (2 - depth))
        )
        below, repeated = [], draw(st.integers(0, 5)) == 0
        if shape == "scalar":
            kind, wire_type, content = draw(st.sampled_from(SCALARS))
        elif shape == "map":
            keys = st.sampled_from([b"a", b"b", b""])
            content = usually_once((1, SIZED, keys), (2, SIZED, texts))
            kind, wire_type, below, repeated = add_map(message, name), SIZED, ["a"], True
        elif shape == "itself":
            kind, wire_type, content = {"type_name": f".{message.name}"}, SIZED, st.just(b"")
            below = names
        else:
            inner, content, below = draw(messages(file, depth + 1))
            kind, wire_type = {"type_name": f".{inner}"}, SIZED
        labels = [Field.LABEL_OPTIONAL] * 3 + [Field.LABEL_REQUIRED] * (file.syntax == "proto2")
        label = Field.LABEL_REPEATED if repeated else draw(st.sampled_from(labels))
        field = message.field.add(name=name, number=number, **{"label": label} | kind)
        in_choice = not message.oneof_decl or message.field[-2].HasField("oneof_index")
        if label == Field.LABEL_OPTIONAL and in_choice and draw(st.booleans()):
            field.oneof_index = 0
            if not message.oneof_decl:
                message.oneof_decl.add(name="choice")
        fields.append((number, wire_type, content))
        if repeated and wire_type != SIZED:
            fields.append((number, SIZED, st.lists(content, max_size=2).map(b"".join)))
        paths += [name, *(f"{name}.{path}" for path in below)]
    return message.name, usually_once(*fields, (9, VARINT, longs)), paths


def registered(file, **flags):
    return Both("PROTOBUF", base64.b64encode(file.SerializeToString()).decode(), **flags)


@settings(max_examples=300)
@given(st.sampled_from(["proto3", "proto2"]), st.data())
def test_any_schema_paths_and_bytes_give_the_same(syntax, data):
    file = new_file(syntax)
    _, bodies, paths = data.draw(messages(file))
    both = registered(file, **data.draw(flags_among(paths)))
    for body in data.draw(st.lists(bodies, min_size=2, max_size=3)):
        both.agree_on(b"\0" + body)
        both.agree_on(b"\0" + data.draw(damaged(body)))


def test_a_usual_message_is_not_declined_and_leaves_nothing_to_the_next():
    file = new_file("proto3")
    file.message_type.add(name="Order").field.add(name="id", number=1, type="TYPE_INT64")
    change = file.message_type.add(name="Change")
    change.field.add(name="order", number=1, type_name=".Order")
    change.field.add(name="state", number=2, type_name=".State")
    change.field.add(name="at", number=3, type_name=".google.protobuf.Timestamp")
    change.field.add(name="tags", number=4, **add_map(change, "tags"))
    both = registered(file, case="order.id", activity="state", timestamp="at", resource="tags.by")
    second = b"\2\2"  # the indexes of the file's second message
    order = tagged(1, SIZED, tagged(1, VARINT, varint(-7)))
    rest = tagged(2, VARINT, b"\1") + tagged(3, SIZED, b"\x08\x09\x10" + varint(5999))
    rest += tagged(4, SIZED, tagged(1, SIZED, b"by") + tagged(2, SIZED, "Zoë".encode()))
    assert [*both.agree_on(second + order + rest).values()] == ["-7", "P", 9_000_005, "Zoë", False]
    assert [*both.agree_on(second + order).values()] == ["-7", "NEW", None, None, False]
    assert both.agree_on(second + rest) is None
    assert both.declined == 0
    assert "no 'order.id'" in both.agree_on(b"\0" + tagged(1, VARINT, b"\7"))


def envelope(**flags):
    file = new_file("proto3")
    outer = file.message_type.add(name="Envelope", oneof_decl=[{"name": "event"}, {"name": "_by"}])
    outer.field.add(name="placed", number=1, type_name=".Order", oneof_index=0)
    outer.field.add(name="paid", number=2, type_name=".Order", oneof_index=0)
    outer.field.add(name="by", number=3, type="TYPE_STRING", oneof_index=1, proto3_optional=True)
    outer.field.add(name="serial", number=4, type="TYPE_INT64")
    file.message_type.add(name="Order").field.add(name="id", number=1, type="TYPE_INT64")
    return registered(file, case="placed.id|paid.id|id", timestamp="=2024-03-01", **flags)


ORDER = tagged(1, VARINT, b"\7")


@pytest.mark.parametrize(
    ("path", "names"),
    [
        ("@type", ["placed", "paid", "Order"]),
        ("event.@type|=none", ["placed", "paid", "none"]),
        ("@name", ["Envelope", "Envelope", "Order"]),
    ],
)
def test_the_case_of_a_oneof_or_the_messages_name_is_an_activity(path, names):
    both = envelope(activity=path)
    bodies = [b"\0" + tagged(1, SIZED, ORDER), b"\0" + tagged(2, SIZED, ORDER), b"\2\2" + ORDER]
    events = [*map(both.agree_on, bodies)]
    assert [(it["case_id"], it["activity"]) for it in events] == [("7", name) for name in names]
    assert both.declined == 0


def test_a_number_that_was_never_set_is_no_id():
    both, body = envelope(activity="@type", event_id="serial"), b"\0" + tagged(1, SIZED, ORDER)
    assert "event_id" not in both.agree_on(body)
    assert both.agree_on(body + tagged(4, VARINT, b"\x0a"))["event_id"] == b"10"
