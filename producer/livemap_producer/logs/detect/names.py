"""The names that tools give to columns, and how a name is found in a header."""

import re
import unicodedata
from collections.abc import Sequence

from livemap.core.quoting import quote
from livemap.messages.paths import FIXED, FROM_FILE, OTHERWISE, split_path
from livemap_producer.logs.records import LogError, OptionMisfit, listing

# Names as `plain` leaves them. An earlier line wins; two columns of one line are a question.
CASE = (
    "caseconceptname",
    "caseid casekey caseidentifier casenumber caseno casenr traceid fallnummer fallid fallnr",
    "case trace casename processinstance processinstanceid fall",
    "sessionid patient patientid orderid ordernumber ticketid ticket incidentid applicationid",
)
ACTIVITY = (
    "activity activityname activityen aktivitat aktivitaet activiteit activite actividad",
    "conceptname",
    "activityde activitylabel eventname event eventlabel task taskname action step handling",
    "activityid",
)
END = (
    "completetimestamp completetime completiontime completedate complete completed completedat "
    "timecomplete timestampcomplete",
    "endtimestamp endtime enddate enddatetime end endedat finishtime timeend timestampend "
    "eventendtime eventtimeend endzeit endzeitpunkt",
)
MOMENT = (
    "timetimestamp",
    "timestamp eventtime eventtimestamp datetime zeitstempel horodatage",
    "time ts date eventdate datum zeit uhrzeit timeofday",
)
START = (
    "starttimestamp starttime startdate startdatetime start startedat startzeit startzeitpunkt "
    "timestart timestampstart eventstarttime eventtimestart",
)
TIME = END + MOMENT + START
RESOURCE = (
    "resource resourceid resourcename ressource",
    "orgresource",
    "username user userid originator employee performer bearbeiter ausfuhrendeperson",
)
LIFECYCLE = (
    "lifecycletransition",
    "lifecycle lifecycleid transition registrationtype",
)
SORTING = (
    "sorting sort sortorder sortkey sortindex sortingkey sortierung",
    "sequence sequencenumber sequenceno sequencecounter seq seqno seqnr eventorder eventsequence "
    "eventindex",
)


def plain(name: str) -> str:
    """A name without case, accents, spacing or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def known(header: Sequence[str], ranks: Sequence[str]) -> list[int]:
    # A remark in brackets is no part of a name, but Disco's "(case) x" is another column than x.
    names = [plain(re.sub(r"(?<=\w)\s*[(\[].*[)\]]\s*$", "", name)) for name in header]
    for rank in ranks:
        words = rank.split()
        found = [at for at, name in enumerate(names) if name in words]
        if found := [at for at in found if not header[at].startswith(FIXED)]:
            return found
    return []


def matching(header: Sequence[str], name: str) -> list[int]:
    """The columns of exactly this name, or else those that differ only in spelling."""
    exact = [at for at, cell in enumerate(header) if cell.strip() == name.strip()]
    bare = plain(name)
    return exact or [at for at, cell in enumerate(header) if bare and plain(cell) == bare]


def named(header: Sequence[str], wanted: str) -> list[list[int]]:
    """The candidates for each part of `wanted`, which is one name, or several joined by +."""
    parts = [matching(header, OTHERWISE.join(names)) for names in split_path(wanted)]
    if all(parts) and wanted not in header:
        return parts
    return [whole] if (whole := matching(header, wanted)) else []


def fixed_value(path: str, file: str) -> str | None:
    """What a path gives if that is the same all through a file, whose name is empty for a pipe."""
    if path != FROM_FILE:
        return path.removeprefix(FIXED) if path.startswith(FIXED) else None
    if not file:
        raise LogError(f"{FROM_FILE} is a file's name, and this has none: name the file instead")
    return file


def given(header: Sequence[str], flag: str, wanted: str) -> tuple[int, ...]:
    parts = named(header, wanted)
    if not parts:
        raise OptionMisfit(
            flag, f"--{flag} {quote(wanted)} is not a column. There are {listing(header)}"
        )
    for found in parts:
        if len(found) > 1:
            raise several(header, flag, found)
    return tuple(found[0] for found in parts)


def several(header: Sequence[str], flag: str, found: Sequence[int], hint: str = "") -> LogError:
    names = [header[at] for at in found]
    if len(set(names)) == 1:
        return LogError(f"{len(names)} columns are called {quote(names[0])}: rename all but one")
    return LogError(
        f"each of {listing(names)} could be the {flag}: choose with --{flag}{hint}. "
        f"The columns are {listing(header)}"
    )
