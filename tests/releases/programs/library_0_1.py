"""A program written against the library of 0.1.0. It prints what it sees, as JSON."""

import json

import livemap

MINUTE = 60_000_000
EVENTS = [(f"é{n % 23}", "abcdefgh"[n * n % 11 % 8], n * MINUTE, n % 17 == 0) for n in range(400)]
SETTINGS = [
    {"accuracy": 0.9},
    {"max_cases": 5},
    {"case_timeout": 20 * MINUTE, "end_activities": ["d"]},
    {"end_activities": "d", "grace": 5 * MINUTE},
    {"nodes": "resource"},
]


def use(policy, settings):
    first = livemap.Miner(policy, 14, **settings)
    first.observe_many(events=iter(EVENTS[:200]))
    first.observe("\ud800", "a", None)
    first.observe(case_id="", activity="b", timestamp=200 * MINUTE, end=False, resource="Sales")
    first.accept("1", "b", None, 200 * MINUTE, False, 201 * MINUTE)
    miner = livemap.Miner(policy=policy, budget=14, **settings)
    miner.load(first.dump())
    miner.observe_many(EVENTS[200:])
    waiting = miner.snapshot().waiting
    miner.flush()
    snapshot = miner.snapshot()
    assert isinstance(snapshot, livemap.Snapshot)
    return {
        "snapshot": snapshot.to_dict(),
        "counters": [waiting, miner.events, miner.late, miner.summary().open, miner.keeps_time],
        "settings": [miner.rules.policy, miner.rules.budget],
        "arcs": [(a.source, a.target, a.seconds and a.seconds.mean) for a in snapshot.arcs],
    }


def refusal(call):
    try:
        call()
    except ValueError as error:
        return str(error)


if __name__ == "__main__":
    seen = {
        "exports": dict.fromkeys(livemap.__all__, True),
        "maps": {name: [use(name, each) for each in SETTINGS] for name in livemap.POLICIES},
        "defaults": livemap.Miner().snapshot().to_dict(),
        "empty": livemap.Snapshot(name="orders").to_dict(),
        "refusals": [
            refusal(lambda: livemap.Miner(budget=2)),
            refusal(lambda: livemap.Miner().observe("1", "a", 10**19)),
        ],
    }
    print(json.dumps(seen))
