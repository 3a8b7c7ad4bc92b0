"""One timed run of a streaming miner, in a new process: `miners.py NAME EVENTS.json`.

Events are built in the form that each wants before the clock starts. Prints JSON.
"""

import gc
import json
import sys
import time
from pathlib import Path


def livemap(events):
    from livemap import Miner

    miner = Miner()
    built = [list(map(tuple, events))]  # It takes them all in one call.
    return (
        built,
        miner.observe_many,
        lambda: {(a.source, a.target): a.count for a in miner.snapshot().arcs},
    )


def pm4py(events):
    from pm4py.streaming.algo.discovery.dfg import algorithm
    from pm4py.streaming.util.dictio.generator import Variants

    miner = algorithm.apply(parameters={"dict_variant": Variants.CLASSIC})
    built = [{"case:concept:name": case, "concept:name": name} for case, name, _, _ in events]
    return built, miner.receive, lambda: miner.get()[0]


def pybeamline(events):
    from pybeamline.algorithms.discovery.heuristics_miner_lossy_counting_budget import (
        HeuristicsMinerLossyCountingBudget,
    )
    from pybeamline.bevent import BEvent

    miner = HeuristicsMinerLossyCountingBudget(budget=10**9)
    built = [BEvent(name, case, event_time=stamp) for case, name, stamp, _ in events]
    # Its public model has already been cleared of rare arcs.
    relations = miner._HeuristicsMinerLossyCountingBudget__D_R
    return built, miner.ingest_event, lambda: {arc: held[0] for arc, held in relations.items()}


def main(name, path):
    events = json.loads(Path(path).read_text())
    built, take, result = {"livemap": livemap, "pm4py": pm4py, "pybeamline": pybeamline}[name](
        events
    )
    gc.freeze()
    started = time.perf_counter()
    for event in built:
        take(event)
    rate = len(events) / (time.perf_counter() - started)
    print(json.dumps({"rate": rate, "arcs": sorted([*arc, n] for arc, n in result().items())}))


if __name__ == "__main__":
    main(*sys.argv[1:])
