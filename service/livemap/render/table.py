"""A map for the terminal."""

import io
import shutil

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from livemap.analyses.cases.results import Variants
from livemap.mining.snapshot import Snapshot
from livemap.render import cases
from livemap.render.simplify import Selection, Shown, simplify
from livemap.render.view import View
from livemap.render.words import cautions, counted, duration, percent, statistic, terms, visible

ACTIVITY_ROWS = 20
ARC_ROWS = 30
QUEUE_ROWS = 10
VARIANT_ROWS = 5
_ROUTE_STEPS = 9
_BAR_CELLS = 12
_NARROWEST = 72


def as_table(snapshot: Snapshot, view: View) -> bytes:
    """The figures, then the activities and arcs, as plain text of the terminal's width."""
    text = io.StringIO()
    width = max(shutil.get_terminal_size((160, 0)).columns, _NARROWEST)
    console = Console(
        file=text, width=width, color_system=None, markup=False, emoji=False, highlight=False
    )
    for line in _heading(snapshot):
        console.print(line)
    if snapshot.activities:
        shown = _rows(snapshot, view)
        if snapshot.cases.open and cases.is_analysed(snapshot):
            console.print("", _waiting(snapshot))
        console.print("", _activities(shown))
        if shown.arcs:
            console.print("", _arcs(shown, view))
        console.print("", *_footing(shown), sep="\n")
        if snapshot.variants and snapshot.variants.top:
            console.print("", _variants(snapshot.variants, view))
        if cases.is_analysed(snapshot) and (remarks := cases.remarks(snapshot)):
            console.print("", *remarks, sep="\n")
    else:
        console.print("\nThe map is empty: no event has been counted.")
    return "".join(f"{line.rstrip()}\n" for line in text.getvalue().splitlines()).encode()


def _rows(snapshot: Snapshot, view: View) -> Shown:
    """The view, with a list that no flag has sized cut down to its first rows."""
    shown = simplify(snapshot, view)
    activities = shown.activities[: ACTIVITY_ROWS if view.activities is None else None]
    arcs = shown.arcs[: ARC_ROWS if view.paths is None else None]
    names = {activity.name for activity in activities}
    if view.include is not None:
        names.add(view.include)
    links = frozenset((arc.source, arc.target) for arc in arcs)
    return Shown(snapshot, Selection(frozenset(names), links, shown.selection.connectors & links))


def _heading(snapshot: Snapshot) -> list[str]:
    counts, covered = snapshot.cases, cases.dates(snapshot)
    unusual = {
        "late": snapshot.late,
        "rejected": snapshot.rejected,
        "skipped": snapshot.skipped,
        "waiting": snapshot.waiting,
    }
    events = "".join(f", {count:,} {what}" for what, count in unusual.items() if count)
    others = f" ({counts.overdue:,} overdue)" if counts.overdue else ""
    others += f", {counts.dropped:,} dropped" if counts.dropped else ""
    cycle = ", ".join(
        f"{time} {statistic(counts.seconds, time)}" for time in ("median", "mean", "p95", "max")
    )
    accuracy = percent(snapshot.accuracy)
    if snapshot.accuracy_floor < snapshot.accuracy:
        accuracy += f", or {percent(snapshot.accuracy_floor)} at worst"
    budget = f"{snapshot.budget * snapshot.partitions:,} ({visible(snapshot.policy)})"
    if snapshot.partitions > 1:
        budget += f", over {snapshot.partitions:,} partitions"
    return [
        f"{terms(snapshot).title}: {visible(snapshot.name)}",
        f"Events    {snapshot.events:,}{events}",
        *([f"Dates     {covered}"] if covered else []),
        f"Cases     {counts.ended:,} ended, {counts.open:,} open{others}",
        *([f"Cycle     {cycle}"] if counts.seconds else []),
        f"Accuracy  {accuracy}",
        f"Budget    {snapshot.budget_used:,} used of {budget}",
        *(f"Warning   {line}" for line in cautions(snapshot)),
    ]


def _table(names: list[str], figures: list[str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for heading in names:
        table.add_column(heading, overflow="fold")
    for heading in figures:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _activities(shown: Shown) -> Table:
    table = _table([terms(shown.snapshot).node.capitalize()], ["Starts", "Ends", "Events"])
    table.add_column(no_wrap=True)
    most = max(activity.count for activity in shown.activities)
    for activity in shown.activities:
        table.add_row(
            Text(visible(activity.name)),
            *(f"{n:,}" if n else "" for n in (activity.starts, activity.ends, activity.count)),
            "■" * round(_BAR_CELLS * activity.count / most),
        )
    return table


def _arcs(shown: Shown, view: View) -> Table:
    times = list(dict.fromkeys(["median", "mean", "p95", "total", view.statistic]))
    table = _table(["From", "To"], ["Count", *(time.capitalize() for time in times)])
    arcs = shown.arcs
    if view.measure == "performance":
        arcs = sorted(arcs, key=lambda arc: _descending(getattr(arc.seconds, view.statistic, None)))
    for arc in arcs:
        table.add_row(
            Text(visible(arc.source)),
            Text(visible(arc.target)),
            f"{'*' if shown.connects(arc.source, arc.target) else ''}{arc.count:,}",
            *(statistic(arc.seconds, time) for time in times),
        )
    return table


def _descending(seconds: float | None) -> float:
    return 1 if seconds is None else -seconds


def _waiting(snapshot: Snapshot) -> Table:
    table, queues = (
        _table(["Waiting after"], ["Open", "Overdue", "Limit", "Longest"]),
        cases.queues(snapshot),
    )
    table.add_column(no_wrap=True)
    for queue in queues[:QUEUE_ROWS]:
        table.add_row(
            Text(visible(queue.name)),
            f"{queue.open:,}",
            "-" if queue.overdue is None else f"{queue.overdue:,}",
            "-" if queue.overdue_after is None else duration(queue.overdue_after),
            cases.wait(queue.open_since, snapshot),
            "backlog" if queue.backlog else "",
        )
    if elsewhere := snapshot.cases.open - sum(queue.open for queue in queues[:QUEUE_ROWS]):
        table.add_row("(elsewhere)", f"{elsewhere:,}")
    return table


def _variants(variants: Variants, view: View) -> Table:
    table = _table([], ["Variant", "Cases", "Share", "Median"])
    table.add_column(f"Path ({counted(variants.held, 'variant')} held)", overflow="fold")
    for rank, variant in enumerate(variants.top, 1):
        if rank <= VARIANT_ROWS or rank == view.variant:
            most = len(variant.path) if rank == view.variant else _ROUTE_STEPS
            table.add_row(
                str(rank),
                f"{variant.count:,}",
                percent(variant.count / variants.observed),
                statistic(variant.seconds, "median"),
                Text(cases.route(variant.path, most)),
            )
    return table


def _footing(shown: Shown) -> list[str]:
    snapshot, called = shown.snapshot, terms(shown.snapshot)
    activities, arcs = len(snapshot.activities), len(snapshot.arcs)
    if (len(shown.activities), len(shown.arcs)) == (activities, arcs):
        nodes = counted(activities, called.node, called.nodes)
        return [f"{nodes} and {counted(arcs, called.arc)}: the whole map."]
    lines = [
        f"Showing {shown.summary()}.",
        f"For all of it: --activities {activities} --paths {arcs}, or --format json.",
    ]
    if shown.selection.connectors:
        lines.insert(0, f"* kept only to connect the {called.nodes}")
    return lines
