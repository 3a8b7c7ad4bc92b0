"""One case: how it stands, its deadlines, and its steps on a time axis."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Final, NamedTuple

from livemap.analyses.segments.numbers import band_of
from livemap.mining.cases.results import Case, CaseList, Deadline
from livemap.render.simplify import Link
from livemap.render.text import times
from livemap.render.text.cases import left_out_words
from livemap.render.text.words import counted, duration, estimate, exact, visible
from livemap.times.days import Zone
from livemap.times.showing import moment_words
from livemap.web.page.address import Choices, Context
from livemap.web.page.sections import Card, Details, Row, Section, fact, listing

_STEPS: Final = 30


class _Axis(NamedTuple):
    """From a case's first step to its last, or to now if it is open. Times are microseconds."""

    since: int
    until: int

    @classmethod
    def of(cls, case: Case, as_of: str | None) -> "_Axis":
        known = [step.at for step in case.steps or ()] + ([] if case.ended else [case.since, as_of])
        moments = [times.microseconds(each) for each in known if each] or [0]
        return cls(min(moments), max(moments))

    def bar(self, *ends: int) -> tuple[float, float]:
        shares = [round((time - self.since) / (self.until - self.since or 1), 4) for time in ends]
        return min(shares), max(shares)

    def words(self, zone: Zone) -> str:
        length = (self.until - self.since) / 1e6
        return f"over {duration(length)}, from {moment_words(self.since, zone)}" if length else ""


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
    axis = _Axis.of(case, found.as_of)
    steps = list(_steps(case, axis, zone))
    sections += [
        listing("steps", "Steps", steps, lambda it: it, context, _STEPS, about=axis.words(zone)),
        Section("stepsnow", rows=list(_present_wait(case, axis, found.as_of))),
    ]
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
    numbers = {each.name for each in context.whole.segments if each.is_number}
    for name, own in case.attributes.items():
        value = band_of(own) if name in numbers else own
        go: Choices | None = {"segment": f"{name}={value}"} if (name, value) in values else None
        yield fact(visible(name), visible(own), go)


def _rule(deadline: Deadline, zone: Zone) -> Row:
    return Card(
        deadline.state.capitalize(),
        visible(deadline.rule),
        aside=f"due {times.moment(deadline.due, zone)}" if deadline.due else "",
        tone="alarm" if deadline.state == "violated" else "",
        go={"rule": deadline.rule},
    )


def _steps(case: Case, axis: _Axis, zone: Zone) -> Iterator[Card]:
    """Each has a bar for the time since the step before it."""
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
            bar=None if time is None else axis.bar(time if before is None else before, time),
        )
        before = time


def _present_wait(case: Case, axis: _Axis, as_of: str | None) -> Iterator[Card]:
    if not case.ended and case.waited and case.since and as_of:
        usual = "" if case.usual is None else f", usually {estimate(case.usual)}"
        yield Card(
            f"At work on {visible(case.activity)}" if case.running else "Waiting",
            text=f"for {duration(case.waited)}{usual}",
            tone="alarm" if case.overdue else "outer",
            bar=axis.bar(*map(times.microseconds, (case.since, as_of))),
        )
