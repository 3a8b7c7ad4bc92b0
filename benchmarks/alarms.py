"""The backlog rule's false alarms, and how soon it finds a fault: python -m benchmarks.alarms.

The real logs are left out unless LIVEMAP_TEST_LOGS names them.
"""

import argparse
import math
import os
import random
import statistics
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from livemap.analyses.cases.backlog import LEARNING
from livemap.times.days import DAY, HOUR, WEEK
from tests.support.alarms import backlogs, snapshots_at
from tests.support.answers import true_events
from tests.support.needs import REAL_LOGS
from tests.support.offices import BEGIN, FIRMS, HOLIDAY, fault_begins, office_events

WEEKS = 7
FAULTY = ["around the clock", "office", "web shop, staff from 9 to 5", "small and slow"]
LOOKS = 300
PATIENCE = 30 * DAY


def alarms(events, times, **mining):
    return [backlogs(each) for each in snapshots_at(events, times, **mining)]


def healthy(name, seed):
    """The shares of time in alarm, while it learns and afterwards."""
    firm, times = FIRMS[name], range(BEGIN + HOUR, BEGIN + WEEKS * WEEK, HOUR)
    calendar = {"holidays": [HOLIDAY]} if firm.holiday else {}
    raised = list(map(bool, alarms(office_events(firm, WEEKS, seed), times, **calendar)))
    learnt = LEARNING // HOUR
    return statistics.fmean(raised[:learnt]), statistics.fmean(raised[learnt:])


def faulty(name, fault, seed):
    """The hours until it is raised, and the share of the rest of two weeks that it stays so."""
    begins = fault_begins(seed)
    times = range(begins + HOUR, begins + 2 * WEEK, HOUR)
    raised = list(map(bool, alarms(office_events(FIRMS[name], WEEKS, seed, [fault]), times)))
    if True not in raised:
        return math.inf, 0
    return raised.index(True) + 1, statistics.fmean(raised[raised.index(True) :])


def real(name):
    """The share of time in alarm, and how many of nine planted stalls of each size are found."""
    events = true_events(name)
    first, last = events[0][2], events[-1][2]
    times = range(first, last, (last - first) // LOOKS)
    found = [statistics.fmean(map(bool, alarms(events, times)))]
    busiest = [name for name, _ in Counter(e[1] for e in events if not e[3]).most_common(3)]
    for share in (1, 0.2):
        onsets = (events[len(events) * tenth // 10][2] for tenth in (4, 5, 6))
        found.append(sum(finds(events, at, onset, share) for onset in onsets for at in busiest))
    return found


def finds(events, activity, onset, share):
    """Whether it is raised there within 30 days, on a day on which the true log raises nothing."""
    chance, stuck, kept = random.Random(onset), set(), []
    events = [event for event in events if event[2] < onset + PATIENCE]
    for event in events:
        if event[0] not in stuck:
            kept.append(event)
            if event[1] == activity and event[2] >= onset and chance.random() < share:
                stuck.add(event[0])
    times = range(onset + DAY, onset + PATIENCE + 1, DAY)
    pairs = zip(alarms(kept, times), alarms(events, times), strict=True)
    return any(activity in stalled and activity not in true for stalled, true in pairs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="*", default=range(101, 106))
    seeds = parser.parse_args().seeds
    with ProcessPoolExecutor(2) as pool:
        print("Healthy: time in alarm while learning, and afterwards")
        for name in FIRMS if seeds else ():
            shares = zip(*pool.map(partial(healthy, name), seeds), strict=True)
            print(f"  {name}:", ", ".join(f"{statistics.fmean(each):.1%}" for each in shares))
        print("Faulty: the median hours until it is raised, and the time that it stays so")
        for name in FAULTY if seeds else ():
            for fault in ("stop", "partial", "slow"):
                hours, shares = zip(*pool.map(partial(faulty, name, fault), seeds), strict=True)
                delay, share = statistics.median(hours), statistics.fmean(shares)
                print(f"  {name}, {fault}: {delay} h, {share:.1%}")
        print("Real logs: time in alarm; full and partial stalls found, of 9")
        logs = REAL_LOGS if os.environ.get("LIVEMAP_TEST_LOGS") else []
        for name, (share, full, partly) in zip(logs, pool.map(real, logs), strict=True):
            print(f"  {name}: {share:.1%}; {full}, {partly}")


if __name__ == "__main__":
    main()
