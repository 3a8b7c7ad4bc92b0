"""Which columns of a table hold the case, the activity, the time and the rest."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from livemap_producer.logs.dates import is_clock, is_date, without_midnight
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import LogError, listing, quote

# Names as `_plain` leaves them. An earlier line wins; two columns of one line are a question.
_CASE = (
    "caseconceptname",
    "caseid casekey caseidentifier casenumber caseno casenr traceid fallnummer fallid fallnr",
    "case trace casename processinstance processinstanceid fall",
    "sessionid patient patientid orderid ordernumber ticketid ticket incidentid applicationid",
)
_ACTIVITY = (
    "activity activityname activityen aktivitat aktivitaet activiteit activite actividad",
    "conceptname",
    "activityde activitylabel eventname event eventlabel task taskname action step handling",
    "activityid",
)
_TIME = (
    "completetimestamp completetime completiontime completedate complete completed completedat "
    "endtimestamp endtime enddate enddatetime end endedat finishtime timecomplete timeend "
    "timestampcomplete timestampend eventendtime eventtimeend endzeit endzeitpunkt",
    "timetimestamp",
    "timestamp eventtime eventtimestamp datetime zeitstempel horodatage",
    "time ts date eventdate datum zeit",
    "starttimestamp starttime startdate startdatetime start startedat startzeit",
)
_OF_DAY = (*_TIME, "uhrzeit timeofday clock heure hora tijd")
_RESOURCE = (
    "resource resourceid resourcename ressource",
    "orgresource",
    "username user userid originator employee performer bearbeiter ausfuhrendeperson",
)
_LIFECYCLE = (
    "lifecycletransition",
    "lifecycle lifecycleid transition registrationtype",
)
_STAGES = {"start", "complete"}
_EPOCH = re.compile(r"1\d{9}(\d{3}){0,3}(\.\d+)?")


class Columns(NamedTuple):
    """The positions of each field's columns: none if it is absent, several if they are joined."""

    case: tuple[int, ...]
    activity: tuple[int, ...]
    time: tuple[int, ...]
    resource: tuple[int, ...]
    lifecycle: tuple[int, ...]


def header_score(cells: Sequence[str], options: LogOptions) -> int:
    """How many of the case, the activity and the time a row names, if it is taken as the header."""
    return sum(
        bool(_named(cells, wanted) if wanted else _known(cells, names))
        for wanted, names in (
            (options.case, _CASE),
            (options.activity, _ACTIVITY),
            (options.timestamp, _TIME),
        )
    )


def choose_columns(
    header: Sequence[str], sample: Sequence[Sequence[str]], options: LogOptions
) -> Columns:
    """Go by the options, then by well-known names, then by what the first rows hold."""
    values = [
        [row[at].strip() for row in sample if at < len(row) and row[at].strip()]
        for at in range(len(header))
    ]

    def choose(flag: str, wanted: str | None, names: Sequence[str]) -> tuple[int, ...]:
        if wanted:
            return _given(header, flag, wanted)
        found = _known(header, names)
        if len(found) > 1 and flag != "resource":
            raise _several(header, flag, found)
        return tuple(found[:1])

    case = choose("case", options.case, _CASE)
    activity = choose("activity", options.activity, _ACTIVITY)
    if missing := [flag for flag, found in (("case", case), ("activity", activity)) if not found]:
        raise LogError(
            f"no column is known as the {' or the '.join(missing)}. The columns are "
            f"{listing(header)}: choose with {' and '.join('--' + flag for flag in missing)}"
        )
    if options.ignore_times:
        time: tuple[int, ...] = ()
    elif options.timestamp:
        time = _given(header, "timestamp", options.timestamp)
    else:
        time = _find_time(header, values, taken=case + activity)
    lifecycle = choose("lifecycle-column", options.lifecycle_column, _LIFECYCLE) or tuple(
        at for at, seen in enumerate(values) if {value.lower() for value in seen} == _STAGES
    )
    resource = choose("resource", options.resource, _RESOURCE)
    return Columns(case, activity, time, resource, lifecycle[:1])


