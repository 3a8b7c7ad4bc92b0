"""JSON Schema and Protobuf in Confluent's framing, through the registry's real client."""

import json
from contextlib import suppress
from uuid import UUID

import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient, header_schema_id_serializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pool, message_factory, text_format, timestamp_pb2
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from hypothesis import given
from hypothesis import strategies as st

from livemap.errors import Unreadable
from livemap.kafka.registry import Registry
from livemap.messages.decoder import Decoder
from livemap.messages.framed import FramedReader
from livemap.settings import MessageSettings
from livemap.wire.schemas import registry_prefix
from tests.support.records import FakeRecord
from tests.support.registry import MockRegistry

ORDER = """
name: "shop/order.proto" package: "shop" syntax: "proto3"
enum_type { name: "State" value { name: "NEW" number: 0 } value { name: "PAID" number: 1 } }
message_type {
  name: "Order"
  field { name: "order_id" number: 1 type: TYPE_INT64 }
  field { name: "state" number: 2 type: TYPE_ENUM type_name: ".shop.State" }
}"""
CHANGES = """
name: "changes.proto" package: "cdc" syntax: "proto3"
dependency: ["shop/order.proto", "google/protobuf/timestamp.proto"]
message_type {
  name: "Batch"
  field { name: "changes" number: 1 label: LABEL_REPEATED type_name: ".cdc.Outer.Change" }
}
message_type {
  name: "Outer"
  nested_type { name: "Unused" }
  nested_type {
    name: "Change"
    field { name: "after" number: 1 type_name: ".shop.Order" }
    field { name: "at" number: 2 type_name: ".google.protobuf.Timestamp" }
    field { name: "tags" number: 3 label: LABEL_REPEATED type_name: ".cdc.Outer.Change.TagsEntry" }
    nested_type {
      name: "TagsEntry" options { map_entry: true }
      field { name: "key" number: 1 type: TYPE_STRING }
      field { name: "value" number: 2 type: TYPE_STRING }
    }
  }
}"""
PATHS = {"case": "after.order_id", "activity": "after.state", "timestamp": "at"}
PAID = {"after": {"order_id": 2**60, "state": "PAID"}, "at": {"seconds": 9, "nanos": 5000}}
NEW = {"after": {"order_id": 7}, "at": {"seconds": 1}}


@pytest.fixture(scope="module")
def registry():
    with MockRegistry() as registry:
        yield registry


@pytest.fixture(scope="module")
def serialize(registry):
    """As Confluent's own serializer does, which also registers the schema and its references."""
    pool, client = descriptor_pool.DescriptorPool(), SchemaRegistryClient({"url": registry.url})
    pool.AddSerializedFile(timestamp_pb2.DESCRIPTOR.serialized_pb)
    for text in (ORDER, CHANGES):
        pool.Add(text_format.Parse(text, FileDescriptorProto()))

    def serialize(name, fields, headers=None):
        kind = message_factory.GetMessageClass(pool.FindMessageTypeByName(name))
        config = {"subject.name.strategy.type": "TOPIC"}
        if headers is not None:
            config["schema.id.serializer"] = header_schema_id_serializer
        context = SerializationContext("changes", MessageField.VALUE, headers)
        return ProtobufSerializer(kind, client, config)(kind(**fields), context)

    return serialize


def decoder(registry, **flags):
    reader = FramedReader(Registry({"schema.registry.url": registry.url}).lookup)
    return Decoder(MessageSettings(**PATHS | flags).new_fields(), reader)


def plain(event):
    return event.case_id.decode(), event.activity, event.time


def test_a_nested_protobuf_message_with_references(registry, serialize):
    reader = decoder(registry, where=["tags.env!=test"])

    def decoded(fields):
        return reader.decode(FakeRecord(serialize("cdc.Outer.Change", fields)))

    assert plain(decoded(PAID)) == (str(2**60), "PAID", 9_000_005)
    assert plain(decoded(NEW)) == ("7", "NEW", 1_000_000)  # An enum's first value is never sent.
    assert decoded({"at": {"seconds": 1}}) is None
    assert decoded(NEW | {"tags": {"env": "test"}}) is None


