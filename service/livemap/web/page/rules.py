"""What the page shows of rules. `static/rules.js` draws it."""

from typing import Any, Final

from livemap.analyses.analysis import iso_time
from livemap.analyses.rules.checking.violation import Violation
from livemap.mining.snapshot import Snapshot
from livemap.render.text import rules, times
from livemap.render.text.words import counted, visible
from livemap.render.view import View
from livemap.web.page.figure import Figure

_MOST_RULES: Final = 100


def figures(snapshot: Snapshot) -> list[Figure]:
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
        )
    ]


def panel(snapshot: Snapshot, violations: list[Violation], activity: str | None) -> dict[str, Any]:
    """The checked and the found rules, and the latest violations.

    `activity` narrows the rules that were found.
    """
    checks, declare = sorted(snapshot.checks, key=lambda c: -c.violated), snapshot.declare
    found = rules.chosen(declare, View(include=activity)) if declare else []
    return {
        "about": "in the period" if snapshot.period else "over all time",
        "checks": [
            {
                "words": visible(check.words),
                "rule": visible(check.rule),
                "violated": f"{check.violated:,} violated",
                "broken": check.violated > 0,
                "rest": ", ".join(
                    f"{count:,} {what}"
                    for what in ("fulfilled", "pending", "unknown")
                    if (count := getattr(check, what)) or what == "fulfilled"
                ),
                "share": check.violated / (check.violated + check.fulfilled or 1),
                "warnings": [f"“{visible(name)}” has not been seen." for name in check.unseen],
            }
            for check in checks[:_MOST_RULES]
        ],
        "violations": [_violation(each, snapshot) for each in violations],
        "found": declare
        and {
            "about": f"{len(found):,} " + (f"with {visible(activity)}" if activity else "in all"),
            "rules": [
                {"words": rules.words(r), "share": rules.confidence(r), "cases": rules.figures(r)}
                for r in found[:_MOST_RULES]
            ],
            "warnings": rules.warnings(declare),
        },
    }


def _violation(violation: Violation, snapshot: Snapshot) -> dict[str, str]:
    case_id = violation.to_dict()["case_id"]
    return {
        "id": "(id hidden)" if case_id is None else visible(case_id),
        "at": times.moment(iso_time(violation.time), times.zone_of(snapshot)),
        "reason": visible(violation.reason),
    }
