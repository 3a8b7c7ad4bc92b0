"""`/api/cases`: one case, a page of a list, or all of it."""

import time
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Final, Literal
from urllib.parse import parse_qsl, urlencode

from msgspec.structs import replace
from pydantic import Field

from livemap.analyses.analysis import microseconds
from livemap.core.limits import NO_TIME
from livemap.errors import LivemapError, Unavailable
from livemap.mining.cases import lists
from livemap.mining.cases.lists import DEFAULT_LIMIT, MAX_LIMIT, Cursor
from livemap.mining.cases.requests import CaseQuery, Request
from livemap.mining.cases.results import CaseList
from livemap.render.exports.cases import csv_lines
from livemap.render.text.cases import is_analysed
from livemap.settings.attributes import SegmentTexts
from livemap.settings.cases import ListSettings
from livemap.stream.health import ServiceState
from livemap.web.exchange import Forbidden, Response, as_json, checked, parameters, segments_in
from livemap.web.lists.owners import Answers, Owners

HIDDEN: Final = "this is turned off by --hide-case-ids"
MISSING_HEADER: Final = "Livemap-Missing-Partitions"

_RETRY_SECONDS: Final = 60.0
"""For an owner that goes in the middle of a download. A rebalance can take nearly as long."""
_LINES_AT_ONCE: Final = 500


class _Parameters(ListSettings):
    case: str | None = None
    activity: str | None = None
    segment: SegmentTexts = ()
    limit: int = Field(default=DEFAULT_LIMIT, ge=1, le=MAX_LIMIT)
    after: str | None = None
    format: Literal["json", "csv"] = "json"


class CaseLists:
    def __init__(self, state: ServiceState, password: str | None) -> None:
        self._state = state
        self.owners = Owners(state, password)

    def answer(self, query: str) -> Response:
        asked, wanted, cursor = self._read(query)
        if asked.format == "json":
            return as_json(self._page(query, asked, wanted, cursor))
        mistake = lists.unknown_activity(wanted, self._state.snapshot())
        if mistake and not lists.page(self.owners.ask, wanted, 1, cursor).total:
            raise LivemapError(mistake)
        missing: dict[int, str] = {}
        wanted, answered = replace(wanted, paths=False), set[int]()

        def ask(request: Request) -> Answers:
            found = (
                self._insist(request)
                if answered >= {*request.bookmarks}
                else self.owners.ask(request)
            )
            answered.update(request.bookmarks)
            missing.update({number: it for number, it in found.items() if isinstance(it, str)})
            return found

        cases = lists.every_case(ask, wanted, cursor, missing)
        names = [each.name for each in self._state.snapshot().segments]
        headers = {MISSING_HEADER: ",".join(map(str, sorted(missing)))} if missing else {}
        return download("cases", csv_lines(cases, names, missing), headers)

    def page(self, query: str) -> CaseList:
        """What `/api/cases` answers as JSON."""
        return self._page(query, *self._read(query))

    def _read(self, query: str) -> tuple[_Parameters, CaseQuery, Cursor]:
        if self._state.hides_case_ids:
            raise Forbidden(HIDDEN)
        given = parameters(query, *_Parameters.model_fields)
        asked = checked(_Parameters, {**given, "segment": segments_in(given.get("segment", ""))})
        if asked.case is not None and (others := given.keys() - {"case", "format", "limit"}):
            raise LivemapError(f"case names one case: leave out {min(others)}")
        if asked.rule is not None and asked.due is None:
            raise LivemapError("rule chooses among deadlines: give due too, or ask /api/violations")
        wanted = CaseQuery(
            asked.case,
            asked.activity,
            asked.segment,
            asked.overdue,
            asked.due_microseconds(),
            asked.rule,
        )
        summed = self._state.live.current()
        if summed.shards and not (is_analysed(summed.snapshot) or summed.snapshot.stale_reports):
            raise LivemapError("these cases are not listed: an instance has --no-case-analysis")
        segments = self._state.live.segments(summed) if wanted.segment else None
        lists.check_query(wanted, summed.snapshot, segments)
        as_of = summed.snapshot.cases.as_of
        first = Cursor(
            microseconds(as_of) if as_of else NO_TIME, dict.fromkeys(self.owners.partitions())
        )
        return asked, wanted, lists.read_cursor(asked.after) if asked.after else first

    def _page(self, query: str, asked: _Parameters, wanted: CaseQuery, cursor: Cursor) -> CaseList:
        if not cursor.bookmarks and not self._state.status().ready:
            raise Unavailable(f"no cases are known yet: {self._state.status().reason}")
        found, snapshot = (
            lists.page(self.owners.ask, wanted, asked.limit, cursor),
            self._state.snapshot(),
        )
        following = (
            next_address("/api/cases", query, lists.spelt(found.rest)) if found.rest else None
        )
        return lists.as_list(wanted, found, cursor, snapshot, following)

    def _insist(self, request: Request) -> Answers:
        deadline = time.monotonic() + _RETRY_SECONDS
        while True:
            found = self.owners.ask(request)
            if time.monotonic() > deadline or not any(isinstance(it, str) for it in found.values()):
                return found
            time.sleep(0.5)


def next_address(path: str, query: str, after: str) -> str:
    kept = [pair for pair in parse_qsl(query, keep_blank_values=True) if pair[0] != "after"]
    return f"{path}?{urlencode([*kept, ('after', after)])}"


def download(name: str, lines: Iterable[bytes], headers: dict[str, str]) -> Response:
    headers = headers | {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return Response(b"", "text/csv; charset=utf-8", headers=headers, rest=_in_pieces(iter(lines)))


def _in_pieces(lines: Iterator[bytes]) -> Iterator[bytes]:
    while piece := b"".join(islice(lines, _LINES_AT_ONCE)):
        yield piece
