"""A map for the terminal."""

import io
import shutil

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from livemap.mining.snapshot import Snapshot
from livemap.render.simplify import Selection, Shown, simplify
from livemap.render.view import View
from livemap.render.words import cautions, counted, duration, percent, terms, visible

ACTIVITY_ROWS = 20
ARC_ROWS = 30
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
        console.print("", _activities(shown))
        if shown.arcs:
            console.print("", _arcs(shown, view))
        console.print("", *_footing(shown), sep="\n")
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
    cases = snapshot.cases
    unusual = {
        "late": snapshot.late,
        "rejected": snapshot.rejected,
        "skipped": snapshot.skipped,
        "waiting": snapshot.waiting,
    }
    events = "".join(f", {count:,} {what}" for what, count in unusual.items() if count)
    dropped = f", {cases.dropped:,} dropped" if cases.dropped else ""
    accuracy = percent(snapshot.accuracy)
    if snapshot.accuracy_floor < snapshot.accuracy:
        accuracy += f", or {percent(snapshot.accuracy_floor)} at worst"
    budget = f"{snapshot.budget * snapshot.partitions:,} ({visible(snapshot.policy)})"
    if snapshot.partitions > 1:
        budget += f", over {snapshot.partitions:,} partitions"
    return [
        f"{terms(snapshot).title}: {visible(snapshot.name)}",
        f"Events    {snapshot.events:,}{events}",
        f"Cases     {cases.ended:,} ended, {cases.open:,} open{dropped}",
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
    times = list(dict.fromkeys(["median", "mean", "p95", view.statistic]))
    table = _table(["From", "To"], ["Count", *(time.capitalize() for time in times)])
    arcs = shown.arcs
    if view.measure == "performance":
        arcs = sorted(arcs, key=lambda arc: -getattr(arc.seconds, view.statistic, -1))
    for arc in arcs:
        table.add_row(
            Text(visible(arc.source)),
            Text(visible(arc.target)),
            f"{'*' if shown.connects(arc.source, arc.target) else ''}{arc.count:,}",
            *(duration(getattr(arc.seconds, time)) if arc.seconds else "-" for time in times),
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
