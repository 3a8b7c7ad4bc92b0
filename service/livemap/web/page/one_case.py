"""One case: how it stands, its deadlines, and its steps on a time axis."""

from collections.abc import Iterator
from itertools import pairwise

from livemap.mining.cases.results import Case, CaseList, Deadline
from livemap.render.simplify import Link
from livemap.render.text import times
from livemap.render.text.lists import left_out_words
from livemap.render.text.words import counted, duration, estimate, exact, visible
from livemap.times.days import Zone
from livemap.web.page.address import Context
from livemap.web.page.sections import Card, Details, Row, Section, fact, listing

_STEPS = 30


def of_case(context: Context, case_id: str, found: CaseList | str) -> Details:
    """`found` is the answer to its look-up, or why there is none."""
    title = f"Case {exact(case_id)}"
    if isinstance(found, str) or not found.cases:
        reason = found if isinstance(found, str) else found.reason or ""
        return Details(title, [Section("absent", "Not found", notes=[reason])])
    case, zone, snapshot = found.cases[0], times.zone_of(context.snapshot), context.snapshot
    links = _links(case)
    held = {(arc.source, arc.target) for arc in snapshot.arcs}
    absent = sum(None not in link and link not in held for link in links)
    why = "outside this period or segment" if snapshot.period or snapshot.segment else "not held"
    notes = [f"Not on the map: {counted(absent, 'path')} of this case, {why}."] if absent else []
    if len(found.cases) > 1:
        notes.append(f"{len(found.cases)} partitions hold a case with this id. This is the first.")
    warnings = [found.reason] if found.reason else []
    sections = [Section("case", rows=list(_facts(case, context)), notes=notes, warnings=warnings)]
    timed = {each.rule for each in case.deadlines}
    rules = [
        *case.deadlines,
        *(Deadline(it, "violated") for it in case.violated if it not in timed),
    ]
    if rules:
        sections.append(listing("deadlines", "Rules", rules, lambda it: _rule(it, zone), context))
    steps = list(_steps(case, found.as_of, zone))
    shown = context.address.rows("steps", _STEPS)
    sections.append(Section("steps", "Steps", steps[:shown], len(steps), _axis(case, found, zone)))
    return Details(title, sections, [case.activity], links, traced=True)


def _links(case: Case) -> list[Link]:
    path: list[str | None] = [None, *case.path] if case.path else []
    ends = case.ended and not case.path_cut and bool(path)
    return list(dict.fromkeys(pairwise([*path, None] if ends else path)))


def _facts(case: Case, context: Context) -> Iterator[Row]:
    place = (
        "Ended, last seen at" if case.ended else "At work on" if case.running else "Waiting after"
    )
    yield fact(place, visible(case.activity), {"activity": case.activity})
    if case.waited is not None and not case.ended:
        yield fact("For", duration(case.waited) + (", overdue" if case.overdue else ""))
    if case.usual is not None and not case.ended:
        yield fact("Usually", estimate(case.usual))
    if case.overdue_after is not None and not case.ended:
        yield fact("Overdue after", estimate(case.overdue_after))
    values = {(each.name, it.value) for each in context.whole.segments for it in each.values}
    for name, value in case.attributes.items():
        is_held = (name, value) in values
        yield fact(
            visible(name), visible(value), {"segment": f"{name}={value}"} if is_held else None
        )


def _rule(deadline: Deadline, zone: Zone) -> Row:
    return Card(
        deadline.state.capitalize(),
        visible(deadline.rule),
        aside=f"due {times.moment(deadline.due, zone)}" if deadline.due else "",
        tone="alarm" if deadline.state == "violated" else "",
        go={"rule": deadline.rule},
    )


def _moments(case: Case, as_of: str | None) -> list[str]:
    moments = [step.at for step in case.steps or () if step.at]
    moments += [as_of] if moments and as_of and not case.ended else []
    return sorted(moments, key=times.microseconds)


def _axis(case: Case, found: CaseList, zone: Zone) -> str:
    moments = _moments(case, found.as_of)
    if len(moments) < 2:
        return ""
    length = (times.microseconds(moments[-1]) - times.microseconds(moments[0])) / 1e6
    return f"over {duration(length)}, from {times.moment(moments[0], zone)}" if length else ""


def _steps(case: Case, as_of: str | None, zone: Zone) -> Iterator[Card]:
    """Each has a bar from the step before it, on an axis from the first step to the last or now."""
    moments = [times.microseconds(each) for each in _moments(case, as_of)] or [0]
    length = moments[-1] - moments[0] or 1

    def bar(since: int, until: int) -> tuple[float, float]:
        low, high = sorted(round((time - moments[0]) / length, 4) for time in (since, until))
        return low, high

    before = None
    for place, step in enumerate(case.steps or ()):
        if place == len(case.path or ()) and case.left_out != 1:
            yield Card("…", text=left_out_words(case).capitalize())
            before = None
        time = times.microseconds(step.at) if step.at else None
        gap = ""
        if time is not None and before is not None:
            gap = f"+{duration((time - before) / 1e6)}" if time > before else ""
            gap = "out of order" if time < before else gap
        shown = "" if time is None else f"{zone.shown(time).date()} {zone.shown(time):%H:%M:%S}"
        yield Card(
            visible(step.activity),
            text=", ".join(filter(None, [shown or "time not known", gap])),
            tone="traced",
            bar=None if time is None else bar(time if before is None else before, time),
        )
        before = time
    if not case.ended and case.waited and case.since and as_of:
        usual = "" if case.usual is None else f", usually {estimate(case.usual)}"
        yield Card(
            f"At work on {visible(case.activity)}" if case.running else "Waiting",
            text=f"for {duration(case.waited)}{usual}",
            tone="alarm" if case.overdue else "outer",
            bar=None if before is None else bar(*map(times.microseconds, (case.since, as_of))),
        )
