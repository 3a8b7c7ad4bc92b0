"""A map for the terminal."""

import io
import shutil
from collections.abc import Iterable, Iterator

from rich.console import Console
from rich.table import Table
from rich.text import Text

from livemap.mining.snapshot import Snapshot
from livemap.render.simplify import Selection, SimplifiedMap, ranked_arcs, ranked_names, simplify
from livemap.render.text import analysis_tables, cases, history, rules, segments, times
from livemap.render.text.analysis_tables import new_table
from livemap.render.text.words import (
    counted,
    marks,
    percent,
    stale_lines,
    statistic,
    terms,
    visible,
    warning_lines,
)
from livemap.render.view import View, amount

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
    for block in _blocks(snapshot, view):
        console.print("", block, sep="\n" if isinstance(block, str) else " ")
    return "".join(f"{line.rstrip()}\n" for line in text.getvalue().splitlines()).encode()


def _blocks(snapshot: Snapshot, view: View) -> Iterator[Table | str]:
    """The output's tables and paragraphs, with what is wrong now first."""
    if snapshot.comparison:
        yield analysis_tables.differences(snapshot.comparison, view)
    if snapshot.checks:
        heading = "Rule, in the period (pending: now)" if snapshot.period else "Rule"
        yield analysis_tables.checks(snapshot.checks, heading)
    if not snapshot.activities:
        yield f"The map is empty: {history.why_empty(snapshot)}."
        return
    if snapshot.changes:
        yield analysis_tables.changes(snapshot.changes, times.zone_of(snapshot))
    if snapshot.cases.open and cases.is_analysed(snapshot) and not history.is_past(snapshot):
        yield analysis_tables.waiting(snapshot)
        if lines := analysis_tables.backlogs(snapshot):
            yield "\n".join(lines)
    if lines := analysis_tables.associations(snapshot):
        yield "\n".join(lines)
    shown = _rows(snapshot, view)
    yield _activities(shown, view)
    if shown.arcs:
        yield _arcs(shown, view)
    yield "\n".join(_footing(shown))
    if snapshot.variants and snapshot.variants.top:
        yield analysis_tables.variants(snapshot.variants, view)
    warnings = cases.warnings(snapshot) if cases.is_analysed(snapshot) else []
    for attribute in snapshot.segments:
        yield analysis_tables.breakdown(attribute)
        warnings += segments.warnings(attribute)
    if snapshot.declare:
        yield analysis_tables.found_rules(snapshot.declare, view)
        warnings += rules.warnings(snapshot.declare)
    if warnings := [*warnings, *history.warnings(snapshot)]:
        yield "\n".join(warnings)


def _rows(snapshot: Snapshot, view: View) -> SimplifiedMap:
    """The view, with a list that no flag has sized cut down to its first rows."""
    shown = simplify(snapshot, view)
    ranked = [name for name in ranked_names(snapshot, view) if name in shown.selection.names]
    names = set(ranked[: ACTIVITY_ROWS if view.activities is None else None])
    arcs = ranked_arcs(shown.arcs, view)[: ARC_ROWS if view.paths is None else None]
    if view.include is not None:
        names.add(view.include)
    links = frozenset((arc.source, arc.target) for arc in arcs)
    return SimplifiedMap(
        snapshot, Selection(frozenset(names), links, shown.selection.connectors & links)
    )


