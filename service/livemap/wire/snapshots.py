"""A snapshot as one message."""

import io
import json
from collections.abc import Callable
from typing import Any, Final

import fastavro
import msgspec
from msgspec.structs import replace

from livemap.errors import NewerFormat, Unreadable
from livemap.mining.snapshot import SNAPSHOT_VERSION, Snapshot
from livemap.wire.registry_avro import RegistryAvro
from livemap.wire.schemas import SNAPSHOT_SCHEMA

_SCHEMA: Final = fastavro.parse_schema(json.loads(SNAPSHOT_SCHEMA))

Encoder = Callable[[Snapshot], bytes]


def as_container(snapshot: Snapshot) -> bytes:
    """A compressed Avro file that holds its own schema and one record."""
    buffer = io.BytesIO()
    fastavro.writer(buffer, _SCHEMA, [_record(snapshot)], "deflate", codec_compression_level=1)
    return buffer.getvalue()


def as_json(snapshot: Snapshot) -> bytes:
    return msgspec.json.encode(snapshot)


def as_framed(prefix: bytes, snapshot: Snapshot) -> bytes:
    """Bare Avro after a registry's prefix."""
    buffer = io.BytesIO()
    fastavro.schemaless_writer(buffer, _SCHEMA, _record(snapshot))
    return prefix + buffer.getvalue()


def _record(snapshot: Snapshot) -> dict[str, Any]:
    record = snapshot.to_dict()
    for arc in record["arcs"]:
        if arc["seconds"]:
            # Naming the union's branch saves fastavro from validating the value to find it.
            arc["seconds"] = ("livemap.v1.Seconds", arc["seconds"])
    return record


def encode_within(snapshot: Snapshot, encode: Encoder, limit: int) -> bytes:
    """Encode in at most `limit` bytes, leaving out the rarest arcs and counting them.

    Activities go only when no arc is left.
    """
    encoded = encode(snapshot)
    while len(encoded) > limit and snapshot.activities:
        share = 0.97 * limit / len(encoded)
        if snapshot.arcs:
            kept = int(len(snapshot.arcs) * share)
            omitted = snapshot.omitted_arcs + len(snapshot.arcs) - kept
            snapshot = replace(snapshot, arcs=snapshot.arcs[:kept], omitted_arcs=omitted)
        else:
            kept = int(len(snapshot.activities) * share)
            omitted = snapshot.omitted_activities + len(snapshot.activities) - kept
            snapshot = replace(
                snapshot, activities=snapshot.activities[:kept], omitted_activities=omitted
            )
        encoded = encode(snapshot)
    return encoded


def decode_snapshot(value: bytes, registry: RegistryAvro | None = None) -> Snapshot:
    """Read a snapshot in any of its formats, or raise `Unreadable` or `NewerFormat`."""
    if value.startswith(b"\0"):
        if registry is None:
            raise Unreadable("the snapshot is in Confluent's framing: give --schema-registry")
        document = registry.decode(value)
    else:
        document = _parse(value)
    version = document.get("version")
    if not isinstance(version, int):
        raise Unreadable("the message is not a snapshot: it has no version")
    if version > SNAPSHOT_VERSION:
        raise NewerFormat("snapshot", version, SNAPSHOT_VERSION)
    try:
        return msgspec.convert(document, Snapshot)
    except msgspec.ValidationError as error:
        raise Unreadable(f"the message is not a snapshot: {error}") from None


def _parse(value: bytes) -> dict[str, Any]:
    try:
        if value.startswith(b"{"):
            return msgspec.json.decode(value, type=dict)
        return msgspec.convert(next(fastavro.reader(io.BytesIO(value))), dict)
    except Exception as error:  # noqa: BLE001 (damage can raise nearly anything in fastavro)
        raise Unreadable(f"the message is not a snapshot: {error}") from None
