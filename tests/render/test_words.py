import pytest
from hypothesis import given
from hypothesis import strategies as st

from livemap.render.words import duration, percent, visible


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0, "instant"),
        (1e-6, "<1 ms"),
        (0.25, "250 ms"),
        (0.9999, "1 s"),
        (59.99, "1 min"),
        (270, "4.5 min"),
        (3599, "1 h"),
        (129_600, "36 h"),
        (172_800, "2 d"),
        (10_400_000, "120 d"),
        (3.15576e11, "10,000 y"),
    ],
)
def test_a_duration_takes_its_natural_unit(seconds, text):
    assert duration(seconds) == text


@pytest.mark.parametrize(
    ("share", "text"),
    [(0, "0%"), (1e-9, "<0.1%"), (0.5, "50%"), (0.8764, "87.6%"), (0.99999, "99.9%"), (1, "100%")],
)
def test_a_share_is_never_rounded_to_all_or_nothing(share, text):
    assert percent(share) == text


@given(st.text(st.characters(categories=["Cc", "Cf", "Cs", "L", "Z"])))
def test_a_visible_name_is_one_line_that_survives_stripping(name):
    line = visible(name)
    assert line.encode().decode().strip().splitlines() == [line]
    assert "\x1b" not in line


def test_ordinary_names_are_left_alone():
    for name in ["Prüfung 2", "受付", "a\\b", "می\u200cروم"]:
        assert visible(name) == name
