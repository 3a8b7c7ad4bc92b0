"""What the page shows of the cases analysis: where cases wait, and their variants."""

from collections import Counter
from typing import Final

from livemap.analyses.cases.results import Queue, Variant
from livemap.mining.snapshot import Snapshot
from livemap.render.text import cases, times
from livemap.render.text.words import counted, estimate, share_words, statistic, visible
from livemap.web.page.address import Context
from livemap.web.page.figure import Figure
from livemap.web.page.lists import list_section
from livemap.web.page.sections import Card, Cell, Row, Section, fact, listing, to_list

_ROUTE_STEPS: Final = 14


def figures(context: Context) -> list[Figure]:
    """The header's figures that follow the number of open cases."""
    snapshot = context.snapshot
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
            to_list(context, snapshot.cases.overdue, "overdue"),
        ),
        Figure(
            "Cycle time",
            statistic(seconds, "median"),
            f"95% in {statistic(seconds, 'p95')}" if seconds else "",
            "The median time of an ended case, from its first event to its last",
        ),
    ]


def waiting(context: Context) -> list[Section]:
    snapshot = context.snapshot
    queues, as_of, unlisted = cases.queues(snapshot), snapshot.cases.as_of, snapshot.cases.unlisted

    def row(queue: Queue) -> Row:
        tone, name = "alarm" if queue.backlog else "", queue.name
        overdue = to_list(context, queue.overdue, "overdue", activity=name)
        return [
            Cell(visible(name), {"activity": name}, tone=tone),
            Cell(f"{queue.open:,}", to_list(context, queue.open, "open", activity=name), tone=tone),
            Cell(cases.overdue(queue.overdue, snapshot), overdue, tone=tone),
            Cell(cases.wait(queue.open_since, snapshot), tone=tone),
        ]

    place = "At" if any(queue.running for queue in queues) else "After"
    elsewhere = f"{counted(unlisted, 'more case')} at rarer activities." if unlisted else ""
    table = listing(
        "queues",
        "Where cases wait",
        queues,
        row,
        context,
        about=f"as of {_moment(as_of, snapshot)}" if as_of else "",
        columns=[place, "Open", "Overdue", "Longest"],
        notes=list(filter(None, [elsewhere, cases.learning(snapshot)])),
    )
    return [table, list_section(context, "open")]


def _moment(time: str | None, snapshot: Snapshot) -> str:
    return times.moment(time, times.zone_of(snapshot))


def variants(context: Context) -> list[Section]:
    snapshot, held = context.snapshot, context.snapshot.variants
    if held is None:
        every = Cell("Show them", dict.fromkeys(["segment", "since", "until", "compare"]))
        note = "Variants are counted among all cases, over all time."
        is_narrowed = bool(snapshot.period or snapshot.segment)
        notes = [note] if is_narrowed else cases.warnings(snapshot)
        return [Section("variants", "Variants", notes=notes, links=[every] * is_narrowed)]
    mark = cases.variant_mark(held)
    few = max(6, rank_of(snapshot, context.address.path) or 0)
    shown = held.top[: context.address.rows("variants", few)]
    folded = Counter(cases.route(each.path, _ROUTE_STEPS) for each in shown)

    def row(ranked: tuple[int, Variant]) -> Row:
        rank, variant = ranked
        its_id, route = cases.variant_id(variant), cases.route(variant.path, _ROUTE_STEPS)
        is_chosen = its_id == context.address.path
        time = f", {statistic(variant.seconds, 'median', mark)}" if variant.seconds else ""
        return Card(
            f"Variant {rank}",
            text=" → ".join(cases.steps(variant.path)) if is_chosen or folded[route] > 1 else route,
            aside=f"{mark}{counted(variant.count, 'case')} "
            f"({share_words(variant.count / held.observed, mark)}){time}",
            tone="traced" if is_chosen else "",
            go={"path": its_id},
        )

    ranked, notes = list(enumerate(held.top, 1)), cases.warnings(snapshot)
    about = ""
    if held.held > len(held.top):
        covered = share_words(sum(each.count for each in held.top) / held.observed, mark)
        about = f"of {held.held:,}, with {covered} of the ended cases"
        notes.insert(0, "For rarer ones, start the service with a larger --top-variants.")
    return [listing("variants", "Variants", ranked, row, context, few, about=about, notes=notes)]


def rank_of(snapshot: Snapshot, variant_id: str) -> int | None:
    """A variant's rank, or None if it is not among the snapshot's."""
    top = snapshot.variants.top if snapshot.variants and variant_id else []
    return next((n for n, each in enumerate(top, 1) if cases.variant_id(each) == variant_id), None)


def facts(context: Context, name: str) -> list[Row]:
    """The rows about waiting cases in an activity's details."""
    snapshot = context.snapshot
    queue = next((queue for queue in cases.queues(snapshot) if queue.name == name), None)
    if queue is None:
        return []
    now = " now" if snapshot.period else ""
    here = to_list(context, queue.open, "open", activity=name)
    found: list[Row] = [fact(f"Cases waiting here{now}", f"{queue.open - queue.running:,}", here)]
    if queue.running:
        found.append(fact(f"Cases at work here{now}", f"{queue.running:,}", here))
    if queue.overdue_after is not None:
        label = f"Overdue{now}, after {estimate(queue.overdue_after)}"
        overdue = to_list(context, queue.overdue, "overdue", activity=name)
        found.append(fact(label, cases.overdue(queue.overdue, snapshot), overdue))
    if queue.stuck:
        found.append(fact(f"Stuck{now}", f"{queue.stuck:,}"))
    if queue.waiting_for:
        found.append(fact("Waiting for", ", ".join(map(visible, queue.waiting_for))))
    since = "Here since" if queue.running else "Waiting since"
    return [*found, fact(since, _moment(queue.open_since, snapshot))]
