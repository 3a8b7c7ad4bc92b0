"""What the page shows of one activity or arc, and its search. Both see the whole map."""

from typing import Any, Final

from livemap.core.results import Arc, Seconds
from livemap.mining.snapshot import Activity, Snapshot
from livemap.render.text.words import ABOUT, Marks, marks, percent, statistic, terms, visible
from livemap.web.page import cases

_MATCHES: Final = 8
_NEIGHBOURS: Final = 8
_TIMES: Final = {
    "median": "Median",
    "mean": "Mean",
    "p95": "95th percentile",
    "min": "Shortest",
    "max": "Longest",
    "total": "In all",
}


def search(snapshot: Snapshot, text: str) -> dict[str, Any]:
    """The names that hold the text, in any case: an equal one first, then the most frequent."""
    wanted = text.casefold()
    found = [each for each in snapshot.activities if wanted in each.name.casefold()]
    found.sort(key=lambda each: each.name.casefold() != wanted)
    mark = marks(snapshot).activity
    rows = [_row(each.name, f"{mark}{each.count:,}", "") for each in found[:_MATCHES]]
    return {"rows": rows, "more": len(found) - len(rows)}


def of_activity(snapshot: Snapshot, name: str) -> dict[str, Any]:
    activity = next((each for each in snapshot.activities if each.name == name), None)
    if activity is None:
        return _gone(snapshot, visible(name), *cases.facts(snapshot, name))
    arriving = [(arc.source, arc) for arc in snapshot.arcs if arc.target == name]
    leaving = [(arc.target, arc) for arc in snapshot.arcs if arc.source == name]
    events, mark = sum(each.count for each in snapshot.activities), marks(snapshot)
    repeats = sum(arc.count for to, arc in leaving if to == name)
    return {
        "title": visible(name),
        "facts": [
            *cases.facts(snapshot, name),
            [
                "Events",
                f"{mark.activity}{activity.count:,} ({percent(activity.count / (events or 1))})",
            ],
            *_work_and_rework(activity, mark),
            ["Cases started here", f"{mark.outer}{activity.starts:,}"],
            ["Cases ended here", f"{mark.outer}{activity.ends:,}"],
            ["Repeated at once", f"{mark.arc}{repeats:,}"],
        ],
        "lists": [
            _neighbours(heading, arcs, mark.arc)
            for heading, arcs in (("Comes from", arriving), ("Goes to", leaving))
            if arcs
        ],
    }


def _work_and_rework(activity: Activity, mark: Marks) -> list[list[str]]:
    facts = _times(activity.seconds, "work", mark.activity)
    if activity.cases is not None:
        facts.append(["Cases that had it", f"{mark.cases}{activity.cases:,}"])
        facts.append(["More than once", f"{mark.cases}{activity.repeated_in:,}"])
    return facts


def _times(seconds: Seconds | None, what: str, mark: str) -> list[list[str]]:
    labels = {"median": f"Median {what}", "total": f"{what.capitalize()} in all"}
    return [[label, statistic(seconds, time, mark)] for time, label in labels.items() if seconds]


def of_arc(snapshot: Snapshot, source: str, target: str) -> dict[str, Any]:
    title = f"{visible(source)} → {visible(target)}"
    leaving = {arc.target: arc for arc in snapshot.arcs if arc.source == source}
    arc = leaving.get(target)
    if arc is None:
        return _gone(snapshot, title)
    share = arc.count / (sum(each.count for each in leaving.values()) or 1)
    mark = marks(snapshot).arc
    facts = [
        ["Count", f"{mark}{arc.count:,}"],
        [f"Of steps from this {terms(snapshot).node}", (mark and ABOUT) + percent(share)],
    ]
    if arc.cases is not None:
        facts.append(["Cases that took it", f"{marks(snapshot).cases}{arc.cases:,}"])
    if arc.seconds is None:
        facts.append(["Time", "not known"])
    else:
        facts += [[label, statistic(arc.seconds, time, mark)] for time, label in _TIMES.items()]
    return {"title": title, "facts": facts + _times(arc.waiting, "waiting", mark), "lists": []}


def _gone(snapshot: Snapshot, title: str, *facts: list[str]) -> dict[str, Any]:
    absent = "Not in this period" if snapshot.period else "No longer in the map"
    return {"title": title, "facts": [[absent, ""], *facts], "lists": []}


def _neighbours(heading: str, arcs: list[tuple[str, Arc]], mark: str) -> dict[str, Any]:
    rows = [
        _row(name, f"{mark}{arc.count:,}", statistic(arc.seconds, "median", mark))
        for name, arc in arcs[:_NEIGHBOURS]
    ]
    return {"heading": heading, "rows": rows, "more": len(arcs) - len(rows)}


def _row(name: str, count: str, time: str) -> dict[str, str]:
    return {"name": name, "text": visible(name), "count": count, "time": time}
