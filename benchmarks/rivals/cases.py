"""The cost of a million open cases, with whichever livemap is installed. Prints JSON.

`cases.py SEEN ID_LENGTH [ACTIVITIES]`. With activities, the cases analysis is on, and each case
has five events among that many.
"""

import json
import re
import sys
import time
from pathlib import Path

import livemap

NOW = 1_700_000_000_000_000


def resident():
    return int(re.search(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024


def seconds(call):
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def main(seen, length, activities=None):
    before = resident()
    miner = livemap.Miner(**{"analyses": [livemap.CaseAnalysis()]} if activities else {})
    for n in range(seen):
        case_id = f"{n * 0x9E3779B97F4A7C15F39CC0605CEDC8341081 % 16**length:0{length}x}"
        for step in range(5 if activities else 1):
            activity = (n + step * (n // 20 % 7)) % (activities or 20)
            miner.observe(case_id, f"step {activity}", NOW + 5 * n + step)
    size = (resident() - before) / miner.summary().open
    print(json.dumps({"bytes": size, "shard": seconds(miner.summary), "walk": seconds(miner.dump)}))


main(*map(int, sys.argv[1:]))