def _find_time(
    header: Sequence[str], values: Sequence[Sequence[str]], taken: tuple[int, ...]
) -> tuple[int, ...]:
    def mostly(at: int, test: Callable[[str], bool]) -> bool:
        return at not in taken and sum(map(test, values[at])) > len(values[at]) / 2

    everywhere = range(len(header))
    clocks = [at for at in everywhere if mostly(at, is_clock)]
    dates = [at for at in everywhere if mostly(at, is_date)]
    # A column called "end" may hold flags, and one called "time" only the time of day.
    vague = [
        at
        for at in everywhere
        if at not in dates and _plain(header[at]) in ("start", "end", "complete", "completed")
        if not mostly(at, _is_epoch)
    ]
    empty = [at for at in everywhere if dates and not values[at]]
    names = ["" if at in clocks + vague + empty else name for at, name in enumerate(header)]
    found = _known(names, _TIME) or dates
    if len(found) > 1:
        raise _several(header, "timestamp", found)
    if not found:
        if unsure := clocks + [at for at in everywhere if mostly(at, _is_epoch)]:
            raise LogError(
                f"{listing(header[at] for at in unsure)} may hold the time. Name the column "
                "with --timestamp, or keep the file's order with --ignore-times"
            )
        return ()

    [date] = found
    if not clocks or date not in dates or any(":" in without_midnight(v) for v in values[date]):
        return (date,)
    of_day = _known([name if at in clocks else "" for at, name in enumerate(header)], _OF_DAY)
    if len(of_day) != 1:
        raise LogError(
            f"{quote(header[date])} holds dates, and {listing(header[at] for at in clocks)} may "
            f"hold their time of day. Give --timestamp {quote(header[date])}, or --timestamp "
            f"{quote(header[date] + '+' + header[clocks[0]])} to join the two"
        )
    return date, of_day[0]


def _is_epoch(text: str) -> bool:
    return _EPOCH.fullmatch(text) is not None


def _plain(name: str) -> str:
    """A name without case, accents, spacing or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def _known(header: Sequence[str], ranks: Sequence[str]) -> list[int]:
    # A remark in brackets is no part of a name, but Disco's "(case) x" is another column than x.
    names = [_plain(re.sub(r"(?<=\w)\s*[(\[].*[)\]]\s*$", "", name)) for name in header]
    for rank in ranks:
        known = rank.split()
        if found := [at for at, name in enumerate(names) if name in known]:
            return found
    return []


def _named(header: Sequence[str], wanted: str) -> list[list[int]]:
    """The candidates for each part of `wanted`, which is one name, or several joined by +."""

    def matches(name: str) -> list[int]:
        exact = [at for at, cell in enumerate(header) if cell.strip() == name.strip()]
        plain = _plain(name)
        return exact or [at for at, cell in enumerate(header) if plain and _plain(cell) == plain]

    if whole := matches(wanted):
        return [whole]
    parts = [matches(part) for part in wanted.split("+")]
    return parts if all(parts) else []


def _given(header: Sequence[str], flag: str, wanted: str) -> tuple[int, ...]:
    parts = _named(header, wanted)
    if not parts:
        raise LogError(f"--{flag} {quote(wanted)} is not a column. There are {listing(header)}")
    for found in parts:
        if len(found) > 1:
            raise _several(header, flag, found)
    return tuple(found[0] for found in parts)


def _several(header: Sequence[str], flag: str, found: Sequence[int]) -> LogError:
    names = [header[at] for at in found]
    if len(set(names)) == 1:
        return LogError(f"{len(names)} columns are called {quote(names[0])}: rename all but one")
    return LogError(
        f"each of {listing(names)} could be the {flag}: choose with --{flag}. "
        f"The columns are {listing(header)}"
    )
