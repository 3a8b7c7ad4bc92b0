"""The records on the shard topic that are no shards: claims to a name, and resets.

A marker's key says everything, so that compaction keeps each one. Its value is a filler.
"""

import re
from typing import Final, NamedTuple

_FILLER: Final = b"1"
_MARKER: Final = re.compile(rb"(?:reset|claim)/(\d{1,19})(?:/([\w.-]+)/(\w+))?")


class Identity(NamedTuple):
    """The settings that make a map the map that it is. The fields are named as their flags."""

    topic: str
    nodes: str


class Marker(NamedTuple):
    generation: int
    claim: Identity | None


def reset_record(generation: int) -> tuple[bytes, bytes]:
    return f"reset/{generation}".encode(), _FILLER


def claim_record(generation: int, identity: Identity) -> tuple[bytes, bytes]:
    return f"claim/{generation}/{identity.topic}/{identity.nodes}".encode(), _FILLER


def read_marker(key: bytes) -> Marker | None:
    found = _MARKER.fullmatch(key)
    if found is None:
        return None
    return Marker(
        int(found[1]), Identity(found[2].decode(), found[3].decode()) if found[2] else None
    )
