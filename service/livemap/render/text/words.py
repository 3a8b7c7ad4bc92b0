"""Names, numbers and times as people read them."""

import math
import re
from typing import NamedTuple

from livemap.core.results import Seconds
from livemap.mining.segments import EVICTED
from livemap.mining.snapshot import Snapshot

# Controls, line separators, bidirectional overrides, and code points that XML forbids.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufeff\ufffe\uffff]|^\s|\s\Z"
)
_UNSEEN = re.compile(r"[\xa0\xad\u034f\u061c\u180e\u2000-\u200f\u202f\u205f-\u2064]")
_NAMED_ESCAPES = {"\n": r"\n", "\r": r"\r", "\t": r"\t"}

# Each unit serves up to its limit in seconds.
_UNITS = (
    ("ms", 0.001, 0.9995),
    ("s", 1, 59.95),
    ("min", 60, 3_597),
    ("h", 3_600, 172_620),
    ("d", 86_400, 63_115_200),
    ("y", 31_557_600, math.inf),
)


ABOUT, AT_LEAST = "≈", "≥"


class Marks(NamedTuple):
    """What goes before each kind of count: ABOUT, AT_LEAST, or nothing if it is exact."""

    activity: str
    arc: str
    outer: str
    """The mark for starts and ends."""
    cases: str
    """The mark for the cases that had an activity or an arc, and for rework."""


class Terms(NamedTuple):
    """What a map, its nodes and its arcs are called."""

    title: str
    node: str
    nodes: str
    arc: str
    arcs: str


def terms(snapshot: Snapshot) -> Terms:
    if snapshot.nodes == "resource":
        return Terms("Handover of work", "resource", "resources", "handover", "handovers")
    return Terms("Process map", "activity", "activities", "path", "paths")


def visible(name: str) -> str:
    """The name on one line, with an escape for whatever would act, or vanish, if printed."""
    return _UNPRINTABLE.sub(lambda match: _escape(match[0]), name) or '""'


def exact(name: str) -> str:
    """As `visible`, for an id: two that differ never read the same."""
    return _UNSEEN.sub(lambda match: _escape(match[0]), visible(name.replace("\\", "\\\\")))


def _escape(character: str) -> str:
    code = ord(character)
    return _NAMED_ESCAPES.get(character) or (rf"\x{code:02x}" if code < 256 else rf"\u{code:04x}")


def duration(seconds: float) -> str:
    """A time in its natural unit, such as `4.5 min` or `120 d`."""
    if seconds == 0:
        return "instant"
    if seconds < 0.001:
        return "<1 ms"
    unit, size = next((unit, size) for unit, size, limit in _UNITS if seconds < limit)
    amount = seconds / size
    return f"{round(amount, 1 if amount < 100 else 0):,g} {unit}"


def estimate(seconds: float) -> str:
    """A time that was read off a histogram, with no more digits than that can tell."""
    if seconds < 0.001:
        return duration(seconds)
    unit, size = next((unit, size) for unit, size, limit in _UNITS if seconds < limit)
    amount = seconds / size
    return f"{ABOUT}{round(amount, 1 if amount < 10 else 0 if amount < 100 else -1):,g} {unit}"


def statistic(seconds: Seconds | None, name: str, mark: str = "") -> str:
    """One statistic of some durations as text.

    `mark` is that of their count, if some may be missing.
    """
    value = getattr(seconds, name, None)
    if seconds is None or value is None:
        return "-"
    if name == "total":
        return f"{mark if value >= 0.001 else ''}{duration(value)}"
    from_histogram = name in ("median", "p95") and seconds.min < seconds.max
    return estimate(value) if from_histogram or mark else duration(value)


def marks(snapshot: Snapshot) -> Marks:
    """The marks for a snapshot's counts.

    Eviction only takes counts away. A dropped case adds a start, and a gap a false arc.
    """
    codes = {warning.code for warning in snapshot.warnings}
    if snapshot.period:
        lost = bool(codes & {"history_evicted", "segment_missed"})
    else:
        lost = snapshot.evictions.activities > 0 or bool(codes & {EVICTED, "segment_missed"})
    activity = AT_LEAST if lost or snapshot.gaps else ""
    arc = ABOUT if snapshot.gaps else AT_LEAST if snapshot.accuracy_floor < 1 else ""
    outer = ABOUT if snapshot.gaps or snapshot.cases.dropped else activity
    cases = AT_LEAST if snapshot.cases.unfollowed_steps else ""
    return Marks(activity, arc, outer, outer or arc or cases)


def percent(share: float) -> str:
    """A share that reads 100% only if it is whole, and 0% only if it is nothing."""
    if 0 < share < 0.001:
        return "<0.1%"
    return f"{min(round(share * 100, 1), 100 if share >= 1 else 99.9):g}%"


def share_words(share: float, mark: str) -> str:
    """A share with this mark before it, unless it has one of its own."""
    words = percent(share)
    return words if words[0] == "<" else mark + words


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def warning_lines(snapshot: Snapshot, without: str = "") -> list[str]:
    """The snapshot's warnings, `without` one code, and what was left out of it, as sentences."""
    lines = [visible(it.message) for it in snapshot.warnings if it.code != without]
    if snapshot.omitted_activities or snapshot.omitted_arcs:
        called = terms(snapshot)
        lines.append(
            "To fit in one message, this snapshot leaves out "
            f"{counted(snapshot.omitted_activities, called.node, called.nodes)} and "
            f"{counted(snapshot.omitted_arcs, called.arc)}, the rarest."
        )
    return lines


def stale_lines(snapshot: Snapshot) -> list[str]:
    """A phrase for each report that is older than the map."""
    return [
        f"the {each.analysis} report is "
        + ("still to come" if each.events is None else f"as of {counted(each.events, 'event')}")
        for each in snapshot.stale_reports
    ]
