"""A segment's own answers are those of its cases alone, and say what they lack."""

from decimal import Decimal

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap import CaseAnalysis, HistoryAnalysis, Miner, RuleChecks, SegmentAnalysis
from livemap.analyses.segments.attributes import parse_attribute, parse_attributes, parse_segment
from livemap.analyses.segments.numbers import as_cell, band_of, from_cell, next_band
from livemap.mining.merge import merge
from livemap.mining.questions import Panes, Question, answer
from livemap.times.days import DAY, HOUR, MINUTE
from tests.analyses.streams import SECOND, streams
from tests.core.test_against_model import restored
from tests.support import drifts
from tests.support.maps import arcs, codes

RULES = ["a -> b | c within 20s", "Precedence[b, c]", "Response[b, d]"]
AMOUNTS = {"1": 5, "2": 17, "3": 19.5, "4": 20, "5": 300, "6": -4, "7": 0, "8": 25}
endings = st.sampled_from(
    [
        {},
        {"case_timeout": 10 * SECOND},
        {"end_activities": "e", "after_end": "continue"},
        {"end_activities": "e", "reopen_activities": "d"},
        {"skip_repeats": True},
    ]
)


def analyses(rules=RULES, **segments):
    by = SegmentAnalysis("kind", "amount", **segments)
    return [CaseAnalysis(), HistoryAnalysis(), RuleChecks(rules), by]


def attributes_of(case):
    return {"kind": "odd" if int(case) % 2 else "even", "amount": AMOUNTS.get(case)}


def mined(events, attributes=attributes_of, **options):
    miner = Miner(**{"analyses": analyses()} | options)
    for event in events:
        miner.observe(*event, attributes=attributes(event[0]))
    return miner


def essentials(snapshot, cycle_times=True):
    cases = snapshot.cases
    return (
        [(arc.source, arc.target, arc.count, arc.seconds) for arc in snapshot.arcs],
        [(a.name, a.count, a.starts, a.ends, a.open, a.open_since) for a in snapshot.activities],
        (
            snapshot.events,
            snapshot.accuracy,
            cases.open,
            cases.ended,
            cycle_times and cases.seconds,
        ),
        [(c.fulfilled, c.violated, c.presumed, c.pending, c.unknown) for c in snapshot.checks],
    )


@settings(max_examples=120)
@given(
    streams(),
    endings,
    st.sampled_from(
        [
            (["kind=odd"], "13579"),
            (["amount>=20"], "458"),
            (["amount<20", "amount>=0"], "1237"),
            (["amount=10", "amount=(none)"], "239"),
        ]
    ),
    st.sampled_from([None, "1970-01-01T00:17Z"]),
    st.integers(1, 30),
)
def test_a_segment_is_its_cases_alone_through_any_restores(events, ending, asked, since, every):
    segment, cases = asked
    events = [(case, "a", 1000 * SECOND, False) for case in "123456789"] + events
    miner, alone = Miner(analyses=analyses(), **ending), Miner(analyses=analyses(), **ending)
    for index, event in enumerate(events):
        if index % every == 0:
            miner = restored(miner, analyses=analyses(), **ending)
        miner.observe(*event, attributes=attributes_of(event[0]))
        if event[0] in cases:
            alone.observe(*event)
        else:  # The others' events move the clock.
            alone.pass_time(miner.clock, True)
    own, right = miner.snapshot(since, segment=segment), alone.snapshot(since)
    assert essentials(own) == essentials(right)
    whole = miner.snapshot()
    assert sum(each.overdue for each in whole.segments[0].values) == whole.cases.overdue


def test_the_first_value_stays_and_a_late_one_counts_from_its_event_on():
    miner = Miner(analyses=analyses(["a -> b within 1s"]))
    steps = [("a", ""), ("b", None), ("c", "late"), ("d", "other"), ("e", None)]
    for place, (activity, kind) in enumerate(steps):
        miner.observe("1", activity, place * MINUTE, activity == "e", attributes={"kind": kind})
    own, [kind, _] = miner.snapshot(segment="kind=late"), miner.snapshot().segments
    assert arcs(own) == {("c", "d"): 1, ("d", "e"): 1}
    assert {each.name: each.count for each in own.activities} == {"c": 1, "d": 1, "e": 1}
    assert (own.cases.seconds.max, own.checks[0].violated) == (240, 1)
    assert (kind.late, kind.steps_without, codes(own)) == (1, 0.4, ["segment_late"])


