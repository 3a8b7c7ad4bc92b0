"""The cases of a log file, as they stand at its last event."""

import argparse
from collections.abc import Iterator
from typing import ClassVar

from msgspec.structs import replace

from livemap.analyses.analysis import Analysis, Findings, Part
from livemap.analyses.cases.waiting import UsualTimes
from livemap.core.cases import CaseTable
from livemap.core.event import utf8
from livemap.core.limits import NO_TIME
from livemap.core.quoting import quote
from livemap.core.tracker import DROPPED, Tracker
from livemap.errors import LivemapError
from livemap.mining.cases import lists
from livemap.mining.cases.lists import MAX_LIMIT, Cursor
from livemap.mining.cases.records import CaseRecords
from livemap.mining.cases.requests import Answer, CaseQuery, Request
from livemap.mining.cases.results import Case, CaseList
from livemap.mining.merge import merge, usual_times_of
from livemap.render.exports.cases import csv_lines
from livemap.settings import MiningSettings
from livemap_cli.flags import UsageError, read_settings
from livemap_cli.mining_files import checked, mined
from livemap_cli.sources import open_log
from livemap_producer.logs.records import OptionMisfit

_ALL_ENDED = (
    "Every case in a file ends at its last event. For those that are still running, give "
    "--no-end-marks and --end-activity."
)
_FOR_CASES = {"case": "To look up a case, give --id", "activity": "For a step's cases, give --at"}


class _Lookout(Analysis):
    """Notes each case with one id as it leaves the table, so that none has to be remembered."""

    name: ClassVar[str] = "lookout"

    def __init__(self, case_id: str) -> None:
        self.case_id = utf8(case_id)
        self.ended: list[Case] = []
        self.records: CaseRecords | None = None

    def tracker(self, cases: CaseTable) -> Tracker:
        return _LookoutTracker(cases, self)

    @staticmethod
    def report(parts: list[Part], activities: list[str]) -> Findings:
        return Findings()


class _LookoutTracker(Tracker):
    def __init__(self, cases: CaseTable, lookout: _Lookout) -> None:
        super().__init__(cases)
        self._lookout = lookout

    def leave(self, case: int, how: int) -> None:
        if how != DROPPED and (records := self._records_of(case)):
            self._lookout.ended.append(records.whole(case, has_ended=True))

    def reopen(self, case: int) -> None:
        if self._records_of(case):
            self._lookout.ended.pop()

    def forget(self, case: int) -> None:
        if records := self._records_of(case):  # It may have gone on after its end.
            self._lookout.ended[-1] = records.whole(case)

    def _records_of(self, case: int) -> CaseRecords | None:
        return self._lookout.records if self.cases.id_of(case) == self._lookout.case_id else None


class FileCases:
    """The reader has applied any --segment."""

    def __init__(self, args: argparse.Namespace, query: CaseQuery) -> None:
        mining = read_settings(MiningSettings, args)
        if mining.hide_case_ids or not mining.case_analysis:
            raise UsageError("this lists cases: leave out --hide-case-ids and --no-case-analysis")
        self._attributes, self._lookout = mining.attributes(), _Lookout(query.case or "")
        miner = mining.new_miner(more=[self._lookout] if query.case else [])
        self._lookout.records = CaseRecords(miner, UsualTimes([], []), NO_TIME)
        lists.check_query(replace(query, segment=()), miner.snapshot(), None)
        try:
            summaries = [mined(open_log(args), miner).summary()]
        except OptionMisfit as error:
            remedy = _FOR_CASES.get(error.option)
            raise LivemapError(f"{error}. {remedy}" if remedy else str(error)) from None
        self._snapshot, self._cursor = (
            checked(mining, merge(summaries)),
            Cursor(miner.clock, {0: None}),
        )
        self._records = CaseRecords(miner, usual_times_of(summaries), miner.clock)

    def pages(self, query: CaseQuery, limit: int) -> Iterator[CaseList]:
        cursor: Cursor | None = self._cursor
        while cursor:
            page = lists.page(self._ask, query, min(limit, MAX_LIMIT), cursor)
            found = lists.as_list(query, page, cursor, self._snapshot, None)
            if query.case is not None:
                found = self._with_ended(found, query.case)
            elif not self._snapshot.cases.open:
                found = replace(found, reason=_ALL_ENDED)
            yield found
            cursor = page.rest

    def _with_ended(self, found: CaseList, case_id: str) -> CaseList:
        """An id may have been used again. The latest case comes first."""
        ended = self._lookout.ended
        ended = ended[:-1] if found.cases and found.cases[0].ended else ended
        cases = found.cases + ended[::-1]
        reason = f"No case in the log has the id {quote(case_id)}."
        if dropped := self._snapshot.cases.dropped:
            reason += f" Or it is among the {dropped:,} that were dropped to keep to --max-cases."
        return replace(found, cases=cases, total=len(cases), reason=None if cases else reason)

    def csv(self, query: CaseQuery) -> Iterator[bytes]:
        cases = lists.every_case(self._ask, replace(query, paths=False), self._cursor, {})
        found = next(self.pages(query, 1))
        if found.reason and not found.cases:
            raise LivemapError(found.reason)
        if query.case is not None:
            cases = iter(found.cases)
        return csv_lines(cases, self._attributes, {})

    def _ask(self, request: Request) -> dict[int, Answer | str]:
        query = replace(request.query, segment=())
        steps = self._records.answer(query, request.limit, request.bookmarks[0])
        try:
            while True:
                next(steps)
        except StopIteration as done:
            return {0: done.value}
