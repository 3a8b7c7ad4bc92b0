"""The miner alone: against other miners, and against itself under eviction."""

import gc
import json
import random
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.harness import FIRST_RELEASE, LAST_RELEASE, RIVALS, RIVALS_PYTHON, medians
from livemap import POLICIES, Miner
from tests.support.answers import expected
from tests.support.maps import arcs, real_events, true_counts
from tests.support.needs import REAL_LOGS


def timed(events, check, **settings):
    miner = Miner(**settings)
    gc.collect()
    gc.freeze()  # The events themselves are not the miner's garbage.
    started = time.perf_counter()
    miner.observe_many(events)
    rate = len(events) / (time.perf_counter() - started)
    assert check(miner.snapshot()), settings
    return rate


def run_script(right_arcs, script, *args, python=RIVALS_PYTHON):
    output = subprocess.check_output(
        [python, RIVALS / script, *map(str, args)], stderr=subprocess.DEVNULL
    )
    result = json.loads(output.splitlines()[-1])
    assert result["arcs"] == right_arcs, args
    return result["rate"]


def against_rivals(report, rounds):
    for name in REAL_LOGS:
        right = sorted(expected(name)["arcs"])
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "events.json")
            path.write_text(json.dumps(real_events(name)))
            ours = partial(run_script, right, "miners.py", "livemap", path, python=sys.executable)
            release = partial(ours, python=LAST_RELEASE)
            others = ("pm4py", "pybeamline")
            sides = {
                other: partial(run_script, right, "miners.py", other, path) for other in others
            }
            rates = medians({"livemap": ours, "release": release, **sides}, rounds)
        faster = max(others, key=rates.get)
        report.ratio(f"Miner / {faster}, {name}", rates["livemap"], rates[faster], 6)
        report.ratio(f"Miner / the last release, {name}", rates["livemap"], rates["release"], 0)


def summing(report, rounds):
    run = partial(run_script, [64 * 3] * 5000, "shards.py")
    pythons = {"livemap": sys.executable, "release": FIRST_RELEASE}
    rates = medians({side: partial(run, python=python) for side, python in pythons.items()}, rounds)
    what = "Decoding and summing 64 shards of 5,000 arcs / the first release, in arcs"
    report.ratio(what, rates["livemap"], rates["release"], 3)


def measures_itself_rightly(events):
    true = {(source, target): count for source, target, count in true_counts(events)["arcs"]}

    def check(snapshot):
        held = arcs(snapshot)
        exact = snapshot.accuracy == sum(held.values()) / sum(true.values())
        return exact and all(count <= true[arc] for arc, count in held.items())

    return check


def at_a_tenth(report, rounds):
    events, answer = real_events("bpic2011"), expected("bpic2011")
    lossless = len(answer["activities"]) + len(answer["arcs"])
    run = partial(timed, events, measures_itself_rightly(events))
    for policy in POLICIES:
        budgets = {"tenth": lossless // 10, "lossless": lossless}
        sides = {name: partial(run, policy=policy, budget=b) for name, b in budgets.items()}
        rates = medians(sides, rounds)
        what = f"Miner at a tenth of the budget / lossless, {policy}, bpic2011"
        report.ratio(what, rates["tenth"], rates["lossless"], 0.3)


def always_evicting(report, rounds):
    """Random walks over 2,000 activities: four million possible arcs, so nearly all are new."""
    chance, names = random.Random(0), [f"step {number}" for number in range(2000)]
    events = [(str(n % 100), chance.choice(names), n * 1000, False) for n in range(1_000_000)]
    check = measures_itself_rightly(events)
    run = partial(timed, events, lambda s: check(s) and s.evictions.arcs > len(events) / 2)
    for policy in POLICIES:
        rates = medians({b: partial(run, policy=policy, budget=b) for b in (10**5, 10**4)}, rounds)
        what = f"Miner always evicting, budget 100,000 / 10,000, {policy}"
        report.ratio(what, rates[10**5], rates[10**4], 0.5)