@pytest.mark.parametrize(
    ("text", "band"),
    [
        *[("5499.9", "5000"), ("5", "5"), ("0.0375", "0.03"), ("-4500", "-5000"), ("0.00", "0")],
        *[("1e3", "1000"), ("1,234.5", "1000"), ("1.234,5", "1000"), ("12,5", "10"), ("007", "7")],
        *[
            ("1,500", None),
            ("12 €", None),
            ("-1\u202f500,125", "-2000"),
            ("12'999.5", "10000"),
            ("inf", None),
            ("1e999", None),
            ("٣", None),
            (".", None),
        ],
    ],
)
def test_a_number_is_cut_down_to_one_digit(text, band):
    assert band_of(text) == band


@given(st.decimals(-(10**6), 10**6, places=3).filter(bool))
def test_a_number_lies_in_its_band(number):
    lowest = Decimal(band_of(str(number)))
    assert lowest <= number < next_band(lowest)
    assert band_of(str(next_band(lowest))) == format(next_band(lowest).normalize(), "f")


@given(st.decimals(-(10**9), 10**9, places=6), st.integers(-14, 14), st.sampled_from("fe"))
def test_a_case_keeps_its_own_number(number, exponent, form):
    number = number.scaleb(exponent)
    assert Decimal(from_cell(as_cell(format(number, form)))) == number


def test_what_is_no_number_is_warned_of():
    given = {"1": "12 kg", "2": "NaN", "3": "7"}
    snapshot = mined(
        [(case, "a", 0, True) for case in given], lambda c: {"amount": given[c]}
    ).snapshot()
    assert (snapshot.segments[1].without, codes(snapshot)) == (2, ["not_a_number"])
    assert "In 1 events, 'amount' is no number" in snapshot.warnings[0].message


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *[("order.customer.region", "region"), (".region", "region"), ("@header.tenant", "tenant")],
        *[
            ("@topic", "topic"),
            ("No. of items", "No. of items"),
            ("a.x|b.y", "x"),
            ("a.x+b.y", "x+y"),
        ],
        *[("zone=geo.region", "zone"), ("plant==Leeds", "plant"), ("case:AMOUNT", "case:AMOUNT")],
    ],
)
def test_an_attribute_is_named_after_its_path(text, name):
    assert parse_attribute(text).name == name


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (parse_attribute, "=x", "expected PATH or NAME=PATH"),
        (parse_attribute, "a>b", "give NAME=PATH"),
        (parse_attributes, ["a.id", "b.id"], "two attributes are called 'id'"),
        *[
            (parse_segment, text, "expected NAME=VALUE")
            for text in ("a", "a>1", "a<=1", "a!=b", "a=")
        ],
        (parse_segment, "a>=many", "expected a number"),
    ],
)
def test_a_mistaken_spelling_is_refused(read, text, words):
    with pytest.raises(ValueError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("segment", "words"),
    [
        ("knid=odd", "Did you mean 'kind'. There are 'kind', 'amount'"),
        ("kind=Od", "is never 'Od'. Did you mean 'odd'. It has 'odd', 'even'"),
        ("kind>=1", "name it with --by-number"),
        ("amount>=17", "use amount>=10 or amount>=20"),
        ("amount=17", "amount=10 is those from there to under 20"),
        (["kind=odd", "amount<10"], "only one"),
    ],
)
def test_a_segment_that_there_is_not_gets_those_there_are(segment, words):
    with pytest.raises(ValueError, match=words):
        mined([(case, "a", 0, False) for case in "123"]).snapshot(segment=segment)


