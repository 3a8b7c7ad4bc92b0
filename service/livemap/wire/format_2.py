"""Reading checkpoints of format version 2, whose times had not been judged before they were kept.

Every other new field of version 3 has a default, which is what version 2 reads as.
"""

import struct

from livemap.core.judge import DAY
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.wire.format_1 import Document

_TIME, _CLOCK = 4, 6  # places in a buffered event


def upgrade(stored: Document) -> None:
    """Believe the times that version 2 believed, and take away those that its analyses left out."""
    if (miner := stored.get("miner")) is None:
        return
    latest = max(miner["summary"]["clock"], miner["latest"])
    earliest = MAX_TIME if latest == NO_TIME else latest
    miner["judge"] = {"earliest": earliest, "latest": latest, "held": []}
    if latest == NO_TIME:
        return
    column = miner["cases"]["times"]
    times = [NO_TIME if t > latest + DAY else t for (t,) in struct.iter_unpack("<q", column)]
    miner["cases"]["times"] = struct.pack(f"<{len(times)}q", *times)
    for event in miner["waiting"]:
        if event[_CLOCK] == NO_TIME:
            event[_TIME] = NO_TIME
