"""The metrics of rules. None holds a case id."""

from collections.abc import Iterator
from typing import Final

from prometheus_client.core import Metric

from livemap.gauges import by, gauge, labelled
from livemap.mining.snapshot import Snapshot

_STATES: Final = ("fulfilled", "violated", "pending", "unknown")


def collect(snapshot: Snapshot) -> Iterator[Metric]:
    if checks := snapshot.checks:
        samples = (([c.rule, state], getattr(c, state)) for c in checks for state in _STATES)
        yield labelled("map_rule_cases", "Cases that activated it.", ["rule", "state"], samples)
        unseen = {check.rule: len(check.unseen) for check in checks}
        yield by("map_rule_unseen_activities", "Its activities never seen.", "rule", unseen)
    if declare := snapshot.declare:
        yield gauge("map_discovered_rules", "Rules found.", len(declare.rules))
        yield gauge("map_declare_accuracy_ratio", "Pairs' counts held.", declare.accuracy)
