"""What it costs to remember ended cases and events' ids."""

import subprocess
import sys
from collections import Counter
from functools import partial

from benchmarks.harness import medians
from benchmarks.kafka_speed import filled, timed_service
from tests.support import company
from tests.support.maps import real_events
from tests.support.rig import Rig

EVENTS = 4_000_000
END = "Close"
PATHS = company.FLAGS[: company.FLAGS.index("--end-mark")]
FILLING_IDS = """
import re, sys
from pathlib import Path
from livemap import Miner

def size(line):
    return int(re.search(line + r":\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) * 1024

window = int(sys.argv[1])
miner, before = Miner(event_id_window=window), size("VmRSS")
for n in range(2 * window):
    miner.observe("1", "a", None, event_id=f"{n:036}")
print((size("VmRSS") - before) / window, (size("VmHWM") - before) / window)
"""


def ever_new(name):
    """Copies of a log, each with ids of its own, in which a case's last step is END."""
    events = real_events(name)
    for copy in range(round(EVENTS / len(events))):
        for case, activity, time, end in events:
            yield f"{case}-{copy}", END if end else activity, time, False


def speed(report, rounds, broker, folder):
    for name in ("bpic2012", "road_fines"):
        rig, counts = Rig(broker.address, folder), Counter(it[1] for it in ever_new(name))
        filled(rig, company.messages(ever_new(name), "JSON"))

        def check(snapshot, counts=counts):
            assert {each.name: each.count for each in snapshot.activities} == counts
            assert (snapshot.cases.ended, snapshot.duplicates) == (counts[END], 0)

        run = partial(timed_service, rig, counts.total(), check, *PATHS, "--end-activity", END)
        sides = {
            "neither": partial(run, "--after-end", "new"),
            "both": partial(run, "--event-id", "event_id"),
        }
        rates = medians(sides, rounds)
        what = f"Remembering ended cases and ids / neither, {name}"
        report.ratio(what, rates["both"], rates["neither"], 0.9)
        rig.delete_events()


def size_of_an_id(report, _):
    output = subprocess.check_output([sys.executable, "-c", FILLING_IDS, "3000000"])
    held, peak = map(float, output.split())
    measured = f"{held:.1f} bytes, and {peak:.1f} at the peak"
    report.row("A remembered id of 36 characters", measured, "≤ 24", peak <= 24)
