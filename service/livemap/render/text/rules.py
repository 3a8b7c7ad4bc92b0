"""Rules in words, for every view of them, and as a .decl file."""

import re

from livemap.analyses.rules.parsing import parse_rule
from livemap.analyses.rules.results import Declare, DeclareRule
from livemap.analyses.rules.templates import TEMPLATES, sentence
from livemap.errors import LivemapError
from livemap.mining.snapshot import Snapshot
from livemap.render.text.words import counted, percent, visible
from livemap.render.view import View

_FITS_A_LINE = re.compile(r"[^\s|\[\]](?:[^\n\r|\[\]]*[^\s|\[\]])?")


def chosen(declare: Declare, view: View) -> list[DeclareRule]:
    """The found rules that a view shows: the short list or all, narrowed by `include`."""
    rules = [rule for rule in declare.rules if view.all_rules or not rule.hidden]
    return [rule for rule in rules if view.include is None or view.include in rule.activities]


def words(rule: DeclareRule) -> str:
    return sentence(rule.template, [visible(name) for name in rule.activities])


def confidence(rule: DeclareRule) -> str:
    share = percent(rule.fulfilled / rule.activated) if rule.activated else "-"
    return share if rule.exact else f"≥ {share}"


def figures(rule: DeclareRule) -> str:
    return f"{rule.fulfilled:,} of {counted(rule.activated, 'case')}"


def warnings(declare: Declare) -> list[str]:
    """Why there may be more rules than those that were found."""
    lines = []
    if not declare.cases:
        lines.append("Rules are found in cases that end, and none has: see --end-activity.")
    if declare.accuracy < 1:
        lines.append(
            f"Rules rest on {percent(declare.accuracy)} of the pairs of activities seen, so some "
            "may be missing: raise --declare-budget."
        )
    if declare.unread:
        lines.append(
            f"Not read whole, and held against every rule: {counted(declare.unread, 'case')}."
        )
    if declare.unlisted_activities:
        lines.append(f"In no rule: the {declare.unlisted_activities:,} rarest activities.")
    if declare.omitted:
        lines.append(f"Left out to fit in one message: {counted(declare.omitted, 'rule')}.")
    return lines


def as_decl(snapshot: Snapshot, view: View) -> bytes:
    """The found rules as a .decl file, which RuM, Declare4Py and --rules read."""
    declare = snapshot.declare
    if declare is None:
        raise LivemapError("there are no rules to write: give --declare, and no period")
    rules, lines = chosen(declare, view), []
    activities = {name for r in rules for name in r.activities if _FITS_A_LINE.fullmatch(name)}
    for rule in rules:
        comment = f"# {words(rule)}: {figures(rule)}"
        title, bars = TEMPLATES[rule.template].title, " |" * (1 + len(rule.activities))
        line = f"{title}[{', '.join(rule.activities)}]{bars}"
        if activities.issuperset(rule.activities) and _reads_back(line, rule, activities):
            lines += [comment, line]
        else:
            lines.append(f"{comment}. This format cannot hold its names.")
    heading = [f"# Found in {counted(declare.cases, 'case')}."]
    heading += [f"# {line}" for line in warnings(declare)]
    every = [*heading, *(f"activity {name}" for name in sorted(activities)), *lines]
    return "".join(f"{line}\n" for line in every).encode()


def _reads_back(line: str, rule: DeclareRule, activities: set[str]) -> bool:
    """Whether a line parses as the rule that it was written for.

    Commas in names can leave a line with two readings.
    """
    try:
        return list(parse_rule(line, activities).activities) == rule.activities
    except ValueError:
        return False
