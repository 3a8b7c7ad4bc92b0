"""Mining settings that the map shows to be probably mistaken."""

import difflib
import re
from collections import Counter
from collections.abc import Iterator

from livemap.core.miner import NO_RESOURCE
from livemap.core.quoting import abridged, quote
from livemap.mining.snapshot import Snapshot
from livemap.settings.mining import MiningSettings

# Events before a running map shows what the stream lacks, and before it shows how cases end.
_SETTLED = 1000
_MATURE = 10_000
_FEW_PATHS = 0.05  # as a share of the events
_FEWEST_AT_ONCE, _SHARE_AT_ONCE = 5, 0.05
_MANY_ACTIVITIES = 100
_ALIKE = 0.85
_RAREST = 2000  # Only these names are read, since this runs for each snapshot.
_MANY_OF_A_SHAPE = 1000
_SHAPE_LENGTH = 60
_MOST_LEFT_OUT = 50
_ID = re.compile(r"(?<![^\W_])(?:[^\W_]*\d[^\W_]*|[^\W_]{24,})(?:-[0-9a-fA-F]+(?![^\W_]))*")


def mining_hints(
    mining: MiningSettings, snapshot: Snapshot, *, finished: bool = False
) -> list[str]:
    """A sentence for each setting that is probably mistaken, with its remedy. None holds a count.

    What a young or evicting map may simply not hold yet gives no hint. `finished` says that no more
    events will come, so that a small map can be judged too.
    """
    found = list(_end_activity_hints(mining, snapshot, finished)) if mining.end_activity else []
    found += _id_hints(mining, snapshot)
    found += _rules_left_out(mining)
    if snapshot.events >= (2 if finished else _SETTLED):
        found += _map_hints(mining, snapshot, finished)
    if (finished or snapshot.events >= _SETTLED) and any(it.unseen for it in snapshot.checks):
        found += _rule_hints(snapshot)
    if finished or snapshot.events >= _MATURE:
        found += _pause_hints(mining, snapshot)
    return found


def _rules_left_out(mining: MiningSettings) -> Iterator[str]:
    left_out = mining.rules.left_out if mining.rules else ()
    yield from (f"--rules is checked without {line}" for line in left_out[:_MOST_LEFT_OUT])
    if more := left_out[_MOST_LEFT_OUT:]:
        lines = ", ".join(line.partition(",")[0].removeprefix("line ") for line in more)
        yield abridged(f"--rules is also checked without the lines {lines}")


def _pause_hints(mining: MiningSettings, snapshot: Snapshot) -> Iterator[str]:
    if mining.pause_activity and not any(rule.is_deadline for rule in mining.checked_rules()):
        yield "--pause-activity has no effect without a --deadline"
    elif mining.pause_activity and not (
        snapshot.evictions.activities or snapshot.omitted_activities
    ):
        names = {_plain(activity.name): activity.name for activity in snapshot.activities}
        for name in sorted(set(mining.pause_activity).difference(names.values())):
            remedy = _spelling_remedy(name, names)
            yield f"--pause-activity {name!r} matches no activity so far. {remedy}"


def _rule_hints(snapshot: Snapshot) -> Iterator[str]:
    names = {_plain(activity.name): activity.name for activity in snapshot.activities}
    for name in dict.fromkeys(name for check in snapshot.checks for name in check.unseen):
        remedy = _spelling_remedy(name, names)
        yield f"A rule names {name!r}, which matches no activity so far. {remedy}"


def _end_activity_hints(
    mining: MiningSettings, snapshot: Snapshot, finished: bool
) -> Iterator[str]:
    mature = finished or snapshot.events >= _MATURE
    if mining.nodes != "activity" or snapshot.evictions.activities or snapshot.omitted_activities:
        # The map lacks some names, so only the lack of any end can tell.
        if mature and not snapshot.cases.ended:
            yield "No case has ended so far: check --end-activity against the activities' names"
        return
    names = sorted(activity.name for activity in snapshot.activities)
    others = {_plain(name): name for name in names if name not in mining.end_activity}
    absent = [name for name in dict.fromkeys(mining.end_activity) if name not in names]
    for name in absent:
        problem = f"--end-activity {name!r} matches no activity so far"
        if _plain(name) in others:
            yield f"{problem}. Did you mean {others[_plain(name)]!r}?"
        elif "," in name and any(_plain(part) in others for part in name.split(",")):
            yield f"{problem}. For several, repeat the flag, or give its variable a JSON array"
        # In a running map, one end among several may just be rare.
        elif finished or (mature and not set(mining.end_activity) & set(names)):
            yield f"{problem}. {_spelling_remedy(name, others)}"


