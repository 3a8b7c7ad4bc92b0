"""Reading shards and checkpoints of format version 1, which stored an object for each arc."""

import struct
from itertools import chain
from typing import Any

import msgspec

from livemap.core.limits import NO_TIME
from livemap.core.packing import Packer

Document = dict[str, Any]

_UNTIMED: Any = (0.0, 0, 0, {})


def upgrade(payload: bytes) -> Document:
    """A shard or a checkpoint, with the fields that version 2 has."""
    stored: Document = msgspec.msgpack.decode(payload)
    miner = stored.get("miner")
    _upgrade_summary((miner or stored)["summary"], miner.pop("clock") if miner else NO_TIME)
    if miner:
        miner["cases"] = _packed_cases(miner["cases"])
        miner["trackers"] = {}
        for event in miner["waiting"]:
            event[2] = event[2].encode()  # the case id
    return stored


def _upgrade_summary(summary: Document, clock: int) -> None:
    summary["clock"] = clock
    summary["settings"] = summary.pop("rules")
    summary["sections"] = {}
    held = summary["map"]
    places = {activity[0]: place for place, activity in enumerate(held["activities"])}
    arcs = Packer()
    for source, target, count, seen, base, durations in held["arcs"]:
        total, shortest, longest, buckets = durations or _UNTIMED
        for number in (places[source], places[target], count, seen, base, len(buckets)):
            arcs.count(number)
        if buckets:
            arcs.real(total)
            for number in chain((shortest, longest), *buckets.items()):
                arcs.count(number)
    held["arc_count"] = len(held["arcs"])
    held["held"] = sum(arc[2] for arc in held["arcs"])
    held["arcs"] = arcs.packed()


def _packed_cases(cases: Document) -> Document:
    places = {name: place for place, name in enumerate(dict.fromkeys(cases["activities"]))}
    return {
        "ids": b"".join(case_id.encode() + b"\xff" for case_id in cases["ids"]),
        "names": list(places),
        "activities": _column([places[name] for name in cases["activities"]]),
        "times": _column(cases["times"]),
        "seen": _column(cases["touched"]),
    }


def _column(numbers: list[int]) -> bytes:
    return struct.pack(f"<{len(numbers)}q", *numbers)
