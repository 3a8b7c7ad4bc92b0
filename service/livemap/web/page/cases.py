"""What the page shows of the cases analysis. `static/cases.js` draws it."""

from typing import Any, Final

from livemap.analyses.cases.results import Queue, Variant, Variants, WaitingCase
from livemap.mining.snapshot import Snapshot
from livemap.render.text import cases, times
from livemap.render.text.words import counted, estimate, percent, statistic, visible
from livemap.web.page.figure import Figure

_QUEUES: Final = 6
_ROUTE_STEPS: Final = 7
_LISTED_STEPS: Final = 60


def figures(snapshot: Snapshot) -> list[Figure]:
    """The header's figures that follow the number of open cases."""
    if not cases.is_analysed(snapshot):
        return []
    seconds = snapshot.cases.seconds
    return [
        Figure(
            "Overdue",
            cases.overdue(snapshot.cases.overdue, snapshot),
            "now" if snapshot.period else "",
            "Open cases that have waited longer than 95% of those that left their activity did",
            "alarm" if any(queue.backlog for queue in cases.queues(snapshot)) else "",
        ),
        Figure(
            "Cycle time",
            statistic(seconds, "median"),
            f"95% in {statistic(seconds, 'p95')}" if seconds else "",
            "The median time of an ended case, from its first event to its last",
        ),
    ]


def panel(snapshot: Snapshot, chosen: int | None) -> dict[str, Any] | None:
    """The lists beside the map. `chosen` is the rank of the variant that is drawn."""
    if not cases.is_analysed(snapshot) or not snapshot.events:
        return None
    queues, variants = cases.queues(snapshot), snapshot.variants
    elsewhere = sum(queue.open for queue in queues[_QUEUES:]) + snapshot.cases.unlisted
    return {
        "place": "At" if any(queue.running for queue in queues) else "After",
        "as_of": f"as of {_moment(snapshot.cases.as_of, snapshot)}" if snapshot.cases.as_of else "",
        "queues": [_queue(queue, snapshot) for queue in queues[:_QUEUES]],
        "elsewhere": f"and {elsewhere:,} elsewhere" if elsewhere else "",
        "learning": cases.learning(snapshot),
        "variants": variants
        and {
            "held": f"{variants.held:,} in all"
            if variants.accuracy == 1
            else f"{variants.held:,} held",
            "top": [
                _variant(variant, variants, rank == chosen)
                for rank, variant in enumerate(variants.top, 1)
            ],
        },
        "warnings": cases.warnings(snapshot),
    }


def _moment(time: str | None, snapshot: Snapshot) -> str:
    return times.moment(time, times.zone_of(snapshot))


def _queue(queue: Queue, snapshot: Snapshot) -> dict[str, Any]:
    return {
        "name": queue.name,
        "text": visible(queue.name),
        "open": f"{queue.open:,}",
        "overdue": cases.overdue(queue.overdue, snapshot),
        "longest": cases.wait(queue.open_since, snapshot),
        "backlog": queue.backlog,
    }


def _variant(variant: Variant, variants: Variants, chosen: bool) -> dict[str, Any]:
    mark = cases.variant_mark(variants)
    return {
        "id": cases.variant_id(variant),
        "share": mark + percent(variant.count / variants.observed),
        "count": mark + counted(variant.count, "case"),
        "time": statistic(variant.seconds, "median", mark) if variant.seconds else "",
        "route": cases.route(variant.path, _LISTED_STEPS if chosen else _ROUTE_STEPS),
        "chosen": chosen,
    }


def rank_of(snapshot: Snapshot, variant_id: str) -> int | None:
    """A variant's rank, or None if it is not among the snapshot's."""
    top = snapshot.variants.top if snapshot.variants and variant_id else []
    return next((n for n, each in enumerate(top, 1) if cases.variant_id(each) == variant_id), None)


def facts(snapshot: Snapshot, name: str) -> list[list[str]]:
    """The rows about waiting cases in an activity's details."""
    queue = next((queue for queue in cases.queues(snapshot) if queue.name == name), None)
    if queue is None:
        return []
    now = " now" if snapshot.period else ""
    found = [[f"Cases waiting here{now}", f"{queue.open - queue.running:,}"]]
    if queue.running:
        found.append([f"Cases at work here{now}", f"{queue.running:,}"])
    if queue.overdue_after is not None:
        overdue = cases.overdue(queue.overdue, snapshot)
        found.append([f"Overdue{now}, after {estimate(queue.overdue_after)}", overdue])
    if queue.stuck:
        found.append([f"Stuck{now}", f"{queue.stuck:,}"])
    if queue.waiting_for:
        found.append(["Waiting for", ", ".join(map(visible, queue.waiting_for))])
    return [
        *found,
        ["Here since" if queue.running else "Waiting since", _moment(queue.open_since, snapshot)],
    ]


def rows(waiting: list[WaitingCase], snapshot: Snapshot) -> list[dict[str, str]]:
    return [
        {
            "id": "(id hidden)" if case.case_id is None else visible(case.case_id),
            "activity": visible(case.activity),
            "waited": cases.wait(case.since, snapshot),
            "started": f"Started {_moment(case.started, snapshot)}"
            if case.started
            else "Start not known",
            "route": _route(case),
        }
        for case in waiting
    ]


def _route(case: WaitingCase) -> str:
    if case.path is None:
        return "It began before paths were kept."
    parts = [
        cases.route(case.path, _LISTED_STEPS),
        "…" if case.path_cut else "",
        f"at work on {visible(case.activity)}" if case.running else "",
    ]
    return " → ".join(filter(None, parts))