def _map_hints(mining: MiningSettings, snapshot: Snapshot, finished: bool) -> Iterator[str]:
    activities, cases = snapshot.activities, snapshot.cases
    if mining.nodes == "resource" and [it.name for it in activities] == [NO_RESOURCE]:
        yield (
            "--nodes resource gives one box, since no event has a resource. "
            "Say where it is with --resource"
        )
    # While most cases are open, their second events may be yet to come.
    closed = finished or cases.ended + cases.dropped > snapshot.events / 2
    if closed and snapshot.observed_arcs < _FEW_PATHS * snapshot.events:
        remedy = _remedy_for_short_cases(mining, snapshot)
        yield f"Nearly every case has one event, so the map has few paths or none. {remedy}"
    at_once = sum(it.starts for it in activities if it.name in mining.end_activity)
    if snapshot.arcs and at_once >= max(_FEWEST_AT_ONCE, _SHARE_AT_ONCE * cases.ended):
        yield (
            "Many cases begin with an --end-activity, and so lower the cycle time with a 0. If "
            "they are older than the stream, as when old rows are edited, leave them out by --where"
        )
    if snapshot.arcs and not snapshot.late and not any(arc.seconds for arc in snapshot.arcs):
        for flag, value in (("--case-timeout", mining.case_timeout), ("--grace", mining.grace)):
            if value:
                yield f"{flag} has no effect on events with no times. Name them with --timestamp"
    if cases.untracked == 0 and not cases.as_of and any(arc.seconds for arc in snapshot.arcs):
        yield "Every time is more than a day in the future, so no case can be overdue or time out"


def _id_hints(mining: MiningSettings, snapshot: Snapshot) -> Iterator[str]:
    """Resources are often ids, and many: only activities are judged."""
    activities, cases = snapshot.activities, snapshot.cases
    if mining.nodes != "activity" or len(activities) < _MANY_ACTIVITIES:
        return
    rare = [(_ID.sub("#", it.name[:_SHAPE_LENGTH]), it.count) for it in activities[-_RAREST:]]
    singles = Counter(shape for shape, count in rare if count == 1)
    shape, names = Counter(shape for shape, _ in rare).most_common(1)[0]
    if cases.open + cases.ended + cases.dropped < len(activities) / 10:
        remedy = "Check that --activity names no id, and that it is not swapped with --case"
    else:
        remedy = "Check that --activity does not name an id, or a text with ids in it"
    if len(activities) == snapshot.events:
        yield f"No two events have the same activity. {remedy}"
    elif "#" in shape and (names >= _MANY_OF_A_SHAPE or singles[shape] >= _MANY_ACTIVITIES):
        yield f"Many activities have the form {quote(shape)}, where # looks like an id. {remedy}"
    elif singles.total() >= _MANY_OF_A_SHAPE:
        yield f"Very many activities occur only once. {remedy}"


def _remedy_for_short_cases(mining: MiningSettings, snapshot: Snapshot) -> str:
    if snapshot.cases.dropped > snapshot.cases.ended:
        return "Raise --max-cases, and check that --case names what a case's events share"
    if mining.case_timeout:
        return "Raise --case-timeout, whose unit is seconds unless it has one, as in 7d"
    if mining.end_activity:
        return "Check that --end-activity is the last step, and --case what a case's events share"
    return "Check that --case names what a case's events share"


def _spelling_remedy(name: str, known: dict[str, str]) -> str:
    """`known` has the activities by their plain names."""
    alike = difflib.get_close_matches(_plain(name), known, 1, _ALIKE)
    return f"Did you mean {known[alike[0]]!r}?" if alike else "Check its spelling"


def _plain(name: str) -> str:
    """A name without letter case, spacing or punctuation."""
    return "".join(filter(str.isalnum, name.casefold())) or name
