"""Names, ids and paths keep to budgets in bytes, and the map says what that has cost."""

import random
from collections import Counter
from functools import cache

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from livemap import CaseAnalysis, DeclareAnalysis, HistoryAnalysis, Miner, RuleChecks
from livemap.analyses.cases.tallies import TallyCache, TallySum
from livemap.core.event import Event, event_of
from livemap.core.limits import FEWEST_BYTES, MAX_TIME, MAX_WAITING_BYTES
from livemap.core.miner import PartitionMiner
from livemap.core.names import UNNAMED_NAME
from livemap.core.reorder import ReorderBuffer
from livemap.core.state import MinerState
from livemap.settings import MiningSettings
from livemap.wire.chunks import split
from livemap.wire.stored import Checkpoint, Progress, Shard
from tests.support.maps import SECOND, arcs

START = 1_700_000_000 * SECOND
TIGHT = {"name_bytes": FEWEST_BYTES, "case_bytes": FEWEST_BYTES}


def analyses():
    rules = RuleChecks(["Pay -> Ship within 5s"])
    return [CaseAnalysis(top_variants=1000), HistoryAnalysis(), DeclareAnalysis(), rules]


@cache
def text(number, length=1020):
    return random.Random(number).randbytes(length // 2).hex()


def flood(numbers, name=text):
    return [(f"c{n // 3}", name(n), START + n * SECOND, n % 3 == 2) for n in numbers]


def codes(snapshot):
    return [warning.code for warning in snapshot.warnings]


def stored_size(record):
    return len(msgspec.msgpack.encode(record))


@pytest.mark.parametrize("name", [text, lambda n: "🙂" + text(n), lambda n: f"step {n:05}"])
@pytest.mark.parametrize("policy", ["lfu", "lfu-lanes"])
def test_ever_new_names_stay_within_their_bytes(name, policy):
    miner, sizes = Miner(policy, analyses=analyses(), **TIGHT), []
    for numbers in (range(900), range(900, 1800)):
        miner.observe_many(flood(numbers, name))
        state = miner.dump()
        assert len(state.event_sample) <= 16_384  # It takes longer than this to fill.
        sizes.append((stored_size(state) - len(state.event_sample), stored_size(miner.summary())))
        assert miner.cases.names.in_map + miner.cases.names.lent <= FEWEST_BYTES
    assert sizes[1] == pytest.approx(sizes[0], rel=0.1)
    snapshot = miner.snapshot()
    assert (snapshot.events, snapshot.cases.ended) == (1800, 600)
    assert snapshot.cases.seconds.mean == miner.snapshot("1970").cases.seconds.mean == 2
    assert codes(snapshot) == ["too_many_names"]
    assert "--activity" in snapshot.warnings[0].message


def test_a_true_new_step_gets_in_after_a_flood():
    miner = Miner(analyses=analyses(), **TIGHT)
    miner.observe_many(flood(range(300)))
    later = START + 3600 * SECOND
    for case in range(100):
        miner.observe(f"order {case}", "Pack", later + case * SECOND)
        miner.observe(f"order {case}", "Label", later + case * SECOND, end=True)
    assert 90 <= arcs(miner.snapshot())["Pack", "Label"] <= 100
    assert 90 <= arcs(miner.snapshot("1970"))["Pack", "Label"] <= 100
    assert miner.snapshot().variants.top[0].path == ["Pack", "Label"]


def test_a_case_at_a_name_that_was_not_kept_still_waits_and_is_held_to_its_rules():
    miner = Miner(analyses=analyses(), **TIGHT)
    miner.observe_many(flood(range(300)))
    miner.observe("late", "Pay", START + 300 * SECOND)
    miner.observe("late", text(-1000), START + 310 * SECOND)
    [case] = miner.waiting_cases()
    assert (case.activity, case.path, case.path_cut) == (UNNAMED_NAME, ["Pay"], True)
    assert miner.snapshot().checks[0].violated == 1


def _events(steps):
    names = ["Pay", "Ship", *(text(n, 9000) for n in range(12))]
    return [
        ("c" * 9 * case, names[name], START + n * SECOND, end)
        for n, (case, name, end) in enumerate(steps)
    ]


def steps(cases):
    step = st.tuples(st.integers(1, cases), st.integers(0, 13), st.sampled_from([0, 0, 0, 1]))
    return st.lists(step, min_size=30, max_size=60).map(
        lambda found: _events([(case, name, bool(end)) for case, name, end in found])
    )


def variants(snapshot):
    return Counter({tuple(variant.path): variant.count for variant in snapshot.variants.top})


@settings(max_examples=25)
@given(steps(cases=4))
def test_short_of_bytes_for_names_it_never_overstates(events):
    whole, part = Miner(analyses=analyses()), Miner(analyses=analyses(), name_bytes=FEWEST_BYTES)
    whole.observe_many(events)
    part.observe_many(events)
    for period in ((), ("1970",)):
        true, held = (Counter(arcs(miner.snapshot(*period))) for miner in (whole, part))
        assert held <= true
        assert part.snapshot(*period).accuracy == (held.total() / true.total() if true else 1)
    true, held = variants(whole.snapshot()), variants(part.snapshot())
    assert held <= true
    assert part.snapshot().variants.accuracy == (held.total() / true.total() if true else 1)
    assert part.snapshot().checks[0].violated == whole.snapshot().checks[0].violated


@settings(max_examples=25)
@given(steps(cases=7), st.integers(1, 9))
def test_short_of_bytes_it_is_the_same_through_any_restores(events, every):
    tight = replace(Miner(**TIGHT).settings, case_bytes=300)
    straight = PartitionMiner(tight, {each.name: each.tracker for each in analyses()})
    broken = straight.blank()
    for number, (case, activity, time, end) in enumerate(events):
        for miner in (straight, broken):
            miner.process(event_of(case, activity, time, None, end), MAX_TIME)
        if number % every == 0:
            stored, broken = msgspec.msgpack.encode(broken.dump()), broken.blank()
            broken.load(msgspec.msgpack.decode(stored, type=MinerState))
    assert broken.dump() == straight.dump()


@pytest.mark.parametrize(("id_length", "length", "fit"), [(1024, 1, 64), (6, 250, 71)])
def test_long_ids_or_paths_drop_the_longest_idle_cases(id_length, length, fit):
    miner = Miner(analyses=[CaseAnalysis()], **TIGHT)
    for case in range(110):
        times = range(START + case * SECOND, START + case * SECOND + length)
        miner.observe_many((text(case, id_length), "Pay", time, False) for time in times)
    snapshot = miner.snapshot()
    assert (snapshot.cases.open, snapshot.cases.dropped) == (fit, 110 - fit)
    assert miner.waiting_cases()[0].case_id == text(110 - fit, id_length)
    assert codes(snapshot) == ["cases_too_large"]
    assert "--case-bytes" in snapshot.warnings[0].message


def test_variants_give_way_when_their_steps_are_too_many():
    names = Miner().cases.names
    cache, step = TallyCache(100, names), names.hold_name("Pay")
    for length in (700_000, 700_001, 700_002):
        cache.count(bytes([step]) * length)
    assert [len(each.path) for each in TallySum([cache.dump()]).tallies] == [700_001, 700_002]


def test_a_shard_lists_fewer_cases_when_their_ids_are_long():
    miner = Miner(analyses=[CaseAnalysis()])
    for n in range(600):
        miner.observe(f"{n:04}" + "🙂" * 1020, f"step {n % 20}", START + n * SECOND)
    assert stored_size(miner.summary()) < 2_100_000
    listed = [int(case.case_id[:4]) for case in miner.waiting_cases()]
    assert listed == list(range(24))


def test_the_reorder_buffer_lets_the_earliest_go_when_its_text_is_too_much():
    buffer, name = ReorderBuffer(3600 * SECOND), "x" * (MAX_WAITING_BYTES // 3)
    released = []
    for n in range(5):
        buffer.hold(Event(b"1", name, START + n, None, False), n, START + n)
        released += filter(None, [buffer.release(False)])
    assert [event.time - START for event in released] == [0, 1, 2]


def test_a_long_name_is_stored_once():
    miner = Miner(analyses=analyses())
    miner.observe_many((*event[:3], False) for event in flood(range(600)))
    progress = Progress(topic="t", topic_id="", partition=0, partitions=1)
    entropy = 600 * 1020 // 2
    for record in (Shard(progress, {}, miner.summary(), []), Checkpoint(progress, miner.dump())):
        assert stored_size(record) > 5 * entropy
        assert len(split(record, 10**9)[0].data) < 1.2 * entropy


def test_the_budgets_are_written_with_units_and_grow_with_those_in_entries():
    mining = MiningSettings(name_bytes="2MB", case_bytes="1GiB").new_miner().settings
    assert (mining.name_bytes, mining.case_bytes) == (2_000_000, 2**30)
    assert [Miner(budget=n).cases.names.map_budget for n in (3, 10**6)] == [4 * 10**6, 4 * 10**8]
    with pytest.raises(ValueError, match="100"):
        MiningSettings(name_bytes="16")
    with pytest.raises(ValueError, match="case_bytes must be at least 100,000, not 16"):
        Miner(case_bytes=16)
