"""What a service would say of some events, time after time."""

import zlib

from livemap import CaseAnalysis, Miner
from livemap.mining.merge import InputFacts, merge


def snapshots_at(events, times, partitions=1, analyses=None, attributes=None, **mining):
    """At each time, with the input known to be complete up to it. `attributes` are by case."""
    miners = [Miner(analyses=analyses or [CaseAnalysis()], **mining) for _ in range(partitions)]
    place = 0
    for now in times:
        while place < len(events) and events[place][2] < now:
            case = events[place][0]
            miner = miners[zlib.crc32(case.encode()) % partitions]
            miner.observe(*events[place], attributes=attributes and attributes[case])
            place += 1
        yield merge([miner.summary() for miner in miners], InputFacts(complete_until=now))


def backlogs(snapshot):
    return {each.name: each for each in snapshot.activities if each.backlog}


def segment_backlogs(snapshot):
    return {(it.segment, it.queue.name) for each in snapshot.segments for it in each.backlogs}
