"""Choosing whole cases, and saying when `--where` has cut some."""

import pytest

from tests.logs.samples import table, warnings

TRACES = {"1": "Open Pay", "2": "Open Check Pay", "3": "Open Check Reject", "4": "Open"}
LOG = table(
    [["case", "activity", "time", "desk"]]
    + [
        [case, name, f"2024-03-1{day}", "back" if name == "Check" or case == "4" else "front"]
        for case, trace in TRACES.items()
        for day, name in enumerate(trace.split())
    ]
)


@pytest.mark.parametrize(
    ("having", "not_having", "cases"),
    [
        (["Check"], [], "23"),
        (["Check", "Pay"], [], "2"),
        ([], ["Pay", "Reject"], "4"),
        (["Check"], ["Pay"], "3"),
    ],
)
def test_cases_are_kept_whole(read, caplog, having, not_having, cases):
    events = read(LOG, having=having, not_having=not_having)
    assert events == [event for event in read(LOG) if event.case in cases]
    assert f": {len(cases)} of 4" in caplog.text
    assert not warnings(caplog)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"having": ["pay"]}, "Did you mean 'Pay'? The activities are 'Open', 'Check', 'Pay', 'R"),
        ({"not_having": ["') OR ('"]}, "is not an activity. The activities are 'Open'"),
        ({"having": ["Pay", "Reject"]}, "--having 'Reject' leaves none of the 4 cases"),
    ],
)
def test_a_choice_that_cannot_be_meant_is_refused(refusal, options, message):
    assert message in refusal(LOG, **options)


def test_a_condition_that_cuts_cases_says_how_many(read, caplog):
    read(LOG, where=["case=1,2"])
    assert not warnings(caplog)
    assert len(read(LOG, where=["desk=front"])) == 6
    assert "--where cut 2 of the 3 cases that it kept" in warnings(caplog)
    assert "--having ACTIVITY" in warnings(caplog)
