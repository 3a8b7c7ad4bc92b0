"""The quick reader of JSON, held to the general one."""

import json

from hypothesis import given, settings
from hypothesis import strategies as st

from livemap.errors import Unreadable
from livemap.messages.json.documents import parse_json
from livemap.messages.json.quick import JsonReader
from livemap.messages.paths import Path
from livemap.messages.quick import NAME, Wanted
from tests.messages.outcomes import LONGS, TEXTS, Both, damaged, flags_among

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


def test_names_that_json_escapes_and_very_long_paths_are_still_read():
    deep = {"a": {"b": {"c": {"d.e": {"f": {"g": 7}}}}}}
    flags = {"case": "a.b.c.d.e.f.g", "timestamp": "=2024-03-01"}
    for name in ("plain", 'quo"ted'):
        event = Both("JSON", "{}", activity=name, **flags).agree_on(
            json.dumps(deep | {name: "x"}).encode()
        )
        assert (event["case_id"], event["activity"]) == ("7", "x")
