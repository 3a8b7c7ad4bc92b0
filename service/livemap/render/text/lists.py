"""One case, or a list of them, for the terminal."""

import io
import shutil
from collections.abc import Iterator

from rich.console import Console
from rich.table import Table
from rich.text import Text

from livemap.mining.cases.results import Case, CaseList, Deadline
from livemap.render.text import times
from livemap.render.text.analysis_tables import new_table
from livemap.render.text.cases import left_out_words
from livemap.render.text.words import counted, duration, estimate, visible
from livemap.times.days import Zone, zone_named

_NARROWEST = 72


def as_text(found: CaseList) -> str:
    text, zone = io.StringIO(), zone_named(found.timezone)
    width = max(shutil.get_terminal_size((160, 0)).columns, _NARROWEST)
    console = Console(
        file=text, width=width, color_system=None, markup=False, emoji=False, highlight=False
    )
    is_one = bool(found.cases) and found.cases[0].steps is not None
    blocks = (b for case in found.cases for b in _one(case, zone)) if is_one else _all(found, zone)
    for place, block in enumerate(blocks):
        console.print(*([""] if place else []), block, sep="\n" if isinstance(block, str) else " ")
    return "".join(f"{line.rstrip()}\n" for line in text.getvalue().splitlines())


def _all(found: CaseList, zone: Zone) -> Iterator[Table | str]:
    cases = found.cases
    names = list(dict.fromkeys(name for case in cases for name in case.attributes))
    due = [f"Due ({visible(zone.name)})"] if any(case.next_deadline() for case in cases) else []
    table = new_table(["Case", "At", *map(visible, names)], ["Waited", "Usual", *due, ""])
    for case in cases:
        texts = (case.case_id or "", case.activity, *map(case.attributes.get, names))
        deadline = case.next_deadline()
        table.add_row(
            *(Text(visible(text) if text else "") for text in texts),
            "-" if case.waited is None else duration(case.waited),
            "-" if case.usual is None else estimate(case.usual),
            *(times.minute(deadline.due, zone) if deadline and deadline.due else "" for _ in due),
            ", ".join(filter(None, ["at work" * case.running, "overdue" * case.overdue])),
        )
    if cases:
        yield table
    total = counted(found.total, "case") + (" or more" if found.missing_partitions else "")
    as_of = f", as of {times.moment(found.as_of, zone)}" if found.as_of else ""
    if len(cases) < found.total:
        yield f"The first {len(cases):,} of {total}{as_of}. For all of them: --format csv."
    else:
        yield f"{total}{as_of}."


def _one(case: Case, zone: Zone) -> Iterator[Table | str]:
    lines = [("Case", visible(case.case_id or "")), ("State", _state(case))]
    lines += [("Has", f"{visible(name)}={visible(it)}") for name, it in case.attributes.items()]
    lines += [("Deadline", _deadline(each, zone)) for each in case.deadlines]
    deadlines = {each.rule for each in case.deadlines}
    lines += [("Broke", visible(rule)) for rule in case.violated if rule not in deadlines]
    yield "\n".join(f"{label:10}{text}" for label, text in lines)
    table, before = new_table(["Step"], [f"Time ({visible(zone.name)})", "After"]), None
    for place, step in enumerate(case.steps or ()):
        if place == len(case.path or ()) and case.left_out != 1:
            table.add_row(f"({left_out_words(case)})")
            before = None
        time = times.microseconds(step.at) if step.at else None
        shown = "-" if time is None else f"{zone.shown(time).date()} {zone.shown(time):%H:%M:%S}"
        gap = "" if time is None or before is None else _gap(time - before)
        table.add_row(Text(visible(step.activity)), shown, gap)
        before = time
    if case.steps:
        yield table


def _gap(microseconds: int) -> str:
    return duration(microseconds / 1e6) if microseconds >= 0 else "out of order"


def _state(case: Case) -> str:
    if case.ended:
        return f"ended, and last seen at {visible(case.activity)}"
    words = f"{'at work on' if case.running else 'waiting after'} {visible(case.activity)}"
    if case.waited is not None:
        words += f" for {duration(case.waited)}" if case.waited else ", where it has just come"
    if case.usual is not None and case.overdue_after is not None:
        words += (
            f"; usually {estimate(case.usual)}, and overdue after {estimate(case.overdue_after)}"
        )
    return words + (": it is overdue" if case.overdue else "")


def _deadline(deadline: Deadline, zone: Zone) -> str:
    due = f", due {times.moment(deadline.due, zone)}" if deadline.due else ""
    return f"{visible(deadline.rule)}: {deadline.state}{due}"
