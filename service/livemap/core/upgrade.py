"""Reading a miner's state from before format version 3, whose times were kept unjudged.

Every other new field of version 3 has a default, which is what an earlier state reads as.
"""

import struct

from msgspec.structs import replace

from livemap.core.judge import DAY
from livemap.core.limits import NO_TIME
from livemap.core.state import JudgeState, MinerState


def judged(state: MinerState) -> MinerState:
    """Believe the times that were believed then, and take away those that analyses left out."""
    latest = max(state.summary.clock, state.latest)
    if state.judge is not None or latest == NO_TIME:
        return state
    stored = struct.iter_unpack("<q", state.cases.times)
    times = [NO_TIME if time > latest + DAY else time for (time,) in stored]
    return replace(
        state,
        cases=replace(state.cases, times=struct.pack(f"<{len(times)}q", *times)),
        waiting=[replace(it, time=NO_TIME) if it.clock == NO_TIME else it for it in state.waiting],
        judge=JudgeState(latest, latest, []),
    )
