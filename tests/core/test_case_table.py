"""The packed case table against a plain dictionary."""

import tracemalloc
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap import Miner
from livemap.core.case_index import NO_CASE
from livemap.core.cases import CaseTable
from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.core.names import ActivityNames

# Some ids are prefixes of others, across the borders of the words that they are packed into.
ids = st.text("a\0", max_size=18) | st.text(max_size=40) | st.text(min_size=300, max_size=400)
ACTIONS = ["event"] * 8 + ["close"] * 3 + ["close oldest", "restore"]


@st.composite
def histories(draw):
    known = draw(st.lists(ids.map(str.encode), min_size=1, max_size=40, unique=True))
    step = st.tuples(
        st.sampled_from(ACTIONS),
        st.sampled_from(known),
        st.sampled_from("abc発"),
        st.integers(MIN_TIME, MAX_TIME),
    )
    return known, draw(st.lists(step, min_size=30, max_size=150))


def new_table():
    table = CaseTable(ActivityNames())
    return table, table.add_column(initial=-7)


@settings(max_examples=120)
@given(histories())
def test_it_holds_what_a_dictionary_does(history):
    (known, steps), (table, visits), model = history, new_table(), {}
    for clock, (action, case_id, activity, time) in enumerate(steps):
        case = table.find(case_id)
        if action == "event":
            case = table.open(case_id) if case == NO_CASE else case
            number = table.names.hold_name(activity)
            table.update(case, number, time, clock)
            table.names.release(number)
            visits.values[case] += 1
            model[case_id] = (activity, time, clock, model.pop(case_id, [-7])[-1] + 1)
        elif action == "close" and case != NO_CASE:
            table.close(case)
            del model[case_id]
        elif action == "close oldest" and model:
            table.close(table.oldest)
            del model[next(iter(model))]
        elif action == "restore":
            state, column = table.dump(), table.dump_column(visits)
            table, visits = new_table()
            table.load(state)
            table.load_column(visits, column)
        assert [each for each in known if table.find(each) != NO_CASE] == [
            each for each in known if each in model
        ]

    columns = (table.time, table.seen, visits)
    assert [
        (table.id_of(case), (table.last_activity(case), *(c.values[case] for c in columns)))
        for case in table.in_order()
    ] == list(model.items())
    assert all(table.id_of(table.find(case_id)) == case_id for case_id in model)
    assert (table.size(), table.recent_ids(3)) == (len(model), list(model)[::-1][:3])
    assert len(table.names) == len({activity for activity, *_ in model.values()})


def test_a_column_can_be_added_to_a_table_in_use():
    table, _ = new_table()
    case = table.open(b"1")
    assert table.add_column(initial=5).values[case] == 5


@pytest.mark.parametrize("way_out", [{"max_cases": 200}, {"case_timeout": 400}])
def test_endless_churn_takes_no_more_memory(way_out):
    miner, numbers = Miner(budget=50, **way_out), count()

    def churn(events):
        for _ in range(events):
            n = next(numbers)
            miner.observe(f"{n // 2:0{n // 2 % 40}}", f"step {n}", n, n % 10 == 9)
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        settled, later = churn(4000), churn(12_000)
    finally:
        tracemalloc.stop()
    assert later - settled < 4096
    assert len(miner.cases.names) <= 50 + miner.cases.size()
