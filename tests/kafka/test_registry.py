"""Avro in Confluent's framing."""

import io
import json
import uuid
from datetime import UTC, datetime

import fastavro
import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext

from livemap import Miner
from livemap.errors import Unavailable, Unreadable
from livemap.kafka.registry import Registry
from livemap.wire.schemas import registry_prefix
from tests.support import company
from tests.support.maps import arcs, counts, some_log, synthetic_events, true_counts
from tests.support.needs import WHEEL_ONLY
from tests.support.processes import wait_for
from tests.support.registry import PASSWORD, MockRegistry

pytestmark = WHEEL_ONLY
ORDER = {
    "type": "record",
    "name": "Order",
    "fields": [{"name": "id", "type": {"type": "string", "logicalType": "uuid"}}],
}
CHANGE = {
    "type": "record",
    "name": "Change",
    "fields": [
        {"name": "order", "type": ["null", "Order"]},
        {"name": "state", "type": {"type": "enum", "name": "State", "symbols": ["NEW", "PAID"]}},
        {"name": "at", "type": {"type": "long", "logicalType": "timestamp-millis"}},
    ],
}


@pytest.fixture
def registry():
    with MockRegistry() as registry:
        yield registry


@pytest.mark.xdist_group("bpic2011")
@pytest.mark.parametrize("form", company.FORMATS)
def test_a_real_log_as_a_companys_messages_gives_the_map_of_its_file(rig, registry, form):
    events = some_log("bpic2011")
    rig.serve(*company.FLAGS, "--schema-registry", registry.url)
    rig.write(company.messages(events, form, registry), **{"queue.buffering.max.messages": 0})
    mined = rig.wait_for_snapshot(events=len(events))
    assert (counts(mined), mined.rejected, mined.warnings) == (true_counts(events), 0, [])
    miner = Miner()
    miner.observe_many(events)
    longest = [[arc.seconds.max for arc in each.arcs] for each in (mined, miner.snapshot())]
    assert longest[0] == longest[1]


def test_users_own_avro_through_an_outage(rig, registry):
    registry.add("order", {"schema": json.dumps(ORDER)})
    references = [{"name": "Order", "subject": "order", "version": 1}]
    number = registry.add("change", {"schema": json.dumps(CHANGE), "references": references})
    named, order = {}, uuid.UUID(int=7)
    fastavro.parse_schema(ORDER, named)
    schema = fastavro.parse_schema(CHANGE, named)

    def change(state, minute):
        body, moment = io.BytesIO(), datetime(2024, 1, 1, 0, minute, tzinfo=UTC)
        fastavro.schemaless_writer(
            body, schema, {"order": {"id": order}, "state": state, "at": moment}
        )
        return str(order), registry_prefix(number) + body.getvalue()

    bad = [(str(order), registry_prefix(99) + b"x"), (str(order), change("NEW", 0)[1][:-2])]
    rig.write([change("NEW", 0), *bad, change("PAID", 2)])
    registry.outage = 503
    paths = ["--case", "order.id", "--activity", "state", "--timestamp", "at"]
    service = rig.serve("--schema-registry", registry.url, *paths)
    wait_for(lambda: "schema registry" in service.get("/readyz")[1], "the outage to show")
    assert (service.map()["rejected"], service.get("/healthz")[0]) == (0, 200)
    assert PASSWORD not in service.log + service.get("/readyz")[1]

    registry.outage = None
    snapshot = rig.wait_for_snapshot(events=2, rejected=2)
    assert (arcs(snapshot), snapshot.arcs[0].seconds.mean) == ({("NEW", "PAID"): 1}, 120)


def test_own_events_and_snapshots_if_asked(rig, registry):
    flags = ["--schema-registry", registry.url]
    rig.run("replay", "--limit", 300, "--format", "registry", *flags)
    service = rig.serve("--snapshot-format", "registry", *flags)
    wait_for(lambda: service.map()["events"] == 300, "the events")
    service.stop()
    latest = json.loads(rig.run("watch", "--latest", "--format", "json", *flags).stdout)
    assert counts(latest) == true_counts(synthetic_events(300))
    assert "give --schema-registry" in rig.run("watch", "--latest", status=1).stderr

    def last(topic):
        confluent = AvroDeserializer(SchemaRegistryClient({"url": registry.url}))
        return confluent(
            rig.read(topic)[-1].value(), SerializationContext(topic, MessageField.VALUE)
        )

    assert last(rig.settings.snapshot_topic) == latest
    assert last(rig.settings.topic)["timestamp"].year == 2020


@pytest.mark.parametrize("outage", [0, 401, 404, 429, 500, 502])
def test_only_the_registrys_own_word_makes_a_schema_unknown(registry, outage):
    client = Registry({"schema.registry.url": registry.url})
    registry.outage = outage
    with pytest.raises(Unavailable):
        client.lookup(1)
    registry.outage, registry.requests = None, 0
    for _ in range(200):
        with pytest.raises(Unreadable, match="no schema with the id 1"):
            client.lookup(1)
    assert registry.requests < 20
