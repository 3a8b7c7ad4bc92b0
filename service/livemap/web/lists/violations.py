"""`/api/violations` with parameters: all of them, as far back as their topic goes."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, Final, Literal

import msgspec
from pydantic import Field

from livemap.errors import LivemapError, Unavailable
from livemap.mining.cases.lists import DEFAULT_LIMIT, MAX_LIMIT, check_query
from livemap.mining.cases.requests import CaseQuery
from livemap.mining.cases.violations import ViolationQuery, violation_query
from livemap.render.exports.violations import csv_format
from livemap.settings.attributes import SegmentTexts
from livemap.settings.period import PeriodSettings
from livemap.stream.health import ServiceState
from livemap.stream.output.violation_index import ViolationIndex
from livemap.web.exchange import Forbidden, Response, as_json, checked, parameters, segments_in
from livemap.web.lists.cases import HIDDEN, download, next_address
from livemap.web.lists.owners import PATIENCE_SECONDS

_DOWNLOAD_SECONDS: Final = 45.0
_DELETED: Final = "Retention has deleted the oldest violations from their topic."


class _Parameters(PeriodSettings):
    rule: str | None = None
    segment: SegmentTexts = ()
    limit: int = Field(default=DEFAULT_LIMIT, ge=1, le=MAX_LIMIT)
    after: str | None = Field(default=None, pattern=r"^-?\d{1,19}_\w+$")
    format: Literal["json", "csv"] = "json"


class ViolationList(msgspec.Struct, frozen=True):
    violations: list[dict[str, Any]]
    """As they were published, the latest first."""
    total: int
    limit: int
    next: str | None = None
    timezone: str = "UTC"
    reason: str | None = None
    """Why some may be missing."""
    attributes: list[str] = []
    """The names of those that cases have."""


class ViolationLists:
    def __init__(self, state: ServiceState) -> None:
        self._state = state

    def answer(self, query: str) -> Response:
        asked, wanted, index = self._read(query)
        if asked.format == "json":
            return as_json(self.page(query))
        if problem := index.catch_up(_DOWNLOAD_SECONDS):
            raise Unavailable(f"the violations cannot all be had now: {problem}")
        lines = csv_format([each.name for each in self._state.snapshot().segments])
        rows = map(lines.line, self._every(index, wanted))
        return download("violations", chain([lines.heading], rows), {})

    def page(self, query: str) -> ViolationList:
        """What `/api/violations` answers as JSON."""
        asked, wanted, index = self._read(query)
        problem, rules = index.catch_up(PATIENCE_SECONDS), self._rules()
        at, _, its_id = (asked.after or "").partition("_")
        after = (max(min(int(at), wanted.until), wanted.since), its_id) if at else None
        messages, last = index.page(wanted, rules, asked.limit, after)
        reasons = [f"Some may be missing: {problem}."] if problem else []
        reasons += [_DELETED] if index.lacks_the_oldest else []
        return ViolationList(
            messages,
            index.total(wanted, rules),
            len(messages),
            last and next_address("/api/violations", query, f"{last[0]}_{last[1]}"),
            self._state.snapshot().timezone,
            " ".join(reasons) or None,
            [each.name for each in self._state.snapshot().segments],
        )

    def _read(self, query: str) -> tuple[_Parameters, ViolationQuery, ViolationIndex]:
        if self._state.hides_case_ids:
            raise Forbidden(HIDDEN)
        given = parameters(query, *(name for name in _Parameters.model_fields if name != "compare"))
        asked = checked(_Parameters, {**given, "segment": segments_in(given.get("segment", ""))})
        summed, index = self._state.live.current(), self._state.violation_index
        if not summed.snapshot.checks:
            raise LivemapError("no rule is checked: see --deadline and --rules")
        if index is None:
            raise Unavailable(f"the violations cannot be had yet: {self._state.status().reason}")
        segments = self._state.live.segments(summed) if asked.segment else None
        check_query(CaseQuery(segment=asked.segment, rule=asked.rule), summed.snapshot, segments)
        wanted = violation_query(
            summed.snapshot, asked.rule, asked.since, asked.until, asked.segment
        )
        if wanted.since >= wanted.until:
            raise LivemapError("since must be before until")
        return asked, wanted, index

    def _rules(self) -> list[str]:
        return [check.rule for check in self._state.snapshot().checks]

    def _every(self, index: ViolationIndex, wanted: ViolationQuery) -> Iterator[dict[str, Any]]:
        rules, last = self._rules(), None
        while True:
            messages, last = index.page(wanted, rules, MAX_LIMIT, last)
            yield from messages
            if last is None:
                return
