"""The analysis' settings, and the sum of its partitions."""

from collections.abc import Callable, Iterable
from typing import ClassVar

import msgspec

from livemap.analyses.analysis import Analysis, Findings, Part, iso_time
from livemap.analyses.rules.checking.state import Section, Tally
from livemap.analyses.rules.checking.tracker import LATEST, CheckTracker
from livemap.analyses.rules.checking.violation import Violation
from livemap.analyses.rules.parsing import parse_rule
from livemap.analyses.rules.results import Check
from livemap.analyses.rules.rule import Rule
from livemap.core.cases import CaseTable
from livemap.core.results import Notice

_COUNTS = ("fulfilled", "violated", "pending", "unknown", "presumed")
_MANY_BEHIND = 100


class RuleChecks(Analysis):
    """Holds every case to some rules.

    Args:
        rules: each a deadline such as `A -> B | C within 1h`, or a rule's line of a .decl file.
        on_violation: hears of each violation as soon as it is certain.
        hide_case_ids: list the latest violations without their cases' ids.
        pause_activities: a case's deadlines stand still while it is at one of these.

    Raises:
        ValueError: a rule cannot be read.
    """

    name: ClassVar[str] = "checks"

    def __init__(
        self,
        rules: Iterable[str | Rule],
        on_violation: Callable[[Violation], None] | None = None,
        hide_case_ids: bool = False,
        pause_activities: Iterable[str] = (),
    ) -> None:
        distinct: dict[bytes, Rule] = {}
        for given in [rules] if isinstance(rules, str) else rules:
            rule = parse_rule(given) if isinstance(given, str) else given
            distinct.setdefault(rule.identity(), rule)
        self.rules = list(distinct.values())
        self._on_violation = on_violation
        self._hide_case_ids = hide_case_ids
        pauses = [pause_activities] if isinstance(pause_activities, str) else pause_activities
        self._pause_activities = tuple(sorted(set(pauses)))

    def tracker(self, cases: CaseTable) -> CheckTracker:
        return CheckTracker(
            cases, self.rules, self._hide_case_ids, self._on_violation, self._pause_activities
        )

    @staticmethod
    def report(parts: list[Part], activities: list[str]) -> Findings:
        """Of the rules that every partition checks, retired ones aside."""
        sections = [msgspec.msgpack.decode(part.section, type=Section) for part in parts]
        unseen = _unseen(sections).difference(activities)
        tallies: dict[bytes, list[Tally]] = {}
        live: list[set[bytes]] = []
        for part, section in zip(parts, sections, strict=True):
            own = {tally.rule.identity(): tally for tally in section.tallies}
            for rule, tally in own.items():
                tallies.setdefault(rule, []).append(tally)
            if not part.retired:
                live.append(set(own))
        checked = set.intersection(*live)
        checks = [_check(each, unseen) for rule, each in tallies.items() if rule in checked]
        ahead = [p.clock for p, s in zip(parts, sections, strict=True) if s.behind >= _MANY_BEHIND]
        return Findings({"checks": checks}, warnings=[_clock_ahead(max(ahead))] if ahead else [])


def _unseen(sections: list[Section]) -> set[str]:
    """The activities that rules name, and that no partition which looks for them has had."""
    unseen = {name for section in sections for name in section.unseen}
    for section in sections:
        named = {name for tally in section.tallies for name in tally.rule.activities}
        unseen -= named.difference(section.unseen)
    return unseen


def _clock_ahead(clock: int) -> Notice:
    return Notice(
        "clock_ahead",
        f"An event dated {iso_time(clock)} has moved the clock, but the last {_MANY_BEHIND} or "
        "more in its partition are over a day earlier. Deadlines that it passed may be falsely "
        "violated, and later ones stay pending: look for a wrong time, or give --grace.",
    )


def _check(tallies: list[Tally], unseen: set[str]) -> Check:
    rule = tallies[0].rule
    counts = {name: sum(getattr(tally, name) for tally in tallies) for name in _COUNTS}
    missing = [name for name in dict.fromkeys(rule.activities) if name in unseen]
    unplaced = sum(tally.not_in_history() for tally in tallies)
    return Check(rule.text, **counts, words=rule.words(), unseen=missing, unplaced=unplaced)


def with_violations(stored: bytes, violations: list[Violation]) -> bytes:
    """A partition's summary, in which these cases are no longer pending."""
    section = msgspec.msgpack.decode(stored, type=Section)
    tallies = {tally.rule: tally for tally in section.tallies}
    for violation in violations:
        tally = tallies[violation.rule]
        tally.violated += 1
        tally.presumed += violation.presumed
        tally.pending = max(tally.pending - 1, 0)
    section.latest[:] = (section.latest + violations)[-LATEST:]
    return msgspec.msgpack.encode(section)


def latest_violations(stored: list[bytes]) -> list[Violation]:
    """From the partitions' summaries, the latest first."""
    sections = [msgspec.msgpack.decode(each, type=Section) for each in stored]
    found = [violation for section in sections for violation in reversed(section.latest)]
    return sorted(found, key=lambda violation: -violation.time)[:LATEST]