def _heading(snapshot: Snapshot) -> list[str]:
    counts, covered = snapshot.cases, cases.dates(snapshot)
    (period, compared), other = history.period_words(snapshot), snapshot.comparison
    unusual = {
        "late": snapshot.late,
        "rejected": snapshot.rejected,
        "skipped": snapshot.skipped,
        "waiting": snapshot.waiting,
        "delivered twice": snapshot.duplicates,
    }
    events = "".join(f", {count:,} {what}" for what, count in unusual.items() if count)
    others = f" ({cases.overdue(counts.overdue, snapshot)} overdue)" if counts.overdue else ""
    others += f", {counts.dropped:,} dropped" if counts.dropped else ""
    after_ends = [
        f"{counts.continued:,} went on after their end" if counts.continued else "",
        f"{counts.reopened:,} reopened" if counts.reopened else "",
    ]
    if any(after_ends) and not period:
        others += "; " + ", ".join(filter(None, after_ends))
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
        *([f"Segment   {visible(snapshot.segment)}"] if snapshot.segment else []),
        *([f"Period    {period}"] if period else []),
        *([f"Compared  {compared}, {counted(other.events, 'event')}"] if other else []),
        f"Events    {snapshot.events:,}{'' if period or snapshot.segment else events}",
        *([f"Dates     {covered}{' in all' if period else ''}"] if covered else []),
        f"Cases     {counts.ended:,} ended, {counts.open:,} open{' now' if period else ''}{others}",
        *([f"Cycle     {cycle}"] if counts.seconds else []),
        f"Accuracy  {accuracy}",
        f"Budget    {snapshot.budget_used:,} used of {budget}",
        *(f"Note      {line}" for line in stale_lines(snapshot)),
        *(f"Warning   {line}" for line in warning_lines(snapshot)),
    ]


def _counts(mark: str, counts: Iterable[int | None]) -> list[str]:
    return [f"{mark}{count:,}" if count else "" for count in counts]


def _activities(shown: SimplifiedMap, view: View) -> Table:
    rows, mark = shown.activities, marks(shown.snapshot)
    if view.measure == "cases":
        rows = sorted(rows, key=lambda each: -amount(each, view))
    columns = {
        "Starts": _counts(mark.outer, (each.starts for each in rows)),
        "Ends": _counts(mark.outer, (each.ends for each in rows)),
    }
    if any(each.seconds for each in rows):
        columns[f"{view.statistic.capitalize()} work"] = [
            statistic(each.seconds, view.statistic, mark.activity) for each in rows
        ]
    if view.measure == "cases" or any(each.repeated_in for each in rows):
        columns["Cases"] = _counts(mark.cases, (each.cases for each in rows))
        columns["Repeated in"] = _counts(mark.cases, (each.repeated_in for each in rows))
    columns["Events"] = _counts(mark.activity, (each.count for each in rows))
    table = new_table([terms(shown.snapshot).node.capitalize()], list(columns))
    table.add_column(no_wrap=True)
    most = max(amount(each, view) for each in rows) or 1
    for each, *cells in zip(rows, *columns.values(), strict=True):
        bar = "■" * round(_BAR_CELLS * amount(each, view) / most)
        table.add_row(Text(visible(each.name)), *cells, bar)
    return table


def _arcs(shown: SimplifiedMap, view: View) -> Table:
    rows, mark = shown.arcs, marks(shown.snapshot)
    if view.measure == "performance":
        rows = sorted(rows, key=lambda arc: _descending(getattr(arc.seconds, view.statistic, None)))
    columns = {}
    if view.measure == "cases":
        rows = sorted(rows, key=lambda arc: -amount(arc, view))
        columns["Cases"] = _counts(mark.cases, (arc.cases for arc in rows))
    columns["Count"] = [
        f"{'*' if shown.connects(arc.source, arc.target) else ''}{mark.arc}{arc.count:,}"
        for arc in rows
    ]
    for time in dict.fromkeys(["median", "mean", "p95", "total", view.statistic]):
        columns[time.capitalize()] = [statistic(arc.seconds, time, mark.arc) for arc in rows]
    if any(arc.waiting for arc in rows):
        columns[f"{view.statistic.capitalize()} wait"] = [
            statistic(arc.waiting, view.statistic, mark.arc) for arc in rows
        ]
    table = new_table(["From", "To"], list(columns))
    for arc, *cells in zip(rows, *columns.values(), strict=True):
        table.add_row(Text(visible(arc.source)), Text(visible(arc.target)), *cells)
    return table


def _descending(seconds: float | None) -> float:
    return 1 if seconds is None else -seconds


def _footing(shown: SimplifiedMap) -> list[str]:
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
