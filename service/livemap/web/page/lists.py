"""Lists of cases and of violations. They are fetched apart from the frame, a page at a time."""

from collections.abc import Mapping
from typing import Any, Final
from urllib.parse import parse_qs, urlencode, urlsplit

from livemap.errors import LivemapError
from livemap.mining.cases.results import Case
from livemap.mining.snapshot import Snapshot
from livemap.render.text import times
from livemap.render.text.segments import DEADLINE
from livemap.render.text.words import duration, estimate, exact, visible
from livemap.web.exchange import parameters, segments_in
from livemap.web.page.address import Context
from livemap.web.page.sections import Card, Cell, Details, Section
from livemap.web.queries import Queries

TURNED_OFF: Final = "Cases are not listed or looked up: the service has --hide-case-ids."

_FIRST_ROWS: Final = 20
_HORIZONS: Final = {"1h": "an hour", "4h": "4 hours", "1d": "a day", "7d": "a week"}
_TITLES: Final = {
    "open": "Waited longest",
    "overdue": "Waited longest",
    "due": "Due soonest",
    "violations": "Violations",
}
_FILTERS: Final = ("activity", "segment", "overdue", "due", "rule", "since", "until")


def list_section(context: Context, kind: str, few: int = 5, **narrowed: str | None) -> Section:
    """Stands for a list of the chosen segment's cases, until /page/list has given it."""
    if not context.lists_cases:
        return Section("cases", _TITLES[kind], notes=[TURNED_OFF])
    period = context.snapshot.period
    ask = {"list": kind, "limit": str(few), "segment": context.address.segment or None, **narrowed}
    if kind == "violations" and period:
        ask |= {"since": period.since, "until": period.until}
    ask |= {"overdue": {"overdue": "true"}, "due": {"due": context.address.due}}.get(kind, {})
    return Section("cases", _TITLES[kind], ask={k: v for k, v in ask.items() if v is not None})


def of_list(context: Context, kind: str) -> Details:
    """A list as the subject of the address, with links to the lists beside it."""
    address = context.address
    activity = None if kind == "violations" else address.activity
    rule = address.rule if kind in ("due", "violations") else None
    title = {
        "open": "Open cases",
        "overdue": "Overdue cases",
        "due": f"Cases due within {_HORIZONS.get(address.due, visible(address.due))}",
        "violations": "Violations",
    }[kind]
    title += "" if activity is None else f" at {visible(activity)}"
    title += "" if rule is None else f": {visible(rule)}"
    links = [
        Cell(text, {"list": each, "activity": activity})
        for each, text in (("open", "All open"), ("overdue", "Overdue"))
        if kind != "violations"
    ]
    if any(DEADLINE.search(check.rule) for check in context.snapshot.checks):
        horizons = _HORIZONS if kind == "due" else {"4h": ""}
        links += [
            Cell(
                f"Due in {words}" if words else "Due soon",
                {"list": "due", "due": due, "activity": activity, "rule": rule},
            )
            for due, words in horizons.items()
        ]
    listed = list_section(context, kind, _FIRST_ROWS, activity=activity, rule=rule)
    names = [] if activity is None else [activity]
    return Details(title, [Section("kinds", links=links), listed], names)


def page_of(queries: Queries, query: str) -> Section:
    """The answer of /page/list. One that cannot be had says why in its place."""
    given = parameters(query, "list", "limit", "after", *_FILTERS)
    kind = given.pop("list", "open")
    if kind not in _TITLES:
        raise LivemapError(f"list: expected one of {', '.join(_TITLES)}")
    if not (queries.lists_cases and queries.cases and queries.violations):
        return Section("cases", _TITLES[kind], notes=[TURNED_OFF])
    whole = queries.snapshot()
    try:
        if kind == "violations":
            broken = queries.violations.page(_query(given))
            is_of_one_rule = "rule" in given or len(whole.checks) == 1
            rows = [_violation(each, whole, is_of_one_rule) for each in broken.violations]
            total, following, reason, route = broken.total, broken.next, broken.reason, "violations"
            about = "the latest first"
        else:
            found = queries.cases.page(_query(given))
            rows = [_case(each, whole, found.as_of, given) for each in found.cases]
            total, following, reason, route = found.total, found.next, found.reason, "cases"
            about = f"as of {_moment(found.as_of, whole)}" if found.as_of else ""
            about = "or more" if found.missing_partitions else about
    except LivemapError as error:
        return Section("cases", _TITLES[kind], warnings=[f"There is no list: {error}"])
    every = {name: given[name] for name in _FILTERS if name in given} | {"format": "csv"}
    return Section(
        "cases",
        _TITLES[kind],
        rows,
        total,
        about,
        links=[Cell("Download all as CSV", file=f"api/{route}?{_query(every)}")] if total else [],
        warnings=[reason] if reason else [],
        after=following and parse_qs(urlsplit(following).query)["after"][0],
    )


def _query(given: dict[str, str]) -> str:
    return urlencode(given | {"segment": segments_in(given.get("segment", ""))}, doseq=True)


def _case(case: Case, whole: Snapshot, as_of: str | None, given: dict[str, str]) -> Card:
    place = f"{'at work on' if case.running else 'after'} {visible(case.activity)}"
    waited = "" if case.waited is None else duration(case.waited) if case.waited else "just now"
    pending = [it for it in case.deadlines if given.get("rule", it.rule) == it.rule]
    due = min((it.due for it in pending if it.state == "pending" and it.due), default=None)
    aside = f"{waited}, overdue" if case.overdue else waited
    if "due" in given and due and as_of:
        left = (times.microseconds(due) - times.microseconds(as_of)) / 1e6
        aside = f"due in {duration(left)}" if left > 0 else "due now"
    parts = [
        "" if "activity" in given and not case.running else place,
        ""
        if case.usual is None or given.keys() & {"activity", "due"}
        else f"usually {estimate(case.usual)}",
        f"due {_moment(due, whole)}" if due else "",
        _attributes(case.attributes),
    ]
    return Card(
        exact(case.case_id or ""),
        text="; ".join(filter(None, parts)),
        aside=aside,
        go={"case": case.case_id},
    )


def _violation(violation: Mapping[str, Any], whole: Snapshot, is_of_one_rule: bool) -> Card:
    case_id = violation["case_id"]
    parts = [
        "" if is_of_one_rule else visible(violation["rule"]),
        visible(violation["reason"]),
        _attributes(violation.get("attributes", {})),
    ]
    return Card(
        "(id hidden)" if case_id is None else exact(case_id),
        text="; ".join(filter(None, parts)),
        aside=_moment(violation["at"], whole),
        go=None if case_id is None else {"case": case_id},
    )


def _attributes(attributes: Mapping[str, str]) -> str:
    return ", ".join(f"{visible(name)}={visible(it)}" for name, it in attributes.items())


def _moment(time: str | None, whole: Snapshot) -> str:
    return times.moment(time, times.zone_of(whole))
