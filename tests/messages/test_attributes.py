"""Attributes of cases, from any path in a message and in livemap's own formats."""

import json

import pytest

from livemap.messages.decoder import Decoder
from livemap.messages.framed import FramedReader, RegisteredSchema
from livemap.settings import MessageSettings
from tests.messages.test_steps import FLAGS, record
from tests.support import company
from tests.support.records import FakeRecord


def attributes(fields, around=None, **flags):
    decoder = Decoder(MessageSettings(**FLAGS | flags).new_fields())
    return decoder.decode(record({"at": 1} | fields, **around or {})).attributes


@pytest.mark.parametrize(
    ("path", "fields", "value"),
    [
        ("a.b", {"a": {"b": " x "}}, "x"),
        ("a", {"a": 7.0}, "7"),
        ("a", {"a": False}, "false"),
        ("a|b", {"a": "", "b": "y"}, "y"),
        ("a+b", {"a": "x", "b": "y"}, "x+y"),
        ("@topic", {}, "events"),
        ("a", {}, None),
        ("a", {"a": None}, None),
        ("a.b", {"a": 7}, None),
        ("a", {"a": {"b": 1}}, None),
    ],
)
def test_a_path_gives_a_value_or_none_and_never_costs_the_event(path, fields, value):
    assert attributes(fields, by=[f"kind={path}"]) == (value and {"kind": value})


class Registry(list):
    def add(self, _, entry):
        self.append(RegisteredSchema(entry.get("schemaType", "AVRO"), entry["schema"], {}))
        return len(self)


@pytest.mark.parametrize("form", company.FORMATS)
def test_each_encoding_gives_the_same(form):
    events, registry = [(str(n), "a", n, False) for n in range(50)], Registry()
    flags = {name.replace("-", "_"): path for name, path in company.PATHS.items()}
    fields = MessageSettings(**flags, by=["meta.region"], by_number=["order.amount"]).new_fields()
    decoder = Decoder(fields, FramedReader(lambda number: registry[number - 1]))
    found = [decoder.decode(FakeRecord(it)) for _, it in company.messages(events, form, registry)]
    documents = [json.loads(value) for _, value in company.messages(events, "JSON")]
    assert [(it.attributes["region"], float(it.attributes["amount"])) for it in found] == [
        (it["meta"]["region"], it["order"]["amount"]) for it in documents
    ]
