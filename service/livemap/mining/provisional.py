"""What a miner would hold if time went on with no further event.

A miner's own state depends on its events alone, so the wall clock and other partitions act on a
copy, which is made only while they would change something.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from msgspec.structs import replace

from livemap.analyses.rules.checking.analysis import RuleChecks, with_violations
from livemap.analyses.rules.checking.tracker import CheckTracker
from livemap.analyses.rules.checking.violation import Violation
from livemap.core.judge import Evidence
from livemap.core.limits import NO_TIME
from livemap.core.miner import PartitionMiner
from livemap.core.state import Summary

_NONE: Mapping[str, Violation] = MappingProxyType({})


class Provisional(NamedTuple):
    summary: Summary
    violations: list[Violation]
    """Those that the miner itself has yet to find."""
    next_due: int
    """No deadline or time-out passes before the input is complete beyond this time."""


def provisional(
    miner: PartitionMiner,
    evidence: Evidence,
    complete_until: int = NO_TIME,
    sent: Mapping[str, Violation] = _NONE,
) -> Provisional:
    """Count the events whose times are in doubt, and move the clock on. The miner does not change.

    Events that are waiting out the grace stay `waiting`, though the rules take them into account.
    `sent` are earlier provisional violations by id. Each stands until an event disproves it, even
    if `complete_until` has since gone back.
    """
    found: list[Violation] = []
    copy = miner.blank()
    if checker := checker_of(copy):
        checker.on_violation = found.append
    copy.load(miner.dump())
    copy.settle(evidence)
    clock = copy.clock
    copy.pass_time(complete_until, False)
    summary = replace(copy.summary(), clock=clock)
    if checker is None:
        return Provisional(summary, [], next_due(copy))
    copy.pass_time(complete_until, True)
    section = checker.summary(set()) if RuleChecks.name in summary.sections else None
    count, due = len(found), next_due(copy)
    copy.pass_time(time_of_last(miner, sent), True)
    standing = [violation for violation in found[count:] if violation.id in sent]
    if section is not None:
        summary.sections[RuleChecks.name] = with_violations(section, checker.as_listed(standing))
    return Provisional(summary, found[:count] + standing, due)


def time_of_last(miner: PartitionMiner, violations: Mapping[str, Violation]) -> int:
    """The watermark at which the miner would find all of these."""
    last = max((violation.time for violation in violations.values()), default=NO_TIME)
    return last + 1 + (miner.settings.grace or 0)


def next_due(miner: PartitionMiner) -> int:
    """Up to this time `provisional` changes nothing, unless events are held."""
    return miner.next_due(checker_of(miner) is not None)


def checker_of(miner: PartitionMiner) -> CheckTracker | None:
    tracker = miner.tracker(RuleChecks.name)
    return tracker if isinstance(tracker, CheckTracker) else None
