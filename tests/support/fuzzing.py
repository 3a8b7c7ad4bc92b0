"""Damaged messages of every format, through the readers and then through a whole service."""

import json
import random
import re
import struct
from collections import Counter

from prometheus_client import CollectorRegistry, generate_latest

from livemap.core.event import Origin, event_of
from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.errors import Unreadable
from livemap.messages.decoder import Decoder
from livemap.render.formats import render
from livemap.settings import KafkaSettings, MessageSettings, ServiceSettings
from livemap.web.metrics import register_metrics
from livemap.wire.avro_event import as_avro
from livemap.wire.json_event import as_json
from livemap.wire.schemas import DETAILED_PREFIX, EVENT_PREFIX, GATHERED_PREFIX
from tests.messages.outcomes import general, outcome
from tests.support import company
from tests.support.maps import synthetic_events
from tests.support.records import FakeRecord
from tests.support.simulation import EVENTS, LETTERS, Simulation

OWN = ["own Avro", "gathered Avro", "detailed Avro", "own JSON", "detailed JSON"]
FORMATS = [*OWN, *company.FORMATS, "JSON arrays"]
_OWN_FLAGS = {"by": ["region"], "by_number": ["amount"]}
_THEIR_FLAGS = {name.replace("-", "_"): path for name, path in company.PATHS.items()}
_THEIR_FLAGS |= {"by": ["meta.region"], "by_number": ["order.amount"], "event_id": "event_id"}
_MINING = {"deadline": ["Receive order -> Ship within 2 working days"], "declare": True}

_SCALAR = re.compile(rb'"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*|true|false|null')
_LITERALS = [
    *b'null true [] {} [[1]] {"a":1} 0 -0 -1 1.5 1e308 -1e308 1e999 1e-320 NaN Infinity'.split(),
    *(str(number).encode() for number in (2**31, 2**63 - 1, 2**63, -(2**63), 10**400, MAX_TIME)),
    *rb'"" "\u0000" "\ud800" "\udc00x" "\ud83d\ude00" "\u202e" "\n" "=1+1" "(none)" "nan"'.split(),
    *b'"1e999" "-inf" "1_0" "1,5" "9e307" "5e-324" "0001-01-01T00:00:00+23:59"'.split(),
    *b'"0001-01-01T00:00:00Z" "9999-12-31T23:59:59.999999Z" "9999-12-31T23:59:59-23:59"'.split(),
    *b'"1970-01-01T00:00:00Z" "2016-12-31T23:59:60Z" "2024-03-01T24:00:00" "2024-W10-5"'.split(),
    *rb'"0000-00-00" "\u0662\u0660\u0662\u0664-\u0660\u0663-\u0660\u0661"'.split(),
    *(f'"{text}"'.encode() for text in ("²", " ", "9" * 5000, "é" * 1024)),
    b"[" * 300 + b"]" * 300,
]
_BYTES = [
    *(bytes([byte]) for byte in b'\0\1\2\x7f\x80\xff"\\{}[],:'),
    *(b"\xff" * size + last for size in (4, 7, 8, 9) for last in (b"\0", b"\1", b"\x7f")),
    *(b"\xfe" + b"\xff" * 8 + b"\1", b"\x80" * 11),
    *(b"\xed\xa0\x80", b"\xc0\x80", b"\xf4\x90\x80\x80"),  # no UTF-8
    *(struct.pack("<d", float(text)) for text in ("nan", "inf", "-inf", "1.7e308", "5e-324")),
]
_TIMES = [MIN_TIME, MAX_TIME, 0, -1]


def damage(chance, value, others):
    """One to three edits: of a JSON value if it has any, or of bytes."""
    for _ in range(chance.choice([1, 1, 1, 2, 3])):
        scalars = [*_SCALAR.finditer(value)] if value.startswith((b"{", b"[")) else []
        if scalars and chance.random() < 0.7:
            start, end = chance.choice(scalars).span()
            value = value[:start] + chance.choice(_LITERALS) + value[end:]
            continue
        start, other = chance.randint(0, len(value)), chance.choice(others)
        piece = other[(at := chance.randrange(len(other))) : at + chance.randint(1, 30)]
        new = chance.choice([b"", chance.randbytes(1), piece, *chance.choices(_BYTES, k=3)])
        gone = chance.choice([0, 1, len(new), len(new), chance.randrange(12), len(value)])
        value = value[:start] + new + value[start + gone :]
    return value


