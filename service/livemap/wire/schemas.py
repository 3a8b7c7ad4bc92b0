"""The Avro schemas, and the prefixes that say which one a message was written with."""

import json
from importlib import resources
from typing import Final

from fastavro.schema import fingerprint, to_parsing_canonical_form

from livemap.mining.snapshot import Snapshot
from livemap.wire.avro_schema import schema_of

NAMESPACE: Final = "livemap.v1"
EVENT_SCHEMA: Final = resources.files(__package__).joinpath("event.avsc").read_text("utf-8")
SNAPSHOT_SCHEMA: Final = json.dumps(schema_of(Snapshot, NAMESPACE))

SINGLE_OBJECT_MARK: Final = b"\xc3\x01"
EVENT_PREFIX: Final = SINGLE_OBJECT_MARK + bytes.fromhex(
    fingerprint(to_parsing_canonical_form(json.loads(EVENT_SCHEMA)), "CRC-64-AVRO")
)
"""Single-object encoding. The fingerprint covers the namespace, and so the format's version."""

REGISTRY_PREFIX_SIZE: Final = 5


def registry_prefix(schema_id: int) -> bytes:
    """Confluent's framing."""
    return b"\0" + schema_id.to_bytes(4, "big")
