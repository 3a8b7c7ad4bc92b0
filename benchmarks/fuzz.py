"""Damaged messages of every format, through the readers and the service. Exits 1 on a fault."""

import argparse
import faulthandler
import logging
import sys
import time
import traceback
from collections import Counter
from itertools import count

from tests.support.fuzzing import FORMATS, Fuzzer
from tests.support.registry import MockRegistry

READ, SERVED = 20_000, 600
HANG_SECONDS = 120


def fuzz(fuzzer, seeds, seconds):
    tally, end = Counter(), time.monotonic() + seconds
    for seed in seeds:
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        try:
            tally += fuzzer.read(fuzzer.messages(seed, READ, share=1))
            fuzzer.serve(fuzzer.messages(seed, SERVED, share=0.5))
            tally["through the service"] += SERVED
        except Exception:  # noqa: BLE001 (the other seeds go on)
            print(f"Seed {seed}: {traceback.format_exc()}", flush=True)
            tally["faults"] += 1
        if time.monotonic() > end:
            break
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="for each format")
    parser.add_argument("--seed", type=int, default=1, help="the first; the rest count on")
    parser.add_argument("--only", action="append", choices=FORMATS)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    faulthandler.enable()
    faults = 0
    with MockRegistry() as registry:
        for form in args.only or FORMATS:
            tally = fuzz(Fuzzer(form, registry), count(args.seed), args.seconds)
            print(f"{form}: {', '.join(f'{n:,} {what}' for what, n in tally.items())}", flush=True)
            faults += tally["faults"]
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
