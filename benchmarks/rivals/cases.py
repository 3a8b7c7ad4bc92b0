"""Bytes for each open case, with whichever livemap is installed: `cases.py SEEN ID_LENGTH`."""

import re
import sys
from pathlib import Path

from livemap import Miner

NOW = 1_700_000_000_000_000


def resident():
    return int(re.search(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024


def main(seen, length):
    before, miner = resident(), Miner()
    for n in range(seen):
        case_id = f"{n * 0x9E3779B97F4A7C15F39CC0605CEDC8341081 % 16**length:0{length}x}"
        miner.observe(case_id, f"step {n % 20}", NOW + n)
    print((resident() - before) / miner.snapshot().cases.open)


main(*map(int, sys.argv[1:]))
