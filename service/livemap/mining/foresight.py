"""The violations that a miner would find if its clock went on with no event."""

from collections.abc import Iterator

from msgspec.structs import replace

from livemap.analyses.rules.checking.analysis import RuleChecks
from livemap.analyses.rules.checking.tracker import CheckTracker
from livemap.analyses.rules.checking.violation import Violation
from livemap.core.miner import PartitionMiner
from livemap.core.reorder import restored


def checker_of(miner: PartitionMiner) -> CheckTracker | None:
    tracker = miner.tracker(RuleChecks.name)
    return tracker if isinstance(tracker, CheckTracker) else None


def foresee(miner: PartitionMiner, since: int, until: int) -> Iterator[Violation]:
    """Those whose time is from `since` up to `until`. The miner does not change.

    Events that are waiting out the grace would be counted first. Their cases are copied to a
    scratch miner for that.
    """
    checker, events = checker_of(miner), miner.held_back(until)
    if checker is None:
        return
    ids = {event.case_id for event in events}
    yield from checker.overdue(since, until, ids)
    if not events:
        return
    found: list[Violation] = []
    settings = replace(miner.settings, grace=None, case_timeout=None, nodes="activity")
    scratch = PartitionMiner(
        settings, {RuleChecks.name: RuleChecks(checker.rules, found.append).tracker}
    )
    copy = checker_of(scratch)
    assert copy is not None  # It has just been given one.
    known = {case_id for case_id in ids if copy.adopt(checker, case_id)}
    for event in events:
        if event.case_id in known:
            scratch.process(restored(event), event.clock)
    copy.tick(until)
    # Only the miner itself can give a case its serial number.
    yield from (each for each in found if each.time >= since and not each.serial)
