"""What it means for a stored map that a setting is changed under it.

A mining or message setting that is not named here decides what events mean, so any change to it
leaves a map that mixes two meanings. The other settings have no bearing on the counts.
"""

from ast import literal_eval
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import msgspec

from livemap.analyses.rules.checking.analysis import RuleChecks
from livemap.analyses.rules.checking.state import TrackerState
from livemap.analyses.rules.checking.tracker import CheckTracker
from livemap.analyses.rules.results import Declare
from livemap.analyses.segments.attributes import parse_attributes
from livemap.analyses.segments.sums import AttributeSum
from livemap.core.duplicates import ID_BYTES
from livemap.core.judge import ERA
from livemap.core.limits import NO_TIME
from livemap.core.miner import PartitionMiner
from livemap.core.state import MinerState
from livemap.mining.merge import merge, segments_of
from livemap.mining.moments import parse_moment
from livemap.mining.snapshot import Snapshot
from livemap.settings.kafka import KafkaSettings
from livemap.settings.messages import MessageSettings
from livemap.settings.mining import MiningSettings
from livemap.times.calendar import calendar_of

Flags = Mapping[str, str]
"""Settings as text, by flag. One that is unset is left out."""

UNSET = "unset"


def flags_of(
    mining: MiningSettings, messages: MessageSettings, kafka: KafkaSettings
) -> dict[str, str]:
    """The settings that decide the map. A registry's address is left out: it may be secret."""
    flags = {
        "--" + name.replace("_", "-"): str(sorted(value) if type(value) is tuple else value)
        for name, value in (*mining, *messages)
        if value not in (None, ())
    }
    return flags | {"--schema-registry": "given" if kafka.schema_registry else UNSET}


class Restored:
    """A partition that has been restored under other settings than it was stored with."""

    def __init__(self, state: MinerState, miner: PartitionMiner, rejected: int) -> None:
        self.stored = state.summary
        self.rejected = rejected
        self.has_evicted = self.stored.map.evicted_activities + self.stored.map.evicted_arcs > 0
        self._state = state
        self._miner = miner

    @cached_property
    def report(self) -> Snapshot:
        return merge([self._miner.summary()])

    @property
    def declare(self) -> Declare:
        return self.report.declare or Declare()

    def has_forgotten_ids(self) -> bool:
        return len(self._state.event_ids) >= ID_BYTES * self.stored.settings.event_id_window

    def has_counted_by_another_calendar(self) -> bool:
        """Whether some deadline has run on a day, or in an hour, that now counts otherwise."""
        tracker, first = self._miner.tracker(RuleChecks.name), self.report.first_event
        if not isinstance(tracker, CheckTracker) or self.stored.clock == NO_TIME:
            return False
        old, new = (calendar_of(it.settings.calendar) for it in (self.stored, self._miner))
        since = parse_moment(first).microseconds if first else self.stored.clock - ERA
        days = [int(new.zone.day_of(time)) for time in (since, self.stored.clock)]
        differs = old.holidays.between(*days) != new.holidays.between(*days)
        in_use = any(rule.is_in_working_time for rule in tracker.rules)
        return in_use and (differs or old.shifts != new.shifts)

    def has_deadlines(self) -> bool:
        tracker = self._miner.tracker(RuleChecks.name)
        return isinstance(tracker, CheckTracker) and any(it.is_deadline for it in tracker.rules)

    def has_new_attributes(self) -> bool:
        return not all(each.whole for each in self._attributes())

    def has_lost_segments(self) -> bool:
        return any(
            (each.whole and each.missed_until != NO_TIME) or each.lost_arcs
            for each in self._attributes()
        )

    def _attributes(self) -> list[AttributeSum]:
        found = segments_of([self._miner.summary()])
        return list(found.attributes.values()) if found else []

    def has_new_rules(self) -> bool:
        """However they are spelt, and whichever flag gives them."""
        tracker = self._miner.tracker(RuleChecks.name)
        before = self._state.trackers.get(RuleChecks.name)
        return tracker is not None and not _rules_in(tracker.dump()) <= _rules_in(before)


