"""Which violations a list of them has."""

from collections.abc import Mapping
from datetime import tzinfo
from typing import Any, NamedTuple

from livemap.analyses.segments.attributes import NO_VALUE, Condition, admits, by_name, parse_segment
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.mining.moments import parse_moment
from livemap.mining.snapshot import Snapshot
from livemap.times.days import zone_named


class ViolationQuery(NamedTuple):
    """One with no time is in no period. Times are microseconds."""

    rule: str | None = None
    since: int = NO_TIME
    until: int = MAX_TIME + 1
    segment: tuple[Condition, ...] = ()
    numbers: frozenset[str] = frozenset()
    """The attributes that are kept in bands."""

    @property
    def has_period(self) -> bool:
        return (self.since, self.until) != (NO_TIME, MAX_TIME + 1)

    def holds(self, message: Mapping[str, Any]) -> bool:
        """For a violation as it is published."""
        at = message["at"]
        if self.has_period and not (at and self.since <= parse_moment(at)[0] < self.until):
            return False
        return self.rule in (None, message["rule"]) and self.admits(message.get("attributes", {}))

    def admits(self, attributes: Mapping[str, str]) -> bool:
        return all(
            admits(conditions, attributes.get(name, NO_VALUE), name in self.numbers)
            for name, conditions in by_name(self.segment).items()
        )


def violation_query(
    snapshot: Snapshot,
    rule: str | None,
    since: str | None,
    until: str | None,
    segment: tuple[str, ...] = (),
) -> ViolationQuery:
    """A duration counts back from the snapshot's last event."""
    zone: tzinfo = zone_named(snapshot.timezone).tzinfo
    last = parse_moment(snapshot.last_event).microseconds if snapshot.last_event else 0
    every = ViolationQuery()
    return ViolationQuery(
        rule,
        parse_moment(since, zone).time(last) if since else every.since,
        parse_moment(until, zone).time(last) if until else every.until,
        tuple(map(parse_segment, segment)),
        frozenset(each.name for each in snapshot.segments if each.is_number),
    )
