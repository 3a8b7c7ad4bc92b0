"""Which columns of a table hold the case, the activity, the time and the rest."""

import logging
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from livemap.wire.dates import is_clock, is_date, without_midnight
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import LogError, OptionMisfit, listing, quote

logger = logging.getLogger(__name__)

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
_END = (
    "completetimestamp completetime completiontime completedate complete completed completedat "
    "timecomplete timestampcomplete",
    "endtimestamp endtime enddate enddatetime end endedat finishtime timeend timestampend "
    "eventendtime eventtimeend endzeit endzeitpunkt",
)
_MOMENT = (
    "timetimestamp",
    "timestamp eventtime eventtimestamp datetime zeitstempel horodatage",
    "time ts date eventdate datum zeit uhrzeit timeofday",
)
_START = ("starttimestamp starttime startdate startdatetime start startedat startzeit",)
_TIME = _END + _MOMENT + _START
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

    def choose(
        flag: str, wanted: str | None, names: Sequence[str], vital: bool = True
    ) -> tuple[int, ...]:
        if wanted:
            return _given(header, flag, wanted)
        found = _known(header, names)
        if len(found) > 1 and vital:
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
    lifecycle = choose(
        "lifecycle-column", options.lifecycle_column, _LIFECYCLE, vital=options.lifecycle != "all"
    ) or tuple(at for at, seen in enumerate(values) if {value.lower() for value in seen} == _STAGES)
    resource = choose("resource", options.resource, _RESOURCE, vital=False)
    return Columns(case, activity, time, resource, lifecycle[:1])


def _find_time(
    header: Sequence[str], values: Sequence[Sequence[str]], taken: tuple[int, ...]
) -> tuple[int, ...]:
    def holding(test: Callable[[str], bool]) -> list[int]:
        return [
            at
            for at, seen in enumerate(values)
            if at not in taken and sum(map(test, seen)) > len(seen) / 2
        ]

    clocks, dates, epochs = holding(is_clock), holding(is_date), holding(_is_epoch)

    def believable(at: int) -> bool:
        if at in dates or at in epochs:
            return True
        # A column called "completed" may hold flags, and one called "time" the time of day.
        vague = _plain(header[at]) in ("start", "end", "complete", "completed")
        return not vague and at not in clocks and bool(values[at] or not dates)

    names = [name if believable(at) else "" for at, name in enumerate(header)]
    end, moment = _known(names, _END), _known(names, _MOMENT)
    # Beside a timestamp, an end date may be a contract's. Beside a start, any date may be the end.
    found = _known(names, _END[:1]) or end + moment or sorted({*_known(names, _START), *dates})
    if len(found) > 1:
        raise _several(header, "timestamp", found)
    if not found:
        if clocks or epochs:
            raise LogError(
                f"{listing(header[at] for at in clocks + epochs)} may hold the time. Name the "
                "column with --timestamp, or keep the file's order with --ignore-times"
            )
        return ()

    [date] = found
    if not _known([header[date]], _TIME):
        logger.warning(
            "Events are ordered by %s, the only column of dates. If it is not when they "
            "happened, give --ignore-times",
            quote(header[date]),
        )
    if clocks and date in dates and not any(":" in without_midnight(it) for it in values[date]):
        return date, _time_of_day(header, date, clocks)
    return (date,)


def _time_of_day(header: Sequence[str], date: int, clocks: list[int]) -> int:
    """The column that goes with a column of bare dates."""
    kind = _START if _known([header[date]], _START) else _END + _MOMENT
    found = _known([name if at in clocks else "" for at, name in enumerate(header)], kind)
    if len(found) != 1:
        raise LogError(
            f"{quote(header[date])} holds dates, and {listing(header[at] for at in clocks)} may "
            f"hold their time of day. Give --timestamp {quote(header[date])}, or --timestamp "
            f"{quote(header[date] + '+' + header[clocks[0]])} to join the two"
        )
    return found[0]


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
        raise OptionMisfit(
            flag, f"--{flag} {quote(wanted)} is not a column. There are {listing(header)}"
        )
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
