"""The terminal's tables of what the analyses find."""

from rich import box
from rich.table import Table
from rich.text import Text

from livemap.analyses.cases.results import Variants
from livemap.analyses.history.results import ArcChange, Change, Comparison
from livemap.analyses.rules.results import Check, Declare
from livemap.analyses.segments.results import Breakdown
from livemap.mining.snapshot import Snapshot
from livemap.render.text import cases, history, rules, segments, times
from livemap.render.text.words import counted, estimate, share_words, statistic, visible
from livemap.render.view import View
from livemap.times.days import Zone

CHANGE_ROWS = 5
ROWS_OF_A_CHANGE = 3
DIFFERENCE_ROWS = 20
RULE_ROWS = 60
QUEUE_ROWS = 10
VARIANT_ROWS = 5
SEGMENT_ROWS = 8
SLOW_ARCS = 3
_ROUTE_STEPS = 9


def new_table(names: list[str], figures: list[str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for heading in names:
        table.add_column(heading, overflow="fold")
    for heading in figures:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def waiting(snapshot: Snapshot) -> Table:
    queues = cases.queues(snapshot)
    at_work = ["At work"] if any(queue.running for queue in queues) else []
    heading = "Open at" if at_work else "Waiting after"
    table = new_table([heading], ["Open", *at_work, "Overdue", "Limit", "Longest"])
    table.add_column(no_wrap=True)
    for queue in queues[:QUEUE_ROWS]:
        table.add_row(
            Text(visible(queue.name)),
            f"{queue.open:,}",
            *(f"{queue.running:,}" for _ in at_work),
            cases.overdue(queue.overdue, snapshot),
            "-" if queue.overdue_after is None else estimate(queue.overdue_after),
            cases.wait(queue.open_since, snapshot),
            "backlog" if queue.backlog else "",
        )
    if elsewhere := snapshot.cases.open - sum(queue.open for queue in queues[:QUEUE_ROWS]):
        table.add_row("(elsewhere)", f"{elsewhere:,}")
    return table


def backlogs(snapshot: Snapshot) -> list[str]:
    """The lines under the table of waiting cases."""
    lines = [
        f"Backlog {'at' if queue.running else 'after'} {visible(queue.name)}: "
        f"{cases.backlog_words(queue, snapshot)}."
        for queue in cases.queues(snapshot)[:QUEUE_ROWS]
        if queue.backlog
    ]
    lines += [
        f"Backlog {'at' if queue.running else 'after'} {visible(queue.name)}, among the cases with "
        f"{visible(segment)}: {cases.backlog_words(queue, snapshot)}."
        for segment, queue in segments.own_backlogs(snapshot)[:QUEUE_ROWS]
    ]
    return [*lines, *filter(None, [cases.learning(snapshot)])]


def associations(snapshot: Snapshot) -> list[str]:
    """A line for each question that has an answer, and only a few of slow arcs."""
    groups, lines = segments.by_question(snapshot), []
    slow_arcs = [group for group in groups if group[0].outcome == "slow_arc"]
    for first, *others in (group for group in groups if group not in slow_arcs[SLOW_ARCS:]):
        also = " and ".join(visible(each.segment) for each in others)
        lines.append(segments.sentence(first, snapshot) + (also and f" Also with {also}."))
    if more := slow_arcs[SLOW_ARCS:]:
        lines.append(f"({counted(len(more), 'more slow arc')}: see --format json)")
    return lines


def breakdown(attribute: Breakdown) -> Table:
    rows = attribute.values[:SEGMENT_ROWS]
    columns = {"Ended": [f"{row.ended:,}" for row in rows]}
    if any(row.open for row in rows):
        columns["Open"] = [f"{row.open:,}" for row in rows]
        columns["Overdue"] = ["-" if row.overdue is None else f"{row.overdue:,}" for row in rows]
    for name in ("median", "p95"):
        columns[f"{name.capitalize()} cycle"] = [statistic(row.seconds, name) for row in rows]
    if any(row.checks for row in rows):
        columns["Violations"] = [f"{sum(it.violated for it in row.checks):,}" for row in rows]
    table = new_table([f"By {visible(attribute.name)}"], list(columns))
    for row, *cells in zip(rows, *columns.values(), strict=True):
        table.add_row(Text(segments.value_words(attribute, row)), *cells)
    if more := len(attribute.values) - len(rows) + attribute.omitted:
        table.add_row(f"({more:,} more)")
    return table


def _subject(arc: ArcChange) -> tuple[str, str]:
    return (visible(arc.rule), "") if arc.rule else history.ends(arc)


def variants(variants: Variants, view: View) -> Table:
    table = new_table([], ["Variant", "Cases", "Share", "Median"])
    table.add_column(f"Path ({counted(variants.held, 'variant')} held)", overflow="fold")
    mark = cases.variant_mark(variants)
    for rank, variant in enumerate(variants.top, 1):
        if rank <= VARIANT_ROWS or rank == view.variant:
            most = len(variant.path) if rank == view.variant else _ROUTE_STEPS
            table.add_row(
                str(rank),
                f"{mark}{variant.count:,}",
                share_words(variant.count / variants.observed, mark),
                statistic(variant.seconds, "median", mark),
                Text(cases.route(variant.path, most)),
            )
    return table


def changes(found: list[Change], zone: Zone = times.IN_UTC) -> Table:
    """A table of changes, the latest first."""
    table = new_table([f"Changed ({visible(zone.name)})", "From", "To", "How"], ["Before", "After"])
    for change in found[::-1][:CHANGE_ROWS]:
        for place, arc in enumerate(change.arcs[:ROWS_OF_A_CHANGE]):
            how = history.verdict(arc) if arc.rule or arc.kind in history.TIMED else arc.kind
            table.add_row(
                "" if place else times.minute(change.at, zone),
                *map(Text, _subject(arc)),
                Text(how + history.among(change)),
                *history.sides(arc, by_share=True),
            )
    if len(found) > CHANGE_ROWS:
        table.add_row(f"({len(found) - CHANGE_ROWS} earlier)")
    return table


def differences(comparison: Comparison, view: View) -> Table:
    sides = ["Others", "Segment"] if comparison.segment else ["Before", "After"]
    table = new_table(["Differs: from", "To", "How"], sides)
    shown = comparison.arcs[: DIFFERENCE_ROWS if view.paths is None else view.paths]
    for arc in shown:
        cells = (*_subject(arc), history.verdict(arc), *history.sides(arc, by_share=False))
        table.add_row(*map(Text, cells))
    if left_out := len(comparison.arcs) - len(shown):
        table.add_row(f"({left_out:,} smaller)")
    elif not shown:
        table.add_row("(no clear difference)")
    return table


def checks(checked: list[Check], heading: str) -> Table:
    table = new_table([heading], ["Violated", "Fulfilled", "Pending", "Unknown"])
    table.add_column(overflow="fold")
    for check in checked:
        counts = (check.violated, check.fulfilled, check.pending, check.unknown)
        notes = [f"{check.presumed:,} presumed"] if check.presumed else []
        notes += [f"never seen: {visible(name)}" for name in check.unseen]
        table.add_row(
            Text(visible(check.words)), *(f"{n:,}" for n in counts), Text("; ".join(notes))
        )
    return table


def found_rules(declare: Declare, view: View) -> Table:
    table = new_table([f"Rule found in {counted(declare.cases, 'case')}"], ["Holds", "In"])
    chosen = rules.chosen(declare, view)
    shown = chosen if view.all_rules else chosen[:RULE_ROWS]
    for rule in shown:
        table.add_row(Text(rules.words(rule)), rules.confidence(rule), rules.figures(rule))
    if left_out := len(declare.rules) - len(shown):
        table.add_row(f"({left_out:,} more: see --all-rules)")
    return table
