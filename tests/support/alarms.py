"""What a service would say of some events, time after time."""

import zlib

from livemap import CaseAnalysis, Miner
from livemap.mining.merge import InputFacts, merge


def snapshots_at(events, times, partitions=1, analyses=None, **mining):
    """At each time, with the input known to be complete up to it."""
    miners = [Miner(analyses=analyses or [CaseAnalysis()], **mining) for _ in range(partitions)]
    place = 0
    for now in times:
        while place < len(events) and events[place][2] < now:
            miners[zlib.crc32(events[place][0].encode()) % partitions].observe(*events[place])
            place += 1
        yield merge([miner.summary() for miner in miners], InputFacts(complete_until=now))


def backlogs(snapshot):
    return {each.name: each for each in snapshot.activities if each.backlog}
