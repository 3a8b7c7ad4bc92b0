"""Waiting cases, from whole cases and with no miner."""

import statistics
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from livemap.render.text.cases import queues


def iso(time):
    if time is None:
        return None
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=time)
    return moment.isoformat().replace("+00:00", "Z")


def open_cases(events, max_cases=None, case_timeout=None):
    """Each one's (activity, time) steps, least recently seen first; and the waits by activity."""
    cases, seen, waits, clock = {}, {}, defaultdict(list), None
    for case, activity, time, end in events:
        if time is not None and clock is None:
            seen = dict.fromkeys(seen, time)
        if time is not None and (clock is None or time > clock):
            clock = time
            for other in list(cases) if case_timeout else ():
                if clock - seen[other] > case_timeout:
                    del cases[other]
        steps = [*cases.pop(case, []), (activity, time)]
        for (last, before), _ in pairwise(steps[-2:]):
            if None not in (before, time) and time >= before:
                waits[last].append(time - before)
        if not end:
            cases[case], seen[case] = steps, clock
        if max_cases and len(cases) > max_cases:
            del cases[next(iter(cases))]
    return cases, waits, clock


def assert_waiting(snapshot, events, **mining):
    """The snapshot's queues are those of these events."""
    cases, waits, now = open_cases(events, **mining)
    times = defaultdict(list)
    for *_, (activity, time) in cases.values():
        times[activity].append(time)
    got = {queue.name: queue for queue in queues(snapshot)}
    assert {name: queue.open for name, queue in got.items()} == {
        a: len(t) for a, t in times.items()
    }
    assert snapshot.cases.as_of == iso(now)
    for name, queue in got.items():
        timed = [time for time in times[name] if time is not None]
        assert queue.open_since == iso(min(timed, default=None))
        if not waits[name]:
            assert (queue.overdue_after, queue.overdue) == (None, None if now is None else 0)
            continue
        left = waits[name] * (2 if len(waits[name]) == 1 else 1)
        p95 = statistics.quantiles(left, n=20, method="inclusive")[-1]
        assert queue.overdue_after == pytest.approx(p95 / 1e6, rel=0.04)
        assert queue.overdue == sum(now - time > round(queue.overdue_after * 1e6) for time in timed)
    assert (snapshot.cases.overdue or 0) == sum(queue.overdue or 0 for queue in got.values())


def longest_waiting(events, activity=None, **mining):
    """As /api/cases lists them."""
    listed = [
        {
            "case_id": case,
            "activity": steps[-1][0],
            "since": iso(steps[-1][1]),
            "started": iso(steps[0][1]),
            "path": [name for name, _ in steps],
            "path_cut": False,
            "running": False,
        }
        for case, steps in sorted(
            open_cases(events, **mining)[0].items(),
            key=lambda item: (item[1][-1][1] is None, item[1][-1][1]),
        )
    ]
    return [case for case in listed if activity in (None, case["activity"])]
