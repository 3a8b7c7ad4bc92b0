"""What a decoder makes of a message, and what the general reader alone would."""

from hypothesis import strategies as st

from livemap.core.event import Event, as_document
from livemap.errors import Unreadable
from livemap.messages.decoder import Decoder
from livemap.messages.framed import FramedReader, RegisteredSchema
from livemap.messages.several import read_several
from livemap.settings import MessageSettings
from livemap.wire.schemas import registry_prefix
from tests.support.records import FakeRecord

PREFIX = registry_prefix(1)
TEXTS = st.sampled_from(
    [
        *("a", "order-0000000017", "größer als acht", "", " x ", "x" * 1025, "7"),
        *("2024-03-01T10:00:00.5+02:00", "2024-02-30T10:00:00Z", "01/02/2024", "1700000000123"),
    ]
)
NUMBERS = st.sampled_from([0, 1, -1, 127, 128, 2**31 - 1, 1_700_000_000, 20240301])
LONGS = NUMBERS | st.sampled_from([1_700_000_000_123, 2**62, 2**63 - 1, -(2**63)])


def outcome(read):
    try:
        found = read()
    except Unreadable as error:
        return str(error)
    if found is None or isinstance(found, Event):
        return found and as_document(found)
    return [*map(as_document, found.events)], found.skipped, found.problems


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
        self.declined = 0

    def _counted(self, value):
        self.declined += 1
        return self._read(value)

    def agree_on(self, body):
        record = FakeRecord(PREFIX + body, b"key")
        quickly = outcome(lambda: self._decoder.decode(record))
        assert quickly == outcome(lambda: general(self._fields, self._read(PREFIX + body), record))
        return quickly


@st.composite
def flags_among(draw, paths):
    """Paths to these values, of which some are mistaken. Fixed ones let the others be seen."""
    path = st.sampled_from(paths)
    path = st.one_of(path, path, path, path.map(lambda it: f"{it}.a"))
    flags = {"case": "@key", "activity": "=a", "timestamp": "=2024-03-01"}
    for role in draw(st.lists(st.sampled_from([*flags, "resource", "end_mark"]), max_size=3)):
        flags[role] = draw(path)
    tests = st.tuples(path, st.sampled_from(["!=a", "!=null", "=a,0,1,true,null,7"])).map("".join)
    return flags | {"where": draw(st.lists(tests, max_size=1))}


@st.composite
def damaged(draw, body):
    """Cut short, doubled, or with a few bytes replaced."""
    at = draw(st.integers(0, len(body)))
    noise = st.binary(max_size=2) | st.sampled_from([b"\xff" * 10, b"\x80" * 9 + b"\x01", b"\x01"])
    patched = body[:at] + draw(noise) + body[at + draw(st.integers(0, 1)) :]
    return draw(st.sampled_from([patched, patched, body[:at], body + body]))
