"""Faults in one region, and false alarms among segments: python -m benchmarks.segment_alarms."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from livemap.times.days import DAY, HOUR, WEEK
from tests.support.alarms import backlogs, segment_backlogs, snapshots_at
from tests.support.offices import BEGIN, fault_begins
from tests.support.regions import analyses, regional_events

WEEKS = 7
FAULTS = [("islands", "stop"), ("city", "stop"), ("east", "partial"), ("islands", "slow")]
FAULTS += [("west", "slow"), ("south", "carrier")]


def healthy(seed):
    """The looks at which the whole has a backlog or a change, those at which a segment has, all."""
    events, attributes = regional_events(WEEKS, seed)
    times = range(BEGIN + HOUR, BEGIN + WEEKS * WEEK, 11 * HOUR)
    looks = [
        (
            bool(backlogs(it)),
            bool(segment_backlogs(it)),
            any(not change.segment for change in it.changes),
            any(change.segment for change in it.changes),
        )
        for it in snapshots_at(events, times, 2, analyses(), attributes)
    ]
    return [*map(sum, zip(*looks, strict=True)), len(looks)]


def faulty(region, fault, seed):
    """The days until the whole shows it, and until the region is named, or None."""
    events, attributes = regional_events(WEEKS, seed, **{region: fault})
    times = range(fault_begins(seed) + DAY, fault_begins(seed) + 15 * DAY, DAY)
    whole = named = None
    for day, it in enumerate(snapshots_at(events, times, 2, analyses(), attributes), 1):
        if backlogs(it) or any(not change.segment for change in it.changes):
            whole = whole or day
        firsts = {(a.outcome, a.about): a.segment for a in reversed(it.associations)}
        of_faults = [
            s for (outcome, _), s in firsts.items() if outcome in ("backlog", "slowed_arc")
        ]
        if f"region={region}" in [*of_faults, *(change.segment for change in it.changes)]:
            named = named or day
    return whole, named


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(101, 106))
    parser.add_argument("--processes", type=int, default=2)
    args = parser.parse_args()
    with ProcessPoolExecutor(args.processes) as pool:
        *alarms, looks = map(sum, zip(*pool.map(healthy, args.seeds), strict=True))
        print(f"Healthy, of {looks} looks")
        print("  with a backlog: the whole {}, any segment {}".format(*alarms[:2]))
        print("  with a change: the whole {}, any segment {}".format(*alarms[2:]))
        print("Faulty: the days until the whole shows it, and until the region is named")
        for region, fault in FAULTS:
            print(f"  {region}, {fault}:", *pool.map(partial(faulty, region, fault), args.seeds))


if __name__ == "__main__":
    main()
