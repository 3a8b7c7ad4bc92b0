"""The direct Avro codec against fastavro."""

import io
import json

import fastavro
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap.core.event import Origin, as_document, event_of
from livemap.core.limits import MAX_NAME_LENGTH, MAX_TIME, MIN_TIME, NO_TIME
from livemap.errors import Unreadable
from livemap.messages.decoder import Decoder
from livemap.messages.framed import FramedReader, RegisteredSchema
from livemap.wire.avro_event import EventReader, as_avro, encode_event
from livemap.wire.cursor import Cursor
from livemap.wire.schemas import DETAILED_SCHEMA, EVENT_PREFIX, EVENT_SCHEMA, registry_prefix
from livemap_producer import sender
from tests.support.records import FakeRecord

READER = EventReader()  # one for all, so that its cache of names is put to the test
# Plain numbers for times, so that fastavro's dates play no part.
SCHEMA = fastavro.parse_schema(json.loads(EVENT_SCHEMA.replace('"logicalType"', '"unused"')))

names = st.text(min_size=1, max_size=90)
events = st.fixed_dictionaries(
    {
        "case_id": names,
        "activity": names,
        "timestamp": st.none() | st.integers(MIN_TIME, MAX_TIME),
        "resource": st.none() | names,
        "end": st.booleans(),
    }
)


def written(event):
    buffer = io.BytesIO()
    fastavro.schemaless_writer(buffer, SCHEMA, event)
    return buffer.getvalue()


def ours(data):
    try:
        return as_document(READER.read(data, 0))
    except Unreadable:
        return None


def theirs(data):
    try:
        return fastavro.schemaless_reader(io.BytesIO(data), SCHEMA, None)
    except (EOFError, IndexError, ValueError, OverflowError, MemoryError):
        return None


def assert_agree(data):
    """What we accept, fastavro reads alike. What we refuse is no valid event as it writes them."""
    mine, reference = ours(data), theirs(data)
    if mine is not None:
        assert mine == {**reference, "resource": reference["resource"] or None}
    elif reference is not None and written(reference) == data:
        in_range = MIN_TIME <= (reference["timestamp"] or 0) <= MAX_TIME
        assert not (reference["case_id"] and reference["activity"] and in_range)


@given(events)
def test_both_directions_match_fastavro(event):
    assert encode_event(b"", *(event[f["name"]] for f in SCHEMA["fields"])) == written(event)
    assert ours(written(event)) == event


times = st.none() | st.integers(MIN_TIME, MAX_TIME)
details = st.fixed_dictionaries(
    {"start": times, "running": st.booleans(), "event_id": st.none() | names}
)
offsets = st.integers(0, 2**62)
origins = st.tuples(st.binary(min_size=16, max_size=16), offsets, offsets, st.booleans())


def detailed(plain, more):
    event = event_of(*(plain[f["name"]] for f in SCHEMA["fields"]))
    event.start = NO_TIME if more["start"] is None else more["start"]
    event.running, event.event_id = more["running"], more["event_id"] and more["event_id"].encode()
    return event


def parts(event):
    origin = event.origin and [
        getattr(event.origin, name) for name in ("source", "offset", "index")
    ]
    return as_document(event), event.start, event.running, event.event_id, origin


@given(events, details, st.none() | origins)
def test_a_detailed_event_matches_fastavro(plain, more, origin):
    more["running"] |= more["start"] is None and more["event_id"] is None
    event, out = detailed(plain, more), io.BytesIO()
    event.origin = origin and Origin(*origin)
    schema = json.loads(DETAILED_SCHEMA.replace('"logicalType"', '"unused"'))
    named = origin and dict(zip(("source", "offset", "index", "after_gap"), origin, strict=True))
    fastavro.schemaless_writer(out, schema, {**plain, **more, "origin": named})
    assert as_avro(b"", event) == out.getvalue()
    assert parts(READER.read(out.getvalue(), 0, detailed=True)) == parts(event)


@given(st.lists(st.tuples(events, details), max_size=3))
@pytest.mark.parametrize("prefix", [None, EVENT_PREFIX, registry_prefix(0)])
def test_a_replay_carries_every_part_in_every_format(prefix, made):
    schemas, sent, originals = [EVENT_SCHEMA], [], [detailed(*it) for it in made]

    def register():
        schemas.append(DETAILED_SCHEMA)
        return registry_prefix(1)

    uses_registry = prefix == registry_prefix(0)
    out = sender.Sender(
        "t",
        prefix,
        lambda _, value, key: sent.append(value),
        list,
        register if uses_registry else None,
    )
    out.send_events(iter(originals))
    decoder = Decoder(None, FramedReader(lambda n: RegisteredSchema("AVRO", schemas[n], {})))
    assert [parts(decoder.decode(FakeRecord(it))) for it in sent] == [*map(parts, originals)]
    for value, (_, more) in zip(sent, made, strict=True):
        is_plain = more == {"start": None, "running": False, "event_id": None}
        assert value.startswith(prefix or b'{"case_id"') == is_plain
    assert len(schemas) <= 2


@given(events)
def test_an_event_cut_short_or_with_a_tail_is_refused(event):
    data = written(event)
    assert not any(ours(data[:size]) for size in range(len(data)))
    assert ours(data + b"\0") is None


@settings(max_examples=400)
@given(
    events, st.lists(st.tuples(st.integers(-16, 16), st.integers(0, 255)), min_size=1, max_size=3)
)
def test_corrupt_bytes(event, changes):
    data = bytearray(written(event))
    for place, byte in changes:
        data[place % len(data)] = byte
    assert_agree(bytes(data))


@settings(max_examples=300)
@given(st.binary(max_size=24))
def test_any_bytes(data):
    assert_agree(data)


@pytest.mark.parametrize("time", [-(2**63), NO_TIME, MIN_TIME - 1, MAX_TIME + 1, 2**63 - 1])
def test_a_time_out_of_range_is_refused(time):
    assert ours(written({"case_id": "1", "activity": "a", "timestamp": time})) is None


def test_the_limit_on_names_counts_characters():
    event = {"case_id": "1", "timestamp": 0}
    assert ours(written({**event, "activity": "語" * MAX_NAME_LENGTH}))
    with pytest.raises(Unreadable, match="activity has 1,025 characters"):
        READER.read(written({**event, "activity": "a" * (MAX_NAME_LENGTH + 1)}), 0)


def test_the_prefix_is_single_object_encoding():
    """The fingerprint as the Avro specification defines it, little-endian."""
    mark = empty = 0xC15D213AA4D7A795
    for byte in fastavro.schema.to_parsing_canonical_form(json.loads(EVENT_SCHEMA)).encode():
        mark ^= byte
        for _ in range(8):
            mark = (mark >> 1) ^ (empty if mark & 1 else 0)
    assert b"\xc3\x01" + mark.to_bytes(8, "little") == EVENT_PREFIX


@given(st.integers(0, 63).flatmap(lambda bits: st.integers(-(2**bits), 2**bits - 1)), st.binary())
def test_a_number_of_any_size_is_read_as_fastavro_writes_it(number, following):
    out, cursor = io.BytesIO(), Cursor("the number")
    fastavro.schemaless_writer(out, "long", number)
    cursor.data = out.getvalue() + following
    assert (cursor.zigzag(), cursor.at) == (number, out.tell())
