"""Small streams with everything that makes an analysis hard: ties, disorder, no times, repeats."""

from hypothesis import strategies as st

SECOND = 1_000_000


def _timed(steps):
    time = 1000 * SECOND
    for case, activity, step, end in steps:
        time += (step or 0) * SECOND
        yield case, activity, None if step is None else time, end


def streams(cases="123456789", least=20, most=90):
    step = st.tuples(
        st.sampled_from(cases),
        st.sampled_from("aaabbcde"),
        st.sampled_from([None, -3, 0, 0, 1, 1, 2, 3, 5, 8, 40]),
        st.sampled_from([False] * 4 + [True]),
    )
    return st.lists(step, min_size=least, max_size=most).map(lambda steps: list(_timed(steps)))


minings = st.fixed_dictionaries(
    {
        "budget": st.sampled_from([3, 8, 1000]),
        "max_cases": st.sampled_from([3, 100]),
        "case_timeout": st.sampled_from([None, 30 * SECOND]),
    }
)
