"""A map for other programs: JSON, CSV and the .dfg text format."""

import csv
import io
import re

import msgspec

from livemap.analyses.history.results import ArcFigures
from livemap.analyses.segments.results import Association, Segment
from livemap.core.results import Arc, Seconds
from livemap.errors import LivemapError
from livemap.mining.snapshot import Activity, Snapshot
from livemap.render.simplify import SimplifiedMap, simplify
from livemap.render.text.words import visible
from livemap.render.view import View

_TIMES = ("mean", "min", "max", "median", "p95")
_WAITING = ("open", "open_since", "overdue")
_CASES = ("cases", "repeated_in", "rework", "running")
_STUCK = ("stuck", "waiting_for")
_SEGMENTS = ("segment", "of", "others_bad", "others", "over_seconds")
_STATISTICS = (*_TIMES, "total")
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r\n])")


def as_json(snapshot: Snapshot, view: View) -> bytes:
    """The snapshot as JSON.

    Simplified, it has shorter lists and a `view` that says what they show.
    """
    if not view.simplifies:
        return msgspec.json.encode(snapshot) + b"\n"
    return json_of(simplify(snapshot, view))


def json_of(shown: SimplifiedMap) -> bytes:
    snapshot = shown.snapshot
    hidden_activities = len(snapshot.activities) - len(shown.activities)
    plain = msgspec.structs.replace(
        snapshot,
        activities=shown.activities,
        arcs=shown.arcs,
        omitted_activities=snapshot.omitted_activities + hidden_activities,
        omitted_arcs=snapshot.omitted_arcs + len(snapshot.arcs) - len(shown.arcs),
    ).to_dict()
    plain["view"] = {
        "event_share": shown.event_share,
        "arc_share": shown.arc_share,
        "connectors": [
            {"source": arc.source, "target": arc.target}
            for arc in shown.arcs
            if shown.connects(arc.source, arc.target)
        ],
    }
    return msgspec.json.encode(plain) + b"\n"


def as_csv(snapshot: Snapshot, view: View) -> bytes:
    """The map as CSV, with a row for each arc, start, end, activity, difference and segment.

    The column `kind` tells them apart.
    """
    return csv_of(simplify(snapshot, view))


def csv_of(shown: SimplifiedMap) -> bytes:
    snapshot = shown.snapshot
    text = io.StringIO()
    rows = csv.writer(text)
    seconds = [f"{time}_seconds" for time in _TIMES]
    before = ["count_before", "median_seconds_before"] if snapshot.comparison else []
    extra = ["connector", "total_seconds", *_WAITING, *before, *_CASES]
    extra += [f"waiting_{time}_seconds" for time in _STATISTICS]
    extra += _STUCK
    has_segments = bool(snapshot.segments or snapshot.segment)
    extra += _SEGMENTS if has_segments else ()
    rows.writerow(["kind", "source", "target", "count", *seconds, *extra])

    def write(
        kind: str,
        source: str | None,
        target: str | None,
        count: int,
        times: Seconds | None = None,
        entry: Activity | Arc | Segment | Association | None = None,
        was: ArcFigures | None = None,
        segment: str | None = snapshot.segment,
    ) -> None:
        is_link = not isinstance(entry, Activity | Segment | Association)
        connector = is_link and shown.connects(source, target)
        figures = (getattr(entry, field, None) for field in ("of", "others_bad", "others", "over"))
        waiting = getattr(entry, "waiting", None)
        rows.writerow(
            [
                *(kind, safe_cell(source), safe_cell(target), count),
                *(getattr(times, time, None) for time in _TIMES),
                *(str(connector).lower(), times and times.total),
                *(getattr(entry, field, None) for field in _WAITING),
                *([was.count, was.seconds and was.seconds.median] if was else [None] * len(before)),
                *(getattr(entry, field, None) for field in _CASES),
                *(getattr(waiting, time, None) for time in _STATISTICS),
                getattr(entry, "stuck", None),
                safe_cell(" | ".join(getattr(entry, "waiting_for", ()))),
                *([safe_cell(segment), *figures] if has_segments else ()),
            ]
        )

    for arc in shown.arcs:
        write("arc", arc.source, arc.target, arc.count, arc.seconds, arc)
    for activity in shown.starts:
        write("start", None, activity.name, activity.starts)
    for activity in shown.ends:
        write("end", activity.name, None, activity.ends)
    for activity in shown.activities:
        write("activity", activity.name, None, activity.count, activity.seconds, activity)
    for each in snapshot.comparison.arcs if snapshot.comparison else []:
        now, ends = each.after, (each.rule, None) if each.rule else (each.source, each.target)
        write(each.kind, *ends, now.count, now.seconds, was=each.before)
    for attribute in snapshot.segments:
        for row in attribute.values:
            name = f"{attribute.name}={row.value}"
            write("segment", None, None, row.open + row.ended, row.seconds, row, segment=name)
    for it in snapshot.associations:
        about = it.source or it.about or None
        write(it.outcome, about, it.target, it.bad, entry=it, segment=it.segment)
    return text.getvalue().encode()


def safe_cell(name: str | None) -> str | None:
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    return f"'{name}" if name and _FORMULA.match(name) else name


def as_dfg(snapshot: Snapshot, view: View) -> bytes:
    """The format that pm4py and ProM read: names, starts, ends, then arcs, by index."""
    return dfg_of(simplify(snapshot, view))


def dfg_of(shown: SimplifiedMap) -> bytes:
    if shown.snapshot.comparison:
        raise LivemapError("the dfg format cannot hold a comparison: use a picture, csv or json")
    index = {activity.name: place for place, activity in enumerate(shown.activities)}
    lines = [
        str(len(index)),
        *_distinct_lines(list(index)),
        str(len(shown.starts)),
        *(f"{index[activity.name]}x{activity.starts}" for activity in shown.starts),
        str(len(shown.ends)),
        *(f"{index[activity.name]}x{activity.ends}" for activity in shown.ends),
        *(f"{index[arc.source]}>{index[arc.target]}x{arc.count}" for arc in shown.arcs),
    ]
    return "".join(f"{line}\n" for line in lines).encode()


def _distinct_lines(names: list[str]) -> list[str]:
    """Each name on one line. Readers go by name, so an escaped one must not equal another."""
    taken = set(names)
    lines = []
    for name in names:
        line = visible(name)
        while line != name and line in taken:
            line += "'"
        taken.add(line)
        lines.append(line)
    return lines