def _rules_in(state: bytes | None) -> set[bytes]:
    rules = msgspec.msgpack.decode(state, type=TrackerState).rules if state else []
    return {each.tally.rule.identity() for each in rules}


_REPORTING = {
    *("--top-variants", "--hide-case-ids", "--min-confidence", "--min-support"),
    "--skip-unknown-rules",
}
"""They are applied to all that is stored, each time that it is reported, or only read a file."""

_OF_DEADLINES: dict[str, Callable[[Restored], bool]] = {
    "--working-hours": Restored.has_counted_by_another_calendar,
    "--holidays": Restored.has_counted_by_another_calendar,
    "--pause-activity": Restored.has_deadlines,
}
"""They decide what deadlines mean, each with a test of whether any is affected."""

_LIMITS: dict[str, Callable[[Restored], object]] = {
    "--policy": lambda it: it.has_evicted,
    "--budget": lambda it: it.has_evicted,
    "--accuracy": lambda it: it.has_evicted,
    "--name-bytes": lambda it: it.stored.names_refused,
    "--max-cases": lambda it: it.stored.dropped or it.stored.after_ends.returned,
    "--case-bytes": lambda it: it.stored.crowded_out or it.stored.after_ends.returned,
    "--max-ended-cases": lambda it: it.stored.after_ends.forgotten,
    "--event-id-window": Restored.has_forgotten_ids,
    "--variant-budget": lambda it: it.report.variants and it.report.variants.accuracy < 1,
    "--max-path": lambda it: (
        it.declare.unread or (it.report.variants and it.report.variants.too_long)
    ),
    "--history-budget": lambda it: it.report.history and it.report.history.accuracy < 1,
    "--segment-budget": Restored.has_lost_segments,
    "--by": Restored.has_new_attributes,
    "--by-number": Restored.has_new_attributes,
    "--declare-budget": lambda it: it.declare.accuracy < 1,
    "--case-analysis": lambda it: it.report.cases.untracked is not None,
    "--declare": lambda it: it.report.declare,
    "--deadline": Restored.has_new_rules,
    "--rules": Restored.has_new_rules,
    "--schema-registry": lambda it: it.rejected,
}
"""They decide how much is kept, each with a test of whether the old value has cost anything.

A tighter one needs no warning, since the snapshot's figures say what it costs.
"""

_ANY_AFTER_AN_UPGRADE = ("--after-end", "--schema-registry")
"""Earlier releases acted unlike the default of the first, and stored nothing of the second."""


class Difference(NamedTuple):
    flag: str
    old: str
    new: str

    @property
    def is_limit(self) -> bool:
        return self.flag in _LIMITS and not self._moves_an_attribute()

    def _moves_an_attribute(self) -> bool:
        """Whether one keeps its name, and so its counts, and has another path."""
        if self.flag not in ("--by", "--by-number") or UNSET in (self.old, self.new):
            return False
        old, new = (parse_attributes(literal_eval(text)) for text in (self.old, self.new))
        return any(one.name == other.name and one != other for one in old for other in new)

    def matters(self, restored: Restored) -> bool:
        """Whether a run that always had the new value could show more, or something else."""
        if self.flag in _OF_DEADLINES:
            return _OF_DEADLINES[self.flag](restored)
        if not self.is_limit:
            return self.flag not in _REPORTING
        if self.old == "0":
            return True
        return not self._is_tighter() and bool(_LIMITS[self.flag](restored))

    def _is_tighter(self) -> bool:
        if self.flag == "--schema-registry":
            return self.new == UNSET
        if self.flag == "--accuracy" and self.old == UNSET:
            return True
        try:
            return float(self.new) < float(self.old)
        except ValueError:
            return False


def differences(old: Flags, new: Flags) -> list[Difference]:
    """A setting that an earlier release did not tell of counts as having had its default."""
    defaults = flags_of(MiningSettings(), MessageSettings(), KafkaSettings.model_construct())
    defaults |= {flag: new[flag] for flag in _ANY_AFTER_AN_UPGRADE if flag in new}
    old, new = defaults | dict(old), defaults | dict(new)
    every = (Difference(flag, old.get(flag, UNSET), new.get(flag, UNSET)) for flag in old | new)
    return sorted(it for it in every if it.old != it.new)
