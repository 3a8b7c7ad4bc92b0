"""The story, and what the analyses make of it."""

import zlib
from collections import Counter
from functools import cache
from itertools import islice, pairwise

import pytest

from livemap.mining.merge import merge
from livemap.settings import MiningSettings
from livemap_producer import story
from livemap_producer.story import DEADLINE, HOUR, Story
from tests.support.maps import at, rows
from tests.support.needs import WHEEL_ONLY

STORY = Story(at("2026-03-04T00:00:00Z"))


def hours(count, since=0, of=STORY):
    return rows(islice(of.batches(since), count))


@cache
def history_and_an_hour():
    return hours(73)


def observe(miners, events, shift):
    for case, activity, time, end in events:
        miners[zlib.crc32(case.encode()) % len(miners)].observe(
            case, activity, time + shift, end=end
        )
    return merge([miner.summary() for miner in miners])


def test_it_differs_only_in_its_times_whenever_it_opens():
    other = Story(STORY.opening + 12_345_000_000)
    first, second = (
        [
            (case.rpartition("-")[2], activity, time - each.start, end)
            for case, activity, time, end in hours(3, of=each)
        ]
        for each in (STORY, other)
    )
    assert first == second
    assert first[0][2] == 0
    assert Story.of_case(hours(1, of=other)[-1][0]) == other


@WHEEL_ONLY
@pytest.mark.parametrize("hour_of_day", [0, 13.62])
def test_the_analyses_find_it(hour_of_day):
    shift, events = round(hour_of_day * HOUR), history_and_an_hour()
    miners = [MiningSettings(deadline=(DEADLINE,)).new_miner() for _ in range(4)]
    opened = observe(miners, [event for event in events if event[2] < STORY.opening], shift)
    assert (opened.warnings, opened.late, opened.accuracy) == ([], 0, 1)

    new_path, slowing, missing = opened.changes
    assert (missing.arcs[0].rule, missing.arcs[0].kind) == (DEADLINE, "worse")
    for change, age in ((new_path, story.PATH_APPEARS), (slowing, story.PICKING_SLOWS)):
        assert abs(at(change.at) - (STORY.opening + shift + age)) <= 2 * HOUR
    assert {arc.source for arc in new_path.arcs} == {"Check order"}
    assert (new_path.arcs[0].target, new_path.arcs[0].kind) == ("Verify address", "appeared")
    assert {(arc.target, arc.kind) for arc in slowing.arcs} == {("Pick items", "slower")}
    assert slowing.arcs[0].source == "Confirm order"

    pile, *others = sorted((a for a in opened.activities if a.backlog), key=lambda a: -a.overdue)
    assert {other.name for other in others} <= {arc.source for arc in slowing.arcs}
    assert (pile.name, pile.overdue > 50) == ("Receive order", True)

    later = observe(miners, [event for event in events if event[2] >= STORY.opening], shift)
    assert next(a for a in later.activities if a.name == pile.name).overdue > pile.overdue
    assert later.checks[0].violated - 20 > opened.checks[0].violated > 300


def test_it_goes_on_the_same_from_any_time():
    since = STORY.opening - HOUR // 3
    assert hours(2, since) == [event for event in history_and_an_hour() if event[2] >= since]


def test_a_year_on_it_still_moves_and_orders_still_end():
    since = STORY.opening + 365 * 24 * HOUR
    events = hours(story.LONGEST_ORDER // HOUR + 1, since)
    times = [time for _, _, time, _ in events]
    assert all(before <= after for before, after in pairwise(times))
    assert (times[-1] - times[0]) / len(times) < 2_000_000
    ends = Counter(case for case, _, _, end in events if end)
    assert {ends[case] for case, _, time, _ in events if time < since + HOUR} == {1}
    arrivals, departures = (
        Counter(e[1] for e in events)[a] for a in ("Receive order", "Check order")
    )
    assert arrivals < departures < 1.3 * arrivals
