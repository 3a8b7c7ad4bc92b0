"""One list of cases, made of the partitions' answers, and why it may lack some."""

import base64
import heapq
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from livemap.analyses.analysis import iso_time
from livemap.analyses.segments.attributes import by_name, choices, parse_segment
from livemap.analyses.segments.sums import Segments
from livemap.core.quoting import quote
from livemap.errors import LivemapError
from livemap.mining.cases.requests import Answer, Bookmark, CaseQuery, Entry, Request
from livemap.mining.cases.results import Case, CaseList
from livemap.mining.questions import chosen
from livemap.mining.snapshot import Snapshot

MAX_LIMIT = 1000
DEFAULT_LIMIT = 100

_HELD_AT_ONCE = 20_000
"""Cases of all partitions together, while a whole list is read."""

Ask = Callable[[Request], Mapping[int, Answer | str]]
"""Gives each of the request's partitions its answer, or else the reason that there is none."""


class Cursor(msgspec.Struct, frozen=True, array_like=True):
    """How far a list has been read."""

    now: int
    bookmarks: dict[int, Bookmark | None]


class Page(NamedTuple):
    cases: list[Case]
    total: int
    rest: Cursor | None
    missing: dict[int, str]
    """By partition, the reason."""


def page(ask: Ask, query: CaseQuery, limit: int, cursor: Cursor) -> Page:
    """The next cases. Those of a partition that is missing come on a later page, if it is back."""
    found = ask(Request(query, limit, cursor.now, cursor.bookmarks))
    answers = {number: each for number, each in found.items() if isinstance(each, Answer)}
    bookmarks = cursor.bookmarks | {number: each.begun for number, each in answers.items()}
    left = {number: len(each.entries) for number, each in answers.items()}
    rows = [[(*_place(it), n, it.case) for it in each.entries] for n, each in answers.items()]
    cases: list[Case] = []
    for key, digest, number, case in heapq.merge(*rows):
        cases += [case] if case else []
        bookmarks[number] = replace(answers[number].begun, key=key, digest=digest)
        left[number] -= 1
        if len(cases) == limit or (not left[number] and answers[number].more):
            break
    has_more = any(left[number] or each.more for number, each in answers.items())
    return Page(
        cases,
        sum(each.total for each in answers.values()),
        Cursor(cursor.now, bookmarks) if has_more else None,
        {number: each for number, each in sorted(found.items()) if isinstance(each, str)},
    )


def every_case(
    ask: Ask, query: CaseQuery, cursor: Cursor, missing: dict[int, str]
) -> Iterator[Case]:
    """The whole list, in bounded memory. A partition that stops answering is put in `missing`."""
    limit = max(_HELD_AT_ONCE // max(len(cursor.bookmarks), 1), 200)
    firsts = dict(ask(Request(query, limit, cursor.now, cursor.bookmarks)))

    def of(number: int) -> Iterator[Entry]:
        answer = firsts.pop(number)
        while isinstance(answer, Answer):
            yield from answer.entries
            if not answer.more:
                return
            key, digest = _place(answer.entries[-1])
            bookmark = replace(answer.begun, key=key, digest=digest)
            answer = ask(Request(query, limit, cursor.now, {number: bookmark}))[number]
        missing[number] = answer

    merged = heapq.merge(*map(of, list(firsts)), key=_place)
    return (entry.case for entry in merged if entry.case)


def _place(entry: Entry) -> tuple[int, int]:
    return entry.key, entry.digest


def spelt(cursor: Cursor) -> str:
    """For an address. It holds no case's id."""
    packed = msgspec.msgpack.encode(cursor)
    return base64.urlsafe_b64encode(packed + _check(packed)).decode().rstrip("=")


def read_cursor(text: str) -> Cursor:
    try:
        sealed = base64.urlsafe_b64decode(text + "==")
        if _check(sealed[:-4]) == sealed[-4:]:
            return msgspec.msgpack.decode(sealed[:-4], type=Cursor)
    except ValueError:
        pass
    raise LivemapError("after: this is not from an answer's next, or has been cut short")


def _check(packed: bytes) -> bytes:
    return zlib.crc32(packed).to_bytes(4)


def check_query(query: CaseQuery, snapshot: Snapshot, segments: Segments | None) -> None:
    """Raises `LivemapError` if it names what there is not, so that its list would be empty."""
    for conditions in by_name(map(parse_segment, query.segment)).values():
        chosen(segments, [each.text for each in conditions])
    if query.due is not None and not snapshot.checks:
        raise LivemapError("no case has a deadline: see --deadline")
    check_rule(query.rule, [check.rule for check in snapshot.checks])


def check_rule(rule: str | None, rules: list[str]) -> None:
    if rule is not None and rule not in rules:
        raise LivemapError(f"{quote(rule)} is not a rule that is checked.{choices(rule, rules)}")


def as_list(
    query: CaseQuery, found: Page, cursor: Cursor, snapshot: Snapshot, following: str | None
) -> CaseList:
    """`following` is the address of the rest."""
    return CaseList(
        found.cases,
        found.total,
        len(found.cases),
        following,
        iso_time(cursor.now),
        snapshot.timezone,
        list(found.missing),
        _why_lacking(query, found, snapshot),
    )


def _why_lacking(query: CaseQuery, found: Page, snapshot: Snapshot) -> str | None:
    """Why a case was not found, or why a list may be short. None if there is nothing to say."""
    reasons = [missing_words(found.missing)] if found.missing else []
    if query.case is not None:
        return " ".join([*reasons, *_why_not_held(snapshot)]) if not found.cases else None
    if not found.total and (mistake := unknown_activity(query, snapshot)):
        reasons.append(mistake)
    return " ".join(reasons) or None


def unknown_activity(query: CaseQuery, snapshot: Snapshot) -> str | None:
    """What to say if its list is empty. Cases can wait at an activity that has been evicted."""
    names = [it.name for it in snapshot.activities] + [it.name for it in snapshot.cases.at_evicted]
    if query.activity is None or query.activity in names:
        return None
    return f"{quote(query.activity)} is not in the map.{choices(query.activity, names)}."


def missing_words(missing: Mapping[int, str]) -> str:
    by_reason: dict[str, list[str]] = {}
    for number, reason in sorted(missing.items()):
        by_reason.setdefault(reason, []).append(str(number))
    return " ".join(
        f"The cases of partition{'s' * (len(numbers) > 1)} {', '.join(numbers)} are missing: {why}."
        for why, numbers in by_reason.items()
    )


def _why_not_held(snapshot: Snapshot) -> Iterator[str]:
    cases = snapshot.cases
    yield "No case with exactly this id is held. Its first event may not have been read yet."
    if cases.ended:
        yield (
            "It may have ended: a case is remembered only if an --end-activity has ended it, and "
            "not an end mark or a time-out."
        )
    if cases.forgotten:
        yield f"To keep to --max-ended-cases, {cases.forgotten:,} of those have been forgotten."
    if cases.dropped:
        yield f"It may be among the {cases.dropped:,} open cases dropped to keep to --max-cases."
    if snapshot.waiting:
        yield f"It may be among the {snapshot.waiting:,} events that are waiting out the --grace."
    if snapshot.rejected:
        yield f"Its messages may be among the {snapshot.rejected:,} that could not be read."
    if snapshot.missed:
        yield "Retention may have deleted its events before they were read."
