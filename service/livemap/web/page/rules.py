"""What the page shows of rules: those that are checked, and those that were found."""

from livemap.analyses.rules.parsing import parse_rule
from livemap.analyses.rules.results import Check, DeclareRule
from livemap.render.text import rules
from livemap.render.text.segments import DEADLINE
from livemap.render.text.words import counted, visible
from livemap.render.view import View
from livemap.web.page import segments
from livemap.web.page.address import Context
from livemap.web.page.figure import Figure
from livemap.web.page.history import changes_about, differences_about
from livemap.web.page.lists import list_section
from livemap.web.page.sections import Card, Cell, Details, Row, Section, fact, listing, to_list


def figures(context: Context) -> list[Figure]:
    snapshot = context.snapshot
    if not snapshot.checks:
        return []
    broken = [check for check in snapshot.checks if check.violated]
    note = f"of {counted(len(broken), 'rule')}" if broken else ""
    return [
        Figure(
            "Violations",
            f"{sum(check.violated for check in broken):,}",
            "in the period" if snapshot.period else note,
            "Cases that broke a rule, counted once for each rule",
            "alarm" if broken else "",
            to_list(context, len(broken), "violations"),
        )
    ]


def panel(context: Context) -> list[Section]:
    snapshot = context.snapshot
    checks = sorted(snapshot.checks, key=lambda check: -check.violated)
    about = "in the period" if snapshot.period else "over all time"
    checked = listing("checks", "Rules checked", checks, _check, context, 5, about=about)
    latest = [list_section(context, "violations", 3)] if checks and checks[0].violated else []
    return [checked] * bool(checks) + latest + found(context)


def _check(check: Check) -> Row:
    counts = (
        f"{count:,} {what}"
        for what in ("violated", "fulfilled", "pending", "unknown")
        if (count := getattr(check, what)) or what in ("violated", "fulfilled")
    )
    return Card(
        "",
        visible(check.words),
        ". ".join([", ".join(counts), *_unseen(check)]),
        tone="alarm" if check.violated or check.unseen else "",
        go={"rule": check.rule},
        bar=(0, check.violated / (check.violated + check.fulfilled)) if check.violated else None,
    )


def _unseen(check: Check) -> list[str]:
    return [f"“{visible(name)}” has not been seen." for name in check.unseen]


def found(context: Context, activity: str | None = None) -> list[Section]:
    """The rules that were found, or those of them that name an activity."""
    declare = context.whole.declare
    if declare is None:
        return []
    chosen, snapshot = rules.chosen(declare, View(include=activity)), context.snapshot

    def row(rule: DeclareRule) -> Row:
        return Card("", rules.words(rule), f"{rules.confidence(rule)}, {rules.figures(rule)}")

    is_narrowed = snapshot.period or snapshot.segment
    return [
        listing(
            "found" if activity is None else "foundhere",
            "Rules found",
            chosen,
            row,
            context,
            5,
            about="in all cases, over all time" if is_narrowed else "",
            links=[Cell("Download", file="api/map?format=decl")] * (activity is None),
            notes=rules.warnings(declare),
        )
    ]


def of_rule(context: Context, rule: str) -> Details:
    snapshot = context.snapshot
    check = next((each for each in snapshot.checks if each.rule == rule), None)
    if check is None:
        return Details(visible(rule), [Section("absent", notes=["This rule is not checked."])])
    now = " now" if snapshot.period else ""
    is_deadline = bool(DEADLINE.search(rule))
    due = to_list(context, check.pending and is_deadline, "due", rule=rule, due="4h")
    facts = [
        fact(
            "Violated",
            f"{check.violated:,}",
            to_list(context, check.violated, "violations", rule=rule),
        ),
        fact("Fulfilled", f"{check.fulfilled:,}"),
        fact(f"Pending{now}", f"{check.pending:,}", due),
        *([fact("Unknown", f"{check.unknown:,}")] if check.unknown else []),
    ]
    links = [Cell("Cases that are due soon", due)] if due else []
    sections = [
        Section("facts", rows=facts, links=links, warnings=_unseen(check)),
        *differences_about(context, rule),
        *segments.for_whom(context, rule, "violations"),
        *([list_section(context, "violations", rule=rule)] if check.violated else []),
        *changes_about(context, rule),
    ]
    return Details(visible(check.words), sections, _named_by(rule, context))


def _named_by(rule: str, context: Context) -> list[str]:
    names = {activity.name for activity in context.whole.activities}
    try:
        return list(parse_rule(rule, names).activities)
    except ValueError:
        return []
