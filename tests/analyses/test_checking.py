"""Checking rules: against a naive checker, and the moments at which a violation is certain."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap import Miner, RuleChecks
from livemap.core.judge import Evidence
from livemap.mining.provisional import provisional
from tests.analyses.streams import SECOND, streams
from tests.core.test_against_model import restored
from tests.support.declare import BINARY, COUNTED, ONLY_CHECKED, UNARY, line_of, traces_of, verdict

RULES = [
    (template, names, window and tuple(SECOND * each for each in window))
    for window in (None, (0, 0), (0, 6), (3, 20))
    for templates, names in ((UNARY + COUNTED, "a"), (BINARY + ONLY_CHECKED, "ab"), (BINARY, "ca"))
    for template in templates
]
LINES = [line_of(*rule) for rule in RULES]
DEADLINE = "a -> b | c within 10s"


class Checked:
    def __init__(self, *rules, **mining):
        self.found = []
        self.options = {"analyses": [RuleChecks(rules, self.found.append)], **mining}
        self.miner = Miner(**self.options)

    def see(self, *events):
        """Each is `case activity second`, with `.` after it for an end."""
        for case, activity, second in map(str.split, events):
            time = None if second[0] == "-" else int(second.rstrip(".")) * SECOND
            self.miner.observe(case, activity, time, second.endswith("."))
        return self

    def counts(self):
        return [
            (c.fulfilled, c.violated, c.pending, c.unknown) for c in self.miner.snapshot().checks
        ]

    def violations(self):
        return [(v.case.decode(), v.time / SECOND, v.presumed) for v in self.found]


def in_order(events):
    """With a time for each, and an end for every case."""
    events = sorted((e for e in events if e[2] is not None), key=lambda event: event[2])
    last = {event[0]: place for place, event in enumerate(events)}
    return [(*event[:3], event[3] or last[event[0]] == n) for n, event in enumerate(events)]


@settings(max_examples=40)
@given(streams(cases="1234").map(in_order))
def test_every_template_with_and_without_times(events):
    checked = Checked(*LINES)
    checked.miner.observe_many(events)
    for (template, names, window), line, got in zip(RULES, LINES, checked.counts(), strict=True):
        verdicts = [(case, verdict(template, names, t, window)) for case, t in traces_of(events)]
        broken = Counter(case for case, holds in verdicts if holds is False)
        assert got == (sum(holds is True for _, holds in verdicts), broken.total(), 0, 0), line
        assert Counter(v.case.decode() for v in checked.found if v.rule.text == line) == broken
    assert len({violation.id for violation in checked.found}) == len(checked.found)


@settings(max_examples=25)
@given(streams(cases="1234").map(in_order))
def test_a_dropped_case_is_never_accused(events):
    tight, ample = Checked(*LINES, max_cases=2), Checked(*LINES)
    for each in (tight, ample):
        each.miner.observe_many(events)
    assert {(v.rule, v.case) for v in tight.found} <= {(v.rule, v.case) for v in ample.found}


@settings(max_examples=25)
@given(streams().map(in_order), st.sampled_from([None, 9 * SECOND]), st.integers(1, 30))
def test_provisional_violations_are_what_the_clock_would_find_and_change_nothing(
    events, grace, ahead
):
    events = events[: len(events) * 2 // 3]
    checked = Checked(DEADLINE, LINES[-12], "Precedence[c, a]", grace=grace, case_timeout=None)
    checked.miner.observe_many(events)
    until, before = (events[-1][2] if events else 0) + ahead * SECOND, checked.miner.dump()
    checked.found.clear()
    early = provisional(checked.miner, Evidence(), until + (grace or 0)).violations
    assert (checked.miner.dump(), checked.found) == (before, [])
    checked.miner.observe("other", "z", until)
    checked.miner.flush()
    assert sorted((v.id, v.time) for v in early) == sorted((v.id, v.time) for v in checked.found)


def test_a_deadline_is_due_before_the_event_that_passes_it_and_nothing_retracts_it():
    checked = Checked(DEADLINE).see("1 a 0", "2 a 0", "3 a 1", "1 c 10")
    assert (checked.counts(), checked.violations()) == ([(0, 0, 3, 0)], [])
    checked.see("2 b 11", "1 z 11.")
    assert (checked.counts(), checked.violations()) == ([(1, 1, 1, 0)], [("2", 10, False)])
    checked.see("4 z 12", "3 b 5.", "2 b 5.")
    assert checked.counts() == [(1, 2, 0, 0)]


def test_a_time_out_is_only_presumed_and_waits_for_the_deadline():
    checked = Checked(DEADLINE, "Response[a, b]", case_timeout=2 * SECOND)
    checked.see("1 a 0", "2 a 0", "3 z 5")
    assert checked.counts() == [(0, 0, 2, 0), (0, 2, 0, 0)]
    checked.miner = restored(checked.miner, **checked.options)
    checked.see("1 c 9", "3 z 11")
    assert checked.counts()[0] == (1, 1, 0, 0)
    assert checked.violations() == [("1", 5, True), ("2", 5, True), ("2", 10, True)]


def test_what_cannot_be_known_is_unknown():
    checked = Checked(DEADLINE).see("untimed a -", "late a 0", "late b -", "gap a 1")
    checked.miner.note_gap()
    checked.see("gap z 50.", "untimed z 50.")
    assert (checked.counts(), checked.found) == ([(0, 0, 0, 3)], [])


def test_an_id_is_whole_again_once_the_rest_of_its_dropped_case_has_ended():
    checked = Checked(DEADLINE, max_cases=1).see("1 a 0", "2 z 0.", "3 z 1", "3 z 1.", "1 a 2.")
    assert checked.counts() == [(0, 0, 0, 2)]
    assert checked.see("1 a 3.").counts() == [(0, 1, 0, 2)]


@pytest.mark.parametrize(("between", "counts"), [([], (1, 0, 0, 0)), (["1 x 6"], (0, 1, 0, 0))])
def test_after_a_time_out_only_the_very_next_event_meets_a_chain(between, counts):
    checked = Checked("Chain Response[a, b] | | |0,10,s", case_timeout=2 * SECOND)
    assert checked.see("1 a 0", "2 z 5", *between, "1 b 7", "2 z 20").counts() == [counts]


def test_a_clock_that_one_wrong_time_has_moved_is_named():
    checked = Checked(DEADLINE).see("typo z 31536000", *(f"{n} z {n}" for n in range(99)))
    assert checked.miner.snapshot().warnings == []
    checked.miner = restored(checked.miner, **checked.options)
    (warning,) = checked.see("1 a 100").miner.snapshot().warnings
    assert (warning.code, "1971-01-01" in warning.message) == ("clock_ahead", True)


def test_unchanged_rules_keep_their_counts_and_a_new_one_begins_with_new_cases():
    old = Checked(DEADLINE, "Init[z]").see("1 a 0", "1 b 1.", "2 a 2")
    new = Checked("Absence[b]", "a->c|b within 10s")
    new.miner = restored(old.miner, **new.options)
    new.see("2 b 3.", "3 b 3")
    assert new.counts() == [(0, 1, 0, 1), (2, 0, 0, 0)]


def test_an_activity_that_is_never_seen_is_named():
    assert Checked(DEADLINE).see("1 a 0", "1 c 1").miner.snapshot().checks[0].unseen == ["b"]


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ("Init[b]", "“b” was not first: “a” came"),
        ("Absence2[a]", "“a” came twice"),
        ("Alternate Response[a, b]", "no “b” came after “a”: it came again first"),
        ("Not Response[c, a] | | |0,1,m", "“a” came within 1 min after “c”"),
        ("Existence[b]", "no “b” came: the case ended"),
    ],
)
def test_the_reason_is_in_words(rule, reason):
    (violation,) = Checked(rule).see("1 a 0", "1 c 1", "1 a 2.").found
    assert violation.to_dict()["reason"] == reason
