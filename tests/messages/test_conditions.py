import pytest

from livemap.messages.conditions import parse_condition
from livemap.messages.elements import elements


@pytest.mark.parametrize(
    ("text", "kept", "dropped"),
    [
        ("op=c,u", ["c", "u", " u "], ["r", "C", "", None, "c,u"]),
        ("op != r, d", ["c", "", None], ["r", "d"]),
        ("deleted!=true", [False, "false", None, 1], [True, "true"]),
        ("code=200,1.5", [200, 200.0, "200", b"200", 1.5], [201, "200.0", [200]]),
        ("parent=", [None, ""], ["a", 0, "null"]),
        ("parent!=null", ["a", 0, ""], [None]),
        (r"step=Pick\, pack,a=b", ["Pick, pack", "a=b"], ["Pick", "pack"]),
    ],
)
def test_a_condition_compares_values_as_text(text, kept, dropped):
    condition = parse_condition(text)
    assert [value for value in kept + dropped if condition.holds(value)] == kept


@pytest.mark.parametrize("text", ["", "op", "=r", "!=r", "op==r", "size>=3", "size<=3", "a>3"])
def test_what_is_no_condition_is_refused(text):
    with pytest.raises(ValueError, match="expected PATH=VALUE"):
        parse_condition(text)


@pytest.mark.parametrize(
    ("document", "path", "expected"),
    [
        ({"records": [{"n": 1}, 2, None]}, "records", [{"n": 1}, 2, None]),
        ({"a": [{"b": [1, 2]}, {}, {"b": [[3], 4]}]}, "a.b", [1, 2, 3, 4]),
        ([{"n": 1}, [{"n": 2}]], ".", [{"n": 1}, {"n": 2}]),
        ({"n": 1}, ".", [{"n": 1}]),
        ({"a.b": [1]}, "a.b", [1]),
        ({"a": {"n": 1}}, ".a", [{"n": 1}]),
        ({"a": []}, "a.b", []),
        ({"a": None}, "a.b", []),
        ({"a": [{"c": 1}]}, "a.b", None),
        ({"a": 1}, "a.b", None),
    ],
)
def test_elements_are_found_through_nested_arrays(document, path, expected):
    assert elements(document, path) == expected
