"""A snapshot as one message."""

import io
from collections.abc import Callable
from functools import cache, partial
from itertools import accumulate, takewhile
from typing import Any, Final, Protocol, TypeVar

import fastavro
import msgspec
from fastavro.types import Schema
from msgspec.structs import replace

from livemap.analyses.segments.results import Breakdown
from livemap.core.results import Arc, Notice, Seconds
from livemap.errors import NewerFormat, Unreadable
from livemap.mining.snapshot import SNAPSHOT_VERSION, Activity, Cases, Snapshot
from livemap.wire.avro_schema import schema_of
from livemap.wire.schemas import NAMESPACE

_SCHEMA: Final = fastavro.parse_schema(schema_of(Snapshot, NAMESPACE))
_ADDED_FIELDS: Final = frozenset(
    (record, name)
    for record, own in {Snapshot: 26, Cases: 3, Activity: 4, Arc: 4, Seconds: 5}.items()
    for name in record.__struct_fields__[own:]
)
"""The analyses' fields, which come after the map's own in each record."""

_RULES_TRIED: Final = 4
"""Times a message's size, as JSON. There can be half a million, which take seconds to encode."""
_FEWEST_TRIED: Final = 2000

Item = TypeVar("Item")
Encoder = Callable[[Snapshot], bytes]


class Framed(Protocol):
    """What reads a message in Confluent's framing."""

    def decode(self, value: bytes) -> dict[str, Any]: ...


def as_container(snapshot: Snapshot, schema: Schema = _SCHEMA) -> bytes:
    """A compressed Avro file that holds its own schema and one record."""
    buffer = io.BytesIO()
    fastavro.writer(buffer, schema, [_record(snapshot)], "deflate", codec_compression_level=1)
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
    # Naming a union's branch saves fastavro from validating the value to find it.
    for arc in record["arcs"]:
        for field in ("seconds", "waiting"):
            if arc[field]:
                arc[field] = (f"{NAMESPACE}.Seconds", arc[field])
    if record["declare"]:
        record["declare"] = (f"{NAMESPACE}.Declare", record["declare"])
    return record


