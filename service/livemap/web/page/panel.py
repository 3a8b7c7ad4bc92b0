"""Beside the map: the open tab, and the details of the address's subject."""

from collections.abc import Callable
from typing import Any, NamedTuple

from livemap.mining.cases.results import CaseList
from livemap.render.text.cases import is_analysed, queues, warnings
from livemap.web.page import cases, details, history, rules, segments
from livemap.web.page.address import Context
from livemap.web.page.findings import findings
from livemap.web.page.lists import TURNED_OFF, of_list
from livemap.web.page.one_case import of_case
from livemap.web.page.sections import Details, Section, listing


class _Tab(NamedTuple):
    title: str
    sections: Callable[[Context], list[Section]]
    has_any: object


def tabs(context: Context) -> dict[str, Any]:
    """Which tabs there are does not depend on the period or the segment."""
    whole = context.whole
    has_variants = is_analysed(whole) and (
        (whole.variants and whole.variants.top) or warnings(whole)
    )
    every = {
        "overview": _Tab("Overview", _overview, True),
        "waiting": _Tab("Waiting", cases.waiting, queues(whole)),
        "segments": _Tab("Segments", segments.tables, whole.segments),
        "variants": _Tab("Variants", cases.variants, has_variants),
        "changes": _Tab("Changes", history.changes_about, _has_changes(context)),
        "rules": _Tab("Rules", rules.panel, whole.checks or whole.declare),
    }
    shown = {name: tab for name, tab in every.items() if tab.has_any}
    chosen = context.address.tab if context.address.tab in shown else "overview"
    return {
        "tabs": [(name, tab.title) for name, tab in shown.items()],
        "open": chosen,
        "sections": shown[chosen].sections(context),
    }


def _has_changes(context: Context) -> bool:
    kept = context.whole.history
    is_partial = kept is not None and (not kept.whole or kept.accuracy < 1)
    return bool(context.whole.changes or context.snapshot.changes or is_partial)


def _overview(context: Context) -> list[Section]:
    found = findings(context)
    listed = listing("findings", "Findings", found, lambda card: card, context, 5)
    return [
        *history.differences_about(context),
        *([listed] if found else []),
        *segments.of_chosen(context),
    ]


def subject(context: Context, case: CaseList | str | None = None) -> Details | None:
    """`case` is the answer to the look-up of the address's case."""
    address = context.address
    if address.case is not None:
        return of_case(context, address.case, case or TURNED_OFF)
    if address.list is not None:
        return of_list(context, address.list)
    if address.rule is not None:
        return rules.of_rule(context, address.rule)
    if address.activity is not None:
        return details.of_activity(context, address.activity)
    if (address.source, address.target) != (None, None):
        return details.of_arc(context, address.source, address.target)
    return None
