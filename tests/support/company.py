"""Events as a company's messages: nested, with nine fields, of which livemap wants four."""

import base64
import io
import json
import random
from datetime import timedelta

import fastavro
from google.protobuf import descriptor_pool, message_factory, text_format, timestamp_pb2
from google.protobuf.descriptor_pb2 import FileDescriptorProto

from livemap.times.parser import EPOCH
from livemap.wire.schemas import registry_prefix

FORMATS = ["JSON", "Avro", "Protobuf"]
PATHS = {
    "case": "order.id",
    "activity": "type",
    "timestamp": "occurred_at",
    "end-mark": "order.closed",
}
FLAGS = [part for name, path in PATHS.items() for part in (f"--{name}", path)]


def _record(name, **fields):
    described = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "fields": described}


AVRO = _record(
    "OrderEvent",
    event_id="string",
    type="string",
    occurred_at={"type": "long", "logicalType": "timestamp-micros"},
    order=_record("Order", id="string", closed="boolean", amount=["null", "double"]),
    meta=_record("Meta", source="string", region=["null", "string"], version="int"),
)
PROTOBUF = """
name: "order.proto" syntax: "proto3" dependency: "google/protobuf/timestamp.proto"
message_type {
  name: "OrderEvent"
  field { name: "event_id" number: 1 type: TYPE_STRING }
  field { name: "type" number: 2 type: TYPE_STRING }
  field { name: "occurred_at" number: 3 type_name: ".google.protobuf.Timestamp" }
  field { name: "order" number: 4 type_name: ".Order" }
  field { name: "meta" number: 5 type_name: ".Meta" }
}
message_type {
  name: "Order"
  field { name: "id" number: 1 type: TYPE_STRING }
  field { name: "closed" number: 2 type: TYPE_BOOL }
  field { name: "amount" number: 3 type: TYPE_DOUBLE }
}
message_type {
  name: "Meta"
  field { name: "source" number: 1 type: TYPE_STRING }
  field { name: "region" number: 2 type: TYPE_STRING }
  field { name: "version" number: 3 type: TYPE_INT32 }
}"""


def messages(events, form, registry=None):
    """A key and a value for each (case, activity, time, end). Schemas go into a `MockRegistry`."""
    encode = {"JSON": _json, "Avro": _avro, "Protobuf": _protobuf}[form](registry)
    chance = random.Random(0)
    for case, activity, time, end in events:
        document = {
            "event_id": chance.randbytes(8).hex(),
            "type": activity,
            "occurred_at": EPOCH + timedelta(microseconds=time),
            "order": {"id": case, "closed": end, "amount": chance.randrange(10**5) / 100},
            "meta": {"source": "shop", "region": chance.choice(["north", "south"]), "version": 3},
        }
        yield case.encode(), encode(document)


def _json(_):
    encoder = json.JSONEncoder(separators=(",", ":"), default=lambda moment: moment.isoformat())
    return lambda document: encoder.encode(document).encode()


def _avro(registry):
    prefix = registry_prefix(registry.add("orders-avro", {"schema": json.dumps(AVRO)}))
    schema = fastavro.parse_schema(AVRO)

    def encode(document):
        out = io.BytesIO()
        fastavro.schemaless_writer(out, schema, document)
        return prefix + out.getvalue()

    return encode


def _protobuf(registry):
    file, pool = (
        text_format.Parse(PROTOBUF, FileDescriptorProto()),
        descriptor_pool.DescriptorPool(),
    )
    entry = {
        "schemaType": "PROTOBUF",
        "schema": base64.b64encode(file.SerializeToString()).decode(),
    }
    prefix = registry_prefix(registry.add("orders-protobuf", entry)) + b"\0"
    pool.AddSerializedFile(timestamp_pb2.DESCRIPTOR.serialized_pb)
    pool.Add(file)
    kind = message_factory.GetMessageClass(pool.FindMessageTypeByName("OrderEvent"))
    return lambda document: prefix + kind(**document).SerializeToString()
