"""Each step's time comes back exactly, whatever the times, the limit and the restores."""

from hypothesis import given
from hypothesis import strategies as st

from livemap import CaseAnalysis, Miner
from livemap.analyses.analysis import iso_time
from livemap.analyses.cases.waiting import UsualTimes
from livemap.core.limits import MAX_TIME, MIN_TIME, NO_TIME
from livemap.mining.cases.records import CaseRecords
from tests.core.test_against_model import restored

units = st.sampled_from([1, 1000, 10**6, 60 * 10**6])
times = st.one_of(
    st.none(),
    st.builds(lambda n, unit: n * unit, st.integers(-(10**5), 10**5), units),
    st.sampled_from([MIN_TIME, MAX_TIME]),
)


def look_up(miner, case):
    return CaseRecords(miner, UsualTimes([], []), NO_TIME).whole(miner.cases.find(case.encode()))


@given(
    st.lists(st.tuples(st.sampled_from("12"), times), max_size=40),
    st.integers(0, 25),
    st.integers(1, 9),
)
def test_a_cases_steps_have_their_times_and_a_long_path_says_what_it_lacks(events, limit, every):
    options = {"analyses": [CaseAnalysis(max_path=limit)]}
    miner, right = Miner(**options), {}
    for place, (case, time) in enumerate(events):
        if place % every == 0:
            miner = restored(miner, **options)
        miner.judge.believe(NO_TIME if time is None else time)
        miner.take(
            case.encode(), f"s{place}", None, NO_TIME if time is None else time, False, MAX_TIME
        )
        right.setdefault(case, []).append((f"s{place}", None if time is None else iso_time(time)))
    for case, steps in right.items():
        found = look_up(miner, case)
        assert [(it.activity, it.at) for it in found.steps] == steps[:limit] + steps[limit:][-1:]
        assert (found.left_out, found.path_cut) == (len(steps[limit:]), len(steps) > limit)


def test_steps_from_before_times_were_kept_have_none():
    miner = Miner(analyses=[CaseAnalysis(hide_case_ids=True)])
    miner.observe_many([("1", "a", 0, False), ("1", "b", 10**6, False)])
    miner = restored(miner, analyses=[CaseAnalysis()])
    miner.observe("1", "c", 2 * 10**6)
    assert [step.at for step in look_up(miner, "1").steps] == [
        None,
        *map(iso_time, (10**6, 2 * 10**6)),
    ]
