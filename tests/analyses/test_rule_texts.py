"""Reading deadlines and .decl files, and writing the latter."""

import pytest

from livemap import DeclareAnalysis, Miner, RuleChecks
from livemap.analyses.rules.parsing import parse_deadline, parse_decl
from livemap.render.formats import render
from livemap.render.view import View
from livemap.settings import MiningSettings
from tests.analyses.test_discovery import of_traces

HOUR = 3_600_000_000


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Create Fine -> Send Fine | Payment within 1h", ("Create Fine", "Send Fine", "Payment")),
        ("a -> b within 30min 1800 seconds", ("a", "b")),
        (" a→b  WITHIN 60m", ("a", "b")),
        ("re-open -> pay within 30 days within 1h", ("re-open", "pay within 30 days")),
        ('"a -> b" -> "c|""d""" | e within 1h', ("a -> b", 'c|"d"', "e")),
    ],
)
def test_deadlines(text, names):
    rule = parse_deadline(text)
    assert (rule.activities, rule.min_gap, rule.max_gap) == (names, 0, HOUR)


@pytest.mark.parametrize(
    "text",
    [
        "a -> b",
        "a -> within 1h",
        "a -> b | within 1h",
        "a -> b -> c within 1h",
        "a | -> c within 1h",
        "a -> b within 2 working weeks",
        "a -> b within 1.5 working days",
        "a -> b within 5",
        "a -> b within 3 months",
        "a -> b within 3M",
        f"a -> {' | '.join(f'Step {n}' for n in range(50))} in 1h",
    ],
)
def test_a_deadline_that_cannot_be_read(text):
    with pytest.raises(ValueError, match=r"expected |needs a unit|could mean months|part of a day"):
        parse_deadline(text)


def test_a_file_as_other_tools_write_it():
    rules = parse_decl(
        "# a remark\r\nactivity Pay, late\nactivity Bill\nbind Bill: amount, org:group\n"
        "amount: integer between 0 and 9\n\nChain Response[Pay, late, Bill] | | |0.5,2,H\n"
        "Exactly1[Bill] | |\nnot co-existence[a,b]\nExistence[Bill] | |0,60,m\n"
    )
    assert [(r.template, r.activities, r.min_gap, r.max_gap) for r in rules] == [
        ("chain_response", ("Pay, late", "Bill"), HOUR // 2, 2 * HOUR),
        ("exactly_one", ("Bill",), 0, -1),
        ("not_co_existence", ("a", "b"), 0, -1),
        ("existence", ("Bill",), 0, HOUR),
    ]


def test_a_deadline_on_a_page_is_no_comment():
    rules = parse_decl("/pages\n/ a -> b within 1h\n//a -> b within 1h\n/cart -> /pay within 1h")
    assert [rule.activities for rule in rules] == [("/cart", "/pay")]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("Response[a, b] |A.amount > 5 | |", "condition on data: 'A.amount > 5'"),
        ("Sometimes[a, b] | | |", "no template 'Sometimes'"),
        ("Absence0[a] | |", "expected a count from 1"),
        ("Response[a] | | |", "expected two activities"),
        ("Response[a, b, c] | | |", "list them on `activity` lines"),
        ("Response[a, b] | | |0,5,w", "expected a time such as"),
        ("Response[a, b] | | |5,1,d", "no time is from 5 to 1"),
        ("Response: a, b", "expected a rule"),
    ],
)
def test_a_line_that_cannot_be_read_stops_the_start(tmp_path, line, reason):
    (tmp_path / "my.decl").write_text(f"activity a\n{line}\n", encoding="utf-8-sig")
    with pytest.raises(ValueError, match=r"my\.decl, line 2: ") as caught:
        MiningSettings(rules=tmp_path / "my.decl")
    assert reason in str(caught.value)


def test_what_is_found_can_be_loaded_and_gives_the_same_counts():
    a, b, c = "Pay, late", "# 発送: x", "a|b"
    events = of_traces([a, b], [a, b, c], [a, a, b], [b], [c])
    finder = Miner(analyses=[DeclareAnalysis(min_confidence=0.5)])
    finder.observe_many(events)
    text = render(finder.snapshot(), "decl", View(all_rules=True)).decode()
    checker = Miner(analyses=[RuleChecks(parse_decl(text))])
    checker.observe_many(events)
    assert [(c.fulfilled + c.violated, c.fulfilled) for c in checker.snapshot().checks] == [
        (r.activated, r.fulfilled) for r in finder.snapshot().declare.rules if c not in r.activities
    ]
    assert "cannot hold its names" in text


def test_a_rule_with_two_readings_is_written_as_a_comment():
    finder = Miner(analyses=[DeclareAnalysis()])
    finder.observe_many(of_traces(["a", "a, b", "b, c", "c"]))
    text = render(finder.snapshot(), "decl", View(all_rules=True)).decode()
    pairs = {rule.activities for rule in parse_decl(text)}
    assert ("a", "c") in pairs
    assert not pairs & {("a", "b, c"), ("a, b", "c")}