def _own(form, chance, events):
    for offset, (case, activity, time, end) in enumerate(events):
        time = chance.choice(_TIMES) if chance.random() < 0.01 else time
        event, prefix = event_of(case, activity, time, None, end), EVENT_PREFIX
        if form in ("gathered Avro", "detailed Avro"):
            event.origin, prefix = Origin(b"s" * 16, offset, 0, False), GATHERED_PREFIX
        if form.startswith("detailed"):
            event.start = chance.choice(_TIMES) if chance.random() < 0.05 else max(0, time - 10**6)
            event.event_id, prefix = b"%d" % offset, DETAILED_PREFIX
            event.attributes = {"region": chance.choice(["north", "south"]), "amount": "12345.5"}
        yield case.encode(), as_json(event) if "JSON" in form else as_avro(prefix, event)


class Fuzzer:
    """For one format. `registry` is a `MockRegistry`."""

    def __init__(self, form, registry):
        self._form, self._registry = form, registry
        self._flags = _OWN_FLAGS if form in OWN else _THEIR_FLAGS
        if form == "JSON arrays":
            self._flags = self._flags | {"each": "records"}
        self._fields = MessageSettings(**self._flags).new_fields()
        self._framed = (
            Simulation().connect(KafkaSettings(schema_registry=registry.url)).framed_reader()
        )
        self._decoder = Decoder(self._fields, self._framed)

    def messages(self, seed, count, share):
        """Keys and values, of which this share is damaged."""
        chance = random.Random(seed)
        sound = [*self._sound(chance, synthetic_events(min(count, 300), seed))]
        values = [value for _, value in sound]
        for number in range(count):
            key, value = sound[number % len(sound)]
            yield key, damage(chance, value, values) if chance.random() < share else value

    def _sound(self, chance, events):
        if self._form in OWN:
            return _own(self._form, chance, events)
        if self._form == "JSON arrays":
            each = company.messages(events, "JSON")
            return ((key, b'{"records":[%s,%s]}' % (value, value)) for key, value in each)
        return company.messages(events, self._form, self._registry)

    def read(self, messages):
        """Each is events or unreadable, and is what the format's general reader makes of it."""
        tally = Counter()
        for key, value in messages:
            record = FakeRecord(value, key)
            try:
                found = self._read(record)
            except Exception as error:
                error.add_note(f"in {self._form}: {value!r:.2000}")
                raise
            tally["unreadable" if isinstance(found, str) else "read"] += 1
        return tally

    def _read(self, record):
        found = outcome(lambda: self._decoder.decode(record))
        if isinstance(found, str):
            assert 0 < len(found.encode()) < 4000
        if (document := self._whole(record.value())) is not None:
            assert found == outcome(lambda: general(self._fields, document, record))
        return found

    def _whole(self, value):
        """The whole message, if a library can read it as one of a company's."""
        if self._form not in company.FORMATS:
            return None
        try:
            documents = self._decoder.documents(FakeRecord(value))
        except Unreadable:
            return None
        return documents[0] if len(documents) == 1 and isinstance(documents[0], dict) else None

    def serve(self, messages):
        """The service passes every one, shows its map, and has the same after a restart."""
        simulation = Simulation(partitions=1)
        settings = {**self._flags, **_MINING, "schema_registry": self._registry.url}
        service = simulation.start(**settings)
        for key, value in messages:
            simulation.kafka.append(EVENTS, key, value)
        simulation.run(4)
        snapshot = service.map()
        assert service.state.status().ready, service.problem
        assert "analysis_failed" not in [warning.code for warning in snapshot.warnings]
        assert snapshot.events > 0
        assert 0 < len(simulation.kafka.read(LETTERS)) <= snapshot.rejected
        assert simulation.published().events == snapshot.events
        assert json.loads(render(snapshot, "json"), parse_constant=_refuse)
        for form in ("table", "csv", "dot"):
            assert render(snapshot, form)
        register_metrics(metrics := CollectorRegistry(), service.state, ServiceSettings())
        assert b"livemap_map_events" in generate_latest(metrics)
        service.stop()
        service = simulation.start(**settings)
        simulation.run(4)
        again = service.map()
        assert (again.arcs, again.rejected) == (snapshot.arcs, snapshot.rejected)
        service.stop()


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")
