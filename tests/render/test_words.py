import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from livemap.core.results import Seconds
from livemap.render.formats import render
from livemap.render.graph.lettering import name_lines
from livemap.render.text.words import (
    duration,
    exact,
    marks,
    percent,
    share_words,
    statistic,
    visible,
)
from tests.render.maps import mined, orders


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


def test_a_time_from_the_histogram_looks_like_an_estimate_unless_all_were_equal():
    varied = Seconds(mean=44_280, min=60, max=2e7, median=44_280, p95=10_627_200, total=90_000)
    texts = [statistic(varied, name) for name in ("mean", "median", "p95", "total")]
    assert texts == ["12.3 h", "≈12 h", "≈120 d", "25 h"]
    assert [statistic(varied, name, "≥") for name in ("mean", "total")] == ["≈12 h", "≥25 h"]
    assert statistic(Seconds(90, 90, 90, 90, 90, 180), "median") == "1.5 min"


def test_counts_that_may_have_lost_something_are_marked():
    whole, evicted = orders(), mined("abcdefgh", "abcdefgh", budget=8)
    dropped = replace(whole, accuracy_floor=0.9, cases=replace(whole.cases, dropped=3))
    assert marks(whole) == ("", "", "", "")
    assert marks(evicted) == ("≥", "≥", "≥", "≥")
    assert marks(dropped) == ("", "≥", "≈", "≈")
    assert marks(replace(whole, gaps=1, accuracy_floor=0.0)) == ("≥", "≈", "≈", "≈")
    assert marks(replace(whole, cases=replace(whole.cases, unfollowed_steps=1))).cases == "≥"
    for format in ("table", "dot"):
        assert ["≥" in render(each, format).decode() for each in (whole, evicted)] == [False, True]


def test_a_long_word_stays_whole_and_keeps_its_prefix():
    assert name_lines("A_PARTLYSUBMITTED", 10.5) == ["A_PARTLYSUBMITTED"]
    assert name_lines("aanname laboratoriumonderzoek", 10.5) == ["aanname", "laboratoriumonderzoek"]


def test_long_names_that_differ_at_the_end_differ_in_their_boxes():
    first, second = (name_lines("shop.orders.fulfilment " * 9 + end, 11.5) for end in "12")
    assert (len(first), first[-1][-1], second[-1][-1]) == (4, "1", "2")


def test_ids_that_differ_read_differently():
    ids = ["a b", "a\u200b b", "a\xa0b", "a\nb", r"a\nb", r"a\u200b b"]
    assert len({exact(each) for each in ids}) == len(ids)
    assert all(exact(each).isascii() for each in ids)


def test_a_share_has_one_mark():
    assert [share_words(share, "≈") for share in (0.0001, 0.5)] == ["<0.1%", "≈50%"]
