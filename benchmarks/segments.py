"""What segments cost, and the times of each case's steps."""

import subprocess
import sys
import time
from collections import Counter
from functools import partial

from benchmarks.harness import Run, medians
from benchmarks.kafka_speed import filled, timed_service
from livemap import CaseAnalysis, HistoryAnalysis, Miner
from livemap.core.chains import CELL_BYTES
from tests.support import company
from tests.support.maps import real_events
from tests.support.rig import Rig

EVENTS = 8_000_000
LOGS = ("bpic2012", "road_fines")
THREE = ["--by", "meta.region", "--by", "meta.source", "--by-number", "order.amount"]
BY_AN_ID = r"""
import re, sys
from pathlib import Path
from livemap import CaseAnalysis, HistoryAnalysis, Miner, SegmentAnalysis

miner = Miner(analyses=[CaseAnalysis(), HistoryAnalysis(), SegmentAnalysis("customer")])
for n in range(int(sys.argv[1])):
    case = str(n // 5)
    miner.observe(case, "abcde"[n % 5], n * 10**5, n % 5 == 4, attributes={"customer": case})
assert "too_many_values" in [each.code for each in miner.snapshot().warnings]
print(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
"""


def speed(report, rounds, broker, folder):
    for name in LOGS:
        rig, events = Rig(broker.address, folder), real_events(name)
        repeats = round(EVENTS / len(events))
        once, counts = (
            list(company.messages(events, "JSON")),
            Counter(it[1] for it in events * repeats),
        )
        filled(rig, (message for _ in range(repeats) for message in once))

        def check(snapshot, counts=counts):
            assert {each.name: each.count for each in snapshot.activities} == counts

        run = partial(timed_service, rig, counts.total(), check, *company.FLAGS)
        sides = {
            "none": run,
            "three": partial(run, *THREE),
            "no times": partial(run, "--hide-case-ids"),
        }
        rates = medians(sides, rounds)
        report.ratio(f"Three attributes / none, {name}", rates["three"], rates["none"], 0.6)
        report.ratio(f"Steps' times / none, {name}", rates["none"], rates["no times"], 0.9)
        rig.delete_events()


def memory_of_an_id(report, _):
    few, many = (
        int(subprocess.check_output([sys.executable, "-c", BY_AN_ID, str(events)])) / 1000
        for events in (400_000, 4_000_000)
    )
    measured = f"{many:.0f} MB, and {few:.0f} MB at a tenth of the events"
    report.row("An attribute that is an id", measured, "level", many <= 1.25 * few)


def step_times(report, rounds):
    """In the library, where they weigh most. The bytes are those of cases that never end."""
    for name in LOGS:
        events, miner = real_events(name), Miner(analyses=[CaseAnalysis()])
        miner.observe_many((*event[:3], False) for event in events)
        size = CELL_BYTES * miner.cases.keep_step_times().chains.cells / len(events)
        report.row(
            f"A step's time, {name}", f"{size:.1f} bytes, and 8 for each case", "about 4", size < 5
        )
        rates = medians({hide: partial(_mined, events, hide) for hide in (False, True)}, rounds)
        report.ratio(
            f"Steps' times / none, the miner alone, {name}", rates[False], rates[True], 0.9
        )


def _mined(events, hide_ids):
    miner = Miner(analyses=[CaseAnalysis(hide_case_ids=hide_ids), HistoryAnalysis()])
    started, busy = time.perf_counter(), time.process_time()
    miner.observe_many(events)
    assert miner.taken() == len(events)
    return Run(len(events), time.perf_counter() - started, time.process_time() - busy)
