"""Many seeded faults against real processes, with every analysis on, in runs of their own.

By turns, a run replays a log, replays it into a map that evicts, or follows a healthy live shop.
"""

import argparse
import logging
import random
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.harness import local_kafka, three_brokers
from benchmarks.soak.live import LiveRun
from benchmarks.soak.replayed import DROPPERS, ReplayedRun
from tests.support.chaos import Chaos
from tests.support.maps import some_log, true_counts
from tests.support.rig import Rig

SERVICE_FAULTS = {
    "kill_at_random": 5,
    "kill_mid_checkpoint": 5,
    "kill_mid_restore": 2,
    "kill_publisher": 3,
    "scale_to_three": 3,
    "scale_to_one": 3,
    "freeze_publisher": 3,
    "edit_settings": 3,
}
GATHER_FAULTS = {
    "kill_gather": 4,
    "freeze_gather": 3,
    "stop_gather": 2,
    "kill_both_gathers": 2,
    "edit_sources": 1,
}
LIVE_FAULTS = {"resend_lately": 3}
KINDS = ["live", "whole", "evicting"]
CLUSTERS = {
    1: (local_kafka, {"restart_broker": 1, "kill_broker": 1}),
    3: (
        three_brokers,
        {"kill_one_broker": 2, "freeze_one_broker": 2, "restart_brokers_in_turn": 1},
    ),
}
# Longer than the tests', so that two cores can carry several clusters.
INTERVALS = ["--checkpoint-interval", "2s", "--snapshot-interval", "500ms"]


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--kind", choices=KINDS, help="of every run")
    parser.add_argument("--faults", type=int, default=50, help="in each run")
    parser.add_argument("--seed", type=int, default=1, help="of the first run; the rest count on")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once: at most 3 on two cores")
    parser.add_argument("--log", default="sepsis", help="a real log's name")
    parser.add_argument("--brokers", type=int, choices=CLUSTERS, default=3)
    parser.add_argument("--only", action="append", metavar="FAULT", help="apply just these kinds")
    parser.add_argument("--no-gather", action="store_true", help="send to the service's own topic")
    parser.add_argument("--drop", choices=DROPPERS, help="have it lose an event of a replayed log")
    parser.add_argument(
        "--keep", type=Path, default=Path("soak-failures"), help="for the logs of a failed run"
    )
    args = parser.parse_args()
    if args.kind == "live" and (args.no_gather or args.drop):
        parser.error("--no-gather and --drop are for replayed logs")
    if args.no_gather and args.drop:
        parser.error("--drop needs gather")
    return args


def soak(args, seed):
    """One run on a new cluster. Its tally, or None if it failed."""
    logging.disable(logging.ERROR)  # This process's own clients see every outage too.
    keep, started = args.keep / f"seed-{seed}", time.monotonic()
    try:
        tally = _apply_faults(args, seed, keep)
    except Exception as error:  # noqa: BLE001 (the other runs go on)
        keep.mkdir(parents=True, exist_ok=True)
        (keep / "failure.txt").write_text(traceback.format_exc())
        print(f"Seed {seed} FAILED: see {keep}.", *getattr(error, "__notes__", []), flush=True)
        return None
    print(f"Seed {seed} passed in {time.monotonic() - started:.0f} s: {_listed(tally)}", flush=True)
    return tally


def _apply_faults(args, seed, keep):
    kinds = KINDS[1:] if args.no_gather or args.drop else KINDS
    chance, kind = random.Random(seed), args.kind or kinds[seed % len(kinds)]
    start, broker_faults = CLUSTERS[args.brokers]
    weights = SERVICE_FAULTS | broker_faults | ({} if args.no_gather else GATHER_FAULTS)
    weights |= LIVE_FAULTS if kind == "live" else {}
    weights = {fault: weights[fault] for fault in args.only or weights}
    faults = chance.choices(list(weights), weights.values(), k=args.faults)
    with start(keep) as (broker, folder), Rig(broker.address, folder) as rig:
        run = _new_run(args, kind, rig, chance.random(), broker)
        run.intervals = INTERVALS
        run.run(faults)
        half_written = sum(process.log.count("passing over") for process in rig.processes)
    counts = {f"{kind} runs": 1, "faults": len(faults), **run.tally()}
    return Counter({**counts, "half-written checkpoints passed over": half_written, **run.done})


def _new_run(args, kind, rig, seed, broker):
    if kind == "live":
        return LiveRun(rig, seed, broker)
    events = some_log(args.log)
    tight = ["--policy", "lfu-da", "--budget", len(true_counts(events)["arcs"]) // 4]
    mining = tight if kind == "evicting" else []
    if args.no_gather:
        return Chaos(rig, events, mining, seed, broker)
    return ReplayedRun(rig, events, mining, seed, broker, args.drop)


def _listed(tally):
    return ", ".join(f"{count:,} {what}" for what, count in tally.items())


def main():
    args = arguments()
    with ProcessPoolExecutor(args.jobs) as pool:
        tallies = list(pool.map(partial(soak, args), range(args.seed, args.seed + args.runs)))
    passed = [tally for tally in tallies if tally]
    print(f"{len(passed)} of {len(tallies)} runs passed: {_listed(sum(passed, Counter()))}")
    return len(passed) < len(tallies)


if __name__ == "__main__":
    sys.exit(main())
