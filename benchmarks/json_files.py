"""Reading a company's messages from a file of JSON Lines, against the last release."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.harness import LAST_RELEASE, Run, medians
from tests.support import company
from tests.support.maps import real_events

READ = """
import json, sys, time
from pathlib import Path
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.reader import read_log
started, busy = time.perf_counter(), time.process_time()
log = read_log(Path(sys.argv[1]), LogOptions(**json.loads(sys.argv[2])))
print(json.dumps([len(log), time.perf_counter() - started, time.process_time() - busy]))
"""


def read_once(python, path, events):
    paths = {role: company.PATHS[role] for role in ("case", "activity", "timestamp")}
    command = [python, "-c", READ, path, json.dumps(paths)]
    measured = json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))
    assert measured[0] == events
    return Run(*measured)


def against_the_last_release(report, rounds):
    events = real_events("bpic2011")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.jsonl")
        path.write_bytes(b"".join(line + b"\n" for _, line in company.messages(events, "JSON")))
        pythons = {"livemap": sys.executable, "release": LAST_RELEASE}
        sides = {side: partial(read_once, it, path, len(events)) for side, it in pythons.items()}
        rates = medians(sides, rounds)
    what = "Reading a company's JSON Lines / the last release, bpic2011"
    report.ratio(what, rates["livemap"], rates["release"], 0)
