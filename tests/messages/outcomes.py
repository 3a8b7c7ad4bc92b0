"""What a decoder makes of a message, and what the general reader alone would."""

from hypothesis import strategies as st

from livemap.core.event import Event, as_document
from livemap.core.limits import NO_TIME
from livemap.errors import Unreadable
from livemap.messages.decoder import Decoder
from livemap.messages.framed import FramedReader, RegisteredSchema
from livemap.messages.ids import forget_zero_id
from livemap.messages.several import read_several
from livemap.settings import MessageSettings
from livemap.wire.schemas import registry_prefix
from tests.support.records import FakeRecord

PREFIX = registry_prefix(1)
TEXTS = st.sampled_from(
    [
        *("a", "order-0000000017", "größer als acht", "", " x ", "x" * 1025, "7"),
        *("2024-03-01T10:00:00.5+02:00", "2024-02-30T10:00:00Z", "01/02/2024", "1700000000123"),
        *('{"a": 7, "b": "2024-03-01T10:00:00Z"}', '{"a"', "start"),
    ]
)
NUMBERS = st.sampled_from([0, 1, -1, 127, 128, 2**31 - 1, 1_700_000_000, 20240301])
LONGS = NUMBERS | st.sampled_from([1_700_000_000_123, 2**62, 2**63 - 1, -(2**63)])


def described(event):
    """Its fields, with those that few events have only if it has them."""
    start = None if event.start == NO_TIME else event.start
    rare = {"start": start, "running": event.running or None, "event_id": event.event_id}
    return as_document(event) | {name: value for name, value in rare.items() if value is not None}


def outcome(read):
    try:
        found = read()
    except Unreadable as error:
        return str(error)
    if found is None or isinstance(found, Event):
        return found and described(found)
    return [*map(described, found.events)], found.skipped, found.problems


def general(fields, document, record):
    if isinstance(document, dict):
        return fields.read(document, record)
    return read_several([document], fields, record)


class Both:
    """A decoder for one registered schema, which counts the messages that it built whole."""

    def __init__(self, kind, text, references=None, **flags):
        self._registry = FramedReader(lambda _: RegisteredSchema(kind, text, references or {}))
        self._fields = MessageSettings(**flags).new_fields()
        self._read, self._registry.read = self._registry.read, self._counted
        self._decoder = Decoder(self._fields, self._registry)
        self._kind = kind
        self.declined = 0

    def _counted(self, value):
        self.declined += 1
        return self._read(value)

    def agree_on(self, body):
        record = FakeRecord(PREFIX + body, b"key")
        quickly = outcome(lambda: self._decoder.decode(record))
        assert quickly == outcome(lambda: self._in_general(record))
        return quickly

    def _in_general(self, record):
        found = general(self._fields, self._read(record.value()), record)
        if self._kind == "PROTOBUF" and found:
            forget_zero_id(found)
        return found


@st.composite
def flags_among(draw, paths):
    """Paths to these values, of which some are mistaken. Fixed ones let the others be seen."""
    path = st.sampled_from(paths)
    further = st.tuples(path, st.sampled_from([".a", ".a", ".b", ".@type"])).map("".join)
    path = st.one_of(path, path, path, further, st.sampled_from(["@type", "choice.@type"]))
    path = st.one_of(path, path, st.tuples(path, st.sampled_from("|+"), path).map("".join))
    flags = {"case": "@key", "activity": "=a", "timestamp": "=2024-03-01"}
    roles = [*flags, "resource", "end_mark", "event_id", "start_timestamp", "lifecycle_column"]
    for role in draw(st.lists(st.sampled_from(roles), max_size=3)):
        flags[role] = draw(path)
    if "lifecycle_column" in flags:
        flags["lifecycle"] = draw(st.sampled_from(["pair", "join"]))
    tests = st.tuples(path, st.sampled_from(["!=a", "!=null", "=a,0,1,true,null,7"])).map("".join)
    # With no path into the body, a damaged one would not matter.
    return flags | {"where": draw(st.lists(tests, max_size=1)) or ["absent=null"]}


@st.composite
def damaged(draw, body):
    """Cut short, doubled, or with a few bytes replaced."""
    at = draw(st.integers(0, len(body)))
    noise = st.binary(max_size=2) | st.sampled_from([b"\xff" * 10, b"\x80" * 9 + b"\x01", b"\x01"])
    patched = body[:at] + draw(noise) + body[at + draw(st.integers(0, 1)) :]
    return draw(st.sampled_from([patched, patched, body[:at], body + body]))