def test_an_id_stays_within_its_budget_and_a_common_value_still_gets_in():
    options = {"analyses": [SegmentAnalysis("kind")]}
    miner, sizes = Miner(**options), []
    for n in range(12_000):
        kind = "common" if n >= 1500 and n % 10 == 0 else f"id {n}"
        miner.observe(str(n), "a", n, attributes={"kind": kind})
        miner.observe(str(n - 5), "b", n, True) if n >= 5 else None
        if n % 4000 == 3999:
            miner = restored(miner, **options)
            sizes.append(len(msgspec.msgpack.encode(miner.summary())))
    whole, own = miner.snapshot(), miner.snapshot(segment="kind=common")
    [kind] = whole.segments
    assert (len(kind.values), codes(whole)) == (1001, ["too_many_values"])
    assert sum(each.open + each.ended for each in kind.values) == 12_000
    held = kind.values[0]
    assert held.value == "common"
    assert 800 < held.open + held.ended <= 1050 <= held.open + held.ended + held.missed < 1060
    assert (own.accuracy_floor < 0.9, "segment_missed" in codes(own)) == (True, True)
    assert sizes[2] < 1.2 * sizes[1]


def test_panes_widen_and_then_go_but_are_never_wrong():
    events = drifts.orders(600)
    options = {"analyses": analyses([], budget=60)}
    tight, ample = (mined(events, **each) for each in (options, {}))
    late = tight.snapshot("2024-03-20", segment="kind=odd")
    right = ample.snapshot(late.period.since, late.period.until, segment="kind=odd")
    assert late.events > 20
    assert arcs(late) == arcs(right)
    assert arcs(tight.snapshot(segment="kind=odd")) == arcs(ample.snapshot(segment="kind=odd"))
    assert "before_history" in codes(tight.snapshot("2024-03-02", segment="kind=odd"))


def test_an_attribute_that_is_added_later_says_what_it_lacks_and_rules_keep_their_counts():
    events = drifts.orders(60)
    rules = ["Order -> Ship within 2h", "Order -> Bill within 2h"]
    before = [CaseAnalysis(), HistoryAnalysis(), RuleChecks(rules), SegmentAnalysis("kind")]
    miner = mined(events[:150], analyses=before)
    counted = miner.snapshot("2024-03-01", segment="kind=odd").checks[1]
    miner = restored(miner, analyses=analyses(rules[1:]))
    assert counted.violated > 0
    assert miner.snapshot("2024-03-01", segment="kind=odd").checks == [counted]
    miner.observe("1", "Order", events[150][2], attributes={"amount": 3})
    assert codes(miner.snapshot(segment="amount>=1")) == ["segment_partial"]


def test_segments_are_compared_by_share_and_by_time_in_any_period():
    quick = [(f"{case}0", *rest) for case, *rest in drifts.orders(900, seed=1)]
    slow = [(f"{case}1", *rest) for case, *rest in drifts.orders(300, hours=3, audit=0.5)]
    parts = [mined(events).summary() for events in (quick, slow)]

    def differences(*question):
        found, _ = answer(merge(parts), Panes.of(parts), Question(*question, ("kind=odd",)))
        return {(arc.target, arc.kind) for arc in found.comparison.arcs if arc.source != "Express"}

    later = differences("2024-03-12", None, "rest")
    assert later == {("Ship", "slower"), ("Audit", "appeared"), ("Bill", "shrank")}
    assert differences("2024-03-12", None, "kind=even") == later
    assert differences(None, "2024-03-11", "rest") == set()
    assert ("Ship", "slower") in differences("2024-03-12", "2024-03-20", "previous")


def test_a_periods_counts_by_value_are_its_own():
    events = [
        (str(n), step, n * DAY + at * HOUR, at == 1)
        for n in range(4)
        for at, step in enumerate("ab")
    ]
    found = mined(events).snapshot("1970-01-02", "1970-01-03").segments[0]
    assert [(it.value, it.ended, it.checks[0].violated) for it in found.values] == [
        ("even", 0, 0),
        ("odd", 1, 1),
    ]