def test_each_element_of_a_files_first_message(registry, serialize):
    value = serialize("cdc.Batch", {"changes": [NEW, PAID]})
    assert value[5] == 0  # the short form of its indexes
    found = decoder(registry, each="changes").decode(FakeRecord(value))
    assert [event.activity for event in found.events] == ["NEW", "PAID"]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (b"", "cut short"),
        (b"\x02\x0a", r"no message at \[5\]"),
        (b"\x01", "message indexes"),
        (b"\x00\x0a\x7f", "does not match its schema"),
    ],
)
def test_the_reason_for_rejecting_protobuf(registry, serialize, body, reason):
    with pytest.raises(Unreadable, match=reason):
        decoder(registry).decode(FakeRecord(serialize("cdc.Batch", {})[:5] + body))


def test_damaged_protobuf_is_an_event_or_unreadable(registry, serialize):
    reader, value = decoder(registry), serialize("cdc.Outer.Change", PAID | {"tags": {"a": "b"}})

    @given(st.integers(5, len(value) - 1), st.binary(max_size=3))
    def check(at, damage):
        with suppress(Unreadable):
            event = reader.decode(FakeRecord(value[:at] + damage + value[at + 1 :]))
            assert event is None or event.activity

    check()


def test_a_registry_that_cannot_compile_is_named(registry, serialize, monkeypatch):
    value = serialize("cdc.Batch", {})
    monkeypatch.setattr(registry, "compiles", False)
    with pytest.raises(Unreadable, match="format=serialized"):
        decoder(registry).decode(FakeRecord(value))


def test_json_schema(registry):
    prefix = registry_prefix(registry.add("json", {"schemaType": "JSON", "schema": "{}"}))
    message, reader = {"after": {"order_id": 7, "state": "NEW"}, "at": 1}, decoder(registry)
    event = reader.decode(FakeRecord(prefix + json.dumps(message).encode()))
    assert plain(event) == ("7", "NEW", 1_000_000)
    assert len(reader.decode(FakeRecord(prefix + json.dumps([message] * 2).encode())).events) == 2
    with pytest.raises(Unreadable, match="JSON cannot be read"):
        reader.decode(FakeRecord(prefix + b"{"))


def test_protobuf_whose_schema_is_named_in_a_header(registry, serialize):
    reader, headers = decoder(registry), []
    record = FakeRecord(serialize("cdc.Outer.Change", NEW, headers), headers=headers)
    prefixed = FakeRecord(serialize("cdc.Outer.Change", NEW))
    for each in (record, record, prefixed):
        assert plain(reader.decode(each)) == ("7", "NEW", 1_000_000)
    with pytest.raises(Unreadable, match="header __value_schema_id: give --schema-registry"):
        Decoder().decode(record)


@pytest.mark.parametrize("by_guid", [False, True])
def test_avro_whose_schema_is_named_in_a_header_may_begin_with_any_byte(registry, by_guid):
    fields = [{"name": name, "type": "int"} for name in "abcde"]
    schema = json.dumps({"type": "record", "name": "R", "fields": fields})
    number = registry.add("bare", {"schema": schema})
    header = b"\1" + UUID(int=number).bytes if by_guid else registry_prefix(number)

    def decoded(value, header=header):
        record = FakeRecord(value, headers=[("__value_schema_id", header)])
        return plain(decoder(registry, case="a", activity="b", timestamp="e").decode(record))

    assert decoded(b"\0\2\0\0\2") == ("0", "1", 1_000_000)
    assert decoded(b"{\2\0\0\2") == ("-62", "1", 1_000_000)
    with pytest.raises(Unreadable, match="no schema with the id 00000000-"):
        decoded(b"\2" * 5, b"\1" + bytes(16))
    with pytest.raises(Unreadable, match="not Confluent's"):
        decoded(b"\2" * 20, header[:3])