def encode_within(snapshot: Snapshot, encode: Encoder, limit: int) -> bytes:
    """Encode in at most `limit` bytes, leaving out the rarest arcs and counting them.

    Each analysis' list is first cut to an eighth of that. Activities go only when no arc is left.
    """
    snapshot = _with_few_rules(snapshot, _RULES_TRIED * limit)
    kept, encoded = _all_or_too_many(snapshot, encode, limit, max(limit // 100, _FEWEST_TRIED))
    if len(encoded) > limit:
        snapshot = _with_short_lists(snapshot, limit // 8)
        if encode is as_container:
            encode = _container_within(snapshot, limit)
        snapshot = _with_room_for_a_map(snapshot, encode, limit)
        kept, encoded = _all_or_too_many(snapshot, encode, limit, kept)
    while len(encoded) > limit and kept:
        kept = int(kept * 0.97 * limit / len(encoded))
        encoded = encode(_with_commonest(snapshot, kept))
    return encoded


def _all_or_too_many(
    snapshot: Snapshot, encode: Encoder, limit: int, entries: int
) -> tuple[int, bytes]:
    """Try ever more entries, since all of a map that is far too large would take seconds."""
    whole = len(snapshot.activities) + len(snapshot.arcs)
    while True:
        entries = min(entries, whole)
        encoded = encode(_with_commonest(snapshot, entries))
        if entries == whole or len(encoded) > limit:
            return entries, encoded
        entries = int(1.5 * entries * limit / len(encoded)) + 1


def _with_commonest(snapshot: Snapshot, entries: int) -> Snapshot:
    activities = snapshot.activities[:entries]
    arcs = snapshot.arcs[: entries - len(activities)]
    return replace(
        snapshot,
        activities=activities,
        arcs=arcs,
        omitted_activities=snapshot.omitted_activities + len(snapshot.activities) - len(activities),
        omitted_arcs=snapshot.omitted_arcs + len(snapshot.arcs) - len(arcs),
    )


def _container_within(snapshot: Snapshot, limit: int) -> Encoder:
    """An encoder of containers whose schema leaves room in a message of `limit` bytes.

    The schema may do without the analyses' fields that are empty, and then without them all.
    """
    if len(as_container(Snapshot())) <= limit / 2:
        return as_container
    empty = (f for f in _ADDED_FIELDS if f[0] is Snapshot and not getattr(snapshot, f[1]))
    lean = _container_without(frozenset(empty))
    return lean if len(lean(Snapshot())) <= limit * 0.9 else _container_without(_ADDED_FIELDS)


@cache
def _container_without(fields: frozenset[tuple[type, str]]) -> Encoder:
    schema = schema_of(Snapshot, NAMESPACE, defaults=False, without=fields)
    return partial(as_container, schema=fastavro.parse_schema(schema))


def _with_room_for_a_map(snapshot: Snapshot, encode: Encoder, limit: int) -> Snapshot:
    """If the rest alone is too large, the lists go altogether, and then some of the checks."""

    def excess(each: Snapshot) -> int:
        return max(len(encode(_with_commonest(each, 0))) - limit, 0)

    if not excess(snapshot):
        return snapshot
    bare = _with_short_lists(snapshot, 0)
    shorter = [bare, _with_few_checks(bare, limit // 4), _with_few_checks(bare, 0)]
    return min([snapshot, *shorter], key=excess)


def _with_few_checks(snapshot: Snapshot, size: int) -> Snapshot:
    kept = _within(sorted(snapshot.checks, key=lambda check: -check.violated), size)
    if len(kept) == len(snapshot.checks):
        return snapshot
    warning = Notice(
        "checks_omitted",
        f"This message has room for {len(kept):,} of {len(snapshot.checks):,} rules' checks, the "
        "most violated. /api/map has them all. Raise max.message.bytes and message.max.bytes.",
    )
    return replace(snapshot, checks=kept, warnings=[*snapshot.warnings, warning])


def _with_short_lists(snapshot: Snapshot, size: int) -> Snapshot:
    cases, variants = snapshot.cases, snapshot.variants
    kept = _within(cases.at_evicted, size)
    unlisted = cases.unlisted + sum(queue.open for queue in cases.at_evicted[len(kept) :])
    return replace(
        _with_few_rules(snapshot, 2 * size),
        cases=replace(cases, at_evicted=kept, unlisted=unlisted),
        changes=_within(snapshot.changes[::-1], size)[::-1],
        variants=variants and replace(variants, top=_within(variants.top, size)),
        segments=[_with_few_values(it, size // len(snapshot.segments)) for it in snapshot.segments],
        associations=_within(snapshot.associations, size),
    )


def _with_few_values(attribute: Breakdown, size: int) -> Breakdown:
    values = _within(attribute.values, size)
    omitted = attribute.omitted + len(attribute.values) - len(values)
    backlogs = _within(attribute.backlogs, size)
    return replace(attribute, values=values, omitted=omitted, backlogs=backlogs)


def _with_few_rules(snapshot: Snapshot, size: int) -> Snapshot:
    if (declare := snapshot.declare) is None:
        return snapshot
    rules = _within(declare.rules, size)
    omitted = declare.omitted + len(declare.rules) - len(rules)
    return replace(snapshot, declare=replace(declare, rules=rules, omitted=omitted))


def _within(items: list[Item], size: int) -> list[Item]:
    """The first items that fit in this many bytes of JSON."""
    sizes = accumulate(len(msgspec.json.encode(item)) for item in items)
    return items[: sum(1 for _ in takewhile(lambda so_far: so_far <= size, sizes))]


def decode_snapshot(value: bytes, registry: Framed | None = None) -> Snapshot:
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
