"""The quick reader of JSON, held to the general one."""

import json

from hypothesis import given, settings
from hypothesis import strategies as st

from livemap.errors import Unreadable
from livemap.messages.json.documents import parse_json
from livemap.messages.json.layouts import LayoutReader
from livemap.messages.json.quick import JsonReader
from livemap.messages.paths import Path
from livemap.messages.quick import NAME, Wanted
from livemap.settings import MessageSettings
from tests.messages.outcomes import LONGS, TEXTS, Both, damaged, flags_among, outcome
from tests.support import company
from tests.support.maps import synthetic_events
from tests.support.records import FakeRecord

NAMES = ["a", "b", "a.a", "a.b", "0", "key", "value", "end", "resource", "ü"]
values = st.recursive(
    st.none() | st.booleans() | LONGS | st.sampled_from([2**70, 1.5, 7.0]) | TEXTS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(NAMES), inner),
    max_leaves=8,
)
objects = st.dictionaries(st.sampled_from(NAMES), values, min_size=1)


def paths_in(value, path=()):
    if path:
        yield ".".join(path)
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from paths_in(inner, (*path, str(key)))


@settings(max_examples=100)
@given(st.lists(objects, min_size=1, max_size=3), st.data())
def test_any_objects_give_the_same_events_and_none_is_declined(documents, data):
    both = Both("JSON", "{}", **data.draw(flags_among([*paths_in(documents[0])])))
    for document in documents:
        both.agree_on(json.dumps(document, ensure_ascii=data.draw(st.booleans())).encode())
    assert both.declined == 0


@given(objects, st.data())
def test_damage_is_declined_unless_it_lies_in_a_value_that_is_not_wanted(document, data):
    path = Path(data.draw(st.sampled_from([*paths_in(document)])))
    reader = JsonReader(1, [Wanted(0, path, NAME)])
    text = data.draw(damaged(json.dumps(document).encode()))
    if not reader.read(text, 0):
        return
    try:
        whole = parse_json(text)
    except Unreadable:
        whole = json.loads(text.decode("utf-8", "replace"))
    assert reader.values == [path.find([whole])]


class ByLayout:
    """A reader of layouts beside the parser that it stands in for."""

    def __init__(self, **flags):
        self._fields = fields = MessageSettings(**flags).new_fields()
        self._parser, inner = (JsonReader(fields.slots(), fields.wanted()) for _ in range(2))
        self._reader = LayoutReader(inner, fields.wanted())

    def _outcome(self, reader, text):
        record = FakeRecord(text, b"key")
        return reader.read(text, 0) and outcome(
            lambda: self._fields.complete(reader.values, record)
        )

    def agree_on(self, text):
        assert self._outcome(self._reader, text) == self._outcome(self._parser, text)

    def knows(self, text):
        return self._reader._match(text, 0) is not None


SCALARS = [
    *(
        b"null",
        b"true",
        b"false",
        b"0",
        b"-7",
        b"17",
        b"1.50",
        b"7.0",
        b"1e3",
        b"9" * 18,
        b"9" * 30,
    ),
    *(b'""', b'"a"', b'"order-0000000017"', '"größer als acht"'.encode(), b'"a\\"b"', b'"\\u00fc"'),
    *(b'"2024-03-01T10:00:00.5+02:00"', b'"2024-02-30T10:00:00Z"', b'"#!]["', b'{"a":1}', b"[]"),
    *(b"01", b"1.", b"-", b".5", b"nul", b"tru", b"NaN", b'"\xff"', b'"a\nb"', b'"1234567\x1f"'),
]


def with_holes(value):
    if isinstance(value, dict):
        return {name: with_holes(member) for name, member in value.items()}
    return list(map(with_holes, value)) if isinstance(value, list) else "?"


@settings(max_examples=150)
@given(objects, st.sampled_from([{}, {"separators": (",", ":")}, {"indent": 1}]), st.data())
def test_any_values_in_a_known_layout_give_what_the_parser_finds(document, spacing, data):
    both = ByLayout(**data.draw(flags_among([*paths_in(document)])))
    layout = json.dumps(with_holes(document), ensure_ascii=False, **spacing).encode()
    both.agree_on(layout)
    pieces, chance = layout.split(b'"?"'), data.draw(st.randoms(use_true_random=True))
    for _ in range(40):
        values = [chance.choice(SCALARS if chance.random() < 0.3 else SCALARS[:14]) for _ in pieces]
        text = b"".join(map(bytes.__add__, pieces[:-1], values)) + pieces[-1]
        both.agree_on(text)
    both.agree_on(data.draw(damaged(text)))


def test_a_companys_messages_need_the_parser_once_for_each_layout():
    both = ByLayout(**{flag.replace("-", "_"): path for flag, path in company.PATHS.items()})
    texts = [text for _, text in company.messages(synthetic_events(60), "JSON")]
    texts[::3] = [text.replace(b'"source":', b'"tags":[1,"a"],"source":') for text in texts[::3]]
    known = []
    for text in texts:
        known.append(both.knows(text))
        both.agree_on(text)
        for size in range(0, len(text), 7):
            both.agree_on(text[:size])
    assert known == [False, False] + [True] * 58


def test_names_that_json_escapes_and_very_long_paths_are_still_read():
    deep = {"a": {"b": {"c": {"d.e": {"f": {"g": 7}}}}}}
    flags = {"case": "a.b.c.d.e.f.g", "timestamp": "=2024-03-01"}
    for name in ("plain", 'quo"ted'):
        event = Both("JSON", "{}", activity=name, **flags).agree_on(
            json.dumps(deep | {name: "x"}).encode()
        )
        assert (event["case_id"], event["activity"]) == ("7", "x")
