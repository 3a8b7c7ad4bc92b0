"""Reading log files: XES against pm4py, time against size, and memory at 7 million events.

    LIVEMAP_TEST_LOGS=FOLDER python -m benchmarks.reading

Every reading runs in a process of its own. The exit status is 1 if a target is missed.
"""

import argparse
import os
import random
import resource
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

MAX_PEAK_MB = 750
MAX_GROWTH = 1.5
"""How much more an event may cost in a file ten times the size."""


class Reading(NamedTuple):
    events: int
    seconds: float
    peak_mb: float


def with_livemap(path: Path) -> Reading:
    from livemap_producer.logs.reader import read_log

    return _timed(lambda: sum(len(batch.case_ids) for batch in read_log(path).batches()))


def with_pm4py(path: Path) -> Reading:
    for stream in (1, 2):  # It prints a banner and a progress bar.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    import pm4py

    return _timed(lambda: len(pm4py.read_xes(str(path))))


def _timed(read: Callable[[], int]) -> Reading:
    start = time.perf_counter()
    events = read()
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Reading(events, seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def measure(reader: Callable[[Path], Reading], path: Path) -> Reading:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(reader, path).result()


def write_csv(path: Path, events: int, wide: bool) -> None:
    """Cases of 1 to 9 events, grouped by case and so far from time order.

    A wide file has UUIDs for case ids, start and complete events, and six more columns.
    """
    rng = random.Random(1)
    more_names = ",lifecycle,amount,channel,region,url,agent,note" * wide
    more = ',19.99,web,north,/portal/page/home/services,Mozilla/5.0,"late, again"'
    with path.open("w") as file:
        file.write(f"case,activity,timestamp,resource{more_names}\n")
        while events:
            case = uuid.UUID(int=rng.getrandbits(128)) if wide else events
            moment = datetime(2020, 1, 1) + timedelta(seconds=rng.randrange(10**8))
            length = min(rng.randint(1, 9), events)
            for step in range(length):
                moment += timedelta(seconds=rng.randrange(10**5))
                rest = f",{'complete' if step % 2 else 'start'}{more}" * wide
                file.write(f"{case},Activity {rng.randrange(600)},{moment},user {step}{rest}\n")
            events -= length


def compare_xes() -> bool:
    folder = os.environ.get("LIVEMAP_TEST_LOGS")
    if not folder or not find_spec("pm4py"):
        print("XES against pm4py: skipped, as it needs LIVEMAP_TEST_LOGS and pm4py\n")
        return True
    print("| XES log | Events | livemap s | pm4py s | Times as fast | livemap MB | pm4py MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    met = True
    for path in sorted(Path(folder, "real").glob("*.xes.gz")):
        ours, theirs = measure(with_livemap, path), measure(with_pm4py, path)
        met &= ours.events == theirs.events and ours.seconds < theirs.seconds
        print(
            f"| {path.name} | {ours.events:,} | {ours.seconds:.1f} | {theirs.seconds:.1f} "
            f"| {theirs.seconds / ours.seconds:.1f} | {ours.peak_mb:.0f} | {theirs.peak_mb:.0f} |",
            flush=True,
        )
    print()
    return met


def scale_csv(largest: int) -> bool:
    print("| CSV | Events | File MB | Seconds | Time an event, against the smaller | Peak MB |")
    print("|---|--:|--:|--:|--:|--:|")
    met = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for name, wide in (("4 columns", False), ("11 columns, UUIDs", True)):
            base = 0.0
            for events in (largest // 10, largest):
                write_csv(path, events, wide)
                run = measure(with_livemap, path)
                base = base or run.seconds / events
                growth = run.seconds / events / base
                met &= run.events == events and growth <= MAX_GROWTH and run.peak_mb < MAX_PEAK_MB
                print(
                    f"| {name} | {run.events:,} | {path.stat().st_size / 1e6:.0f} "
                    f"| {run.seconds:.1f} | {growth:.2f} | {run.peak_mb:.0f} |",
                    flush=True,
                )
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=7_000_000, help="size of the largest CSV")
    events = parser.parse_args().events
    met = all([compare_xes(), scale_csv(events)])
    print(
        f"\n{'Met' if met else 'MISSED'}: faster than pm4py, at most {MAX_GROWTH} times the time "
        f"an event at ten times the size, and under {MAX_PEAK_MB} MB."
    )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
