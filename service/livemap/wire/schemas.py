"""The Avro schemas, and the prefixes that say which one a message was written with."""

import json
from importlib import resources
from typing import Final

from fastavro.schema import fingerprint, to_parsing_canonical_form

from livemap.mining.snapshot import Snapshot
from livemap.wire.avro_schema import schema_of

NAMESPACE: Final = "livemap.v1"
EVENT_SCHEMA: Final = resources.files(__package__).joinpath("event.avsc").read_text("utf-8")
GATHERED_SCHEMA: Final = resources.files(__package__).joinpath("gathered.avsc").read_text("utf-8")
DETAILED_SCHEMA: Final = resources.files(__package__).joinpath("detailed.avsc").read_text("utf-8")
SNAPSHOT_SCHEMA: Final = json.dumps(schema_of(Snapshot, NAMESPACE))

SINGLE_OBJECT_MARK: Final = b"\xc3\x01"


def _single_object_prefix(schema: str) -> bytes:
    """The prefix of Avro's single-object encoding.

    The fingerprint covers the namespace, and so the format's version.
    """
    canonical = to_parsing_canonical_form(json.loads(schema))
    return SINGLE_OBJECT_MARK + bytes.fromhex(fingerprint(canonical, "CRC-64-AVRO"))


EVENT_PREFIX: Final = _single_object_prefix(EVENT_SCHEMA)
GATHERED_PREFIX: Final = _single_object_prefix(GATHERED_SCHEMA)
DETAILED_PREFIX: Final = _single_object_prefix(DETAILED_SCHEMA)

REGISTRY_PREFIX_SIZE: Final = 5


def registry_prefix(schema_id: int) -> bytes:
    """The prefix of a message in Confluent's framing."""
    return b"\0" + schema_id.to_bytes(4, "big")
