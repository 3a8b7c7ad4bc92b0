"""One miner's cases: the answer to a request, and all that is known of each."""

from collections.abc import Generator, Iterator

from msgspec.structs import replace

from livemap.analyses.analysis import iso_time
from livemap.analyses.cases.analysis import CaseAnalysis
from livemap.analyses.cases.tracker import CaseTracker
from livemap.analyses.cases.waiting import UsualTimes
from livemap.analyses.rules.checking.rule_state import PENDING, UNKNOWN, VIOLATED, RuleState
from livemap.analyses.rules.rule import NO_LIMIT
from livemap.analyses.segments.analysis import SegmentAnalysis
from livemap.analyses.segments.attributes import admits, by_name, parse_segment
from livemap.analyses.segments.tracker import SegmentTracker
from livemap.core import paths
from livemap.core.case_index import NO_CASE
from livemap.core.event import utf8
from livemap.core.limits import NEVER, NO_TIME
from livemap.core.miner import PartitionMiner
from livemap.core.names import NO_ACTIVITY
from livemap.core.packing import Unpacker
from livemap.errors import LivemapError
from livemap.mining.cases.requests import Answer, Bookmark, CaseQuery, Entry
from livemap.mining.cases.results import Case, Deadline, Step
from livemap.mining.cases.search import Clock, Filter, Search, Values, digest_of_case
from livemap.mining.provisional import checker_of

MOST_BYTES = 4_000_000
"""About how much of ids and paths one answer has. The rest is for the next page."""

_ROWS_AT_ONCE = 10_000
_CASES_AT_ONCE = 50


class NotListed(LivemapError):
    """The miner's settings leave out what the query needs."""


class CaseRecords:
    """`now` is the time up to which the input is complete, and `usual` is of all partitions."""

    def __init__(self, miner: PartitionMiner, usual: UsualTimes, now: int) -> None:
        tracker, checker = miner.tracker(CaseAnalysis.name), checker_of(miner)
        if not isinstance(tracker, CaseTracker) or tracker.hides_ids:
            raise NotListed("an instance has --no-case-analysis or --hide-case-ids")
        self._miner, self._cases, self._queues = miner, miner.cases, tracker.queues
        self._paths, self._times = miner.cases.keep_paths(0), miner.cases.keep_step_times()
        self._rules = checker.states if checker else []
        self._usual, self._now = usual, max(now, miner.clock)
        self._limits: dict[tuple[str, bool], tuple[int | None, float | None]] = {}
        timeout, grace = miner.settings.case_timeout, miner.settings.grace or 0
        self._judged_until = max(now - grace, miner.clock)
        has_timed_out = timeout and miner.clock != NO_TIME
        self._seen_since = self._judged_until - (timeout or 0) if has_timed_out else NO_TIME

    def answer(
        self, query: CaseQuery, limit: int, bookmark: Bookmark | None
    ) -> Generator[None, None, Answer]:
        """It pauses often, and the miner may go on meanwhile."""
        bookmark = bookmark or Bookmark(self._times.steps, self._miner.judge.latest)
        if query.case is not None:
            case = self._cases.find(utf8(query.case))
            is_held = case != NO_CASE and self._cases.seen.values[case] >= self._seen_since
            entries = [Entry(0, 0, self.whole(case))] if is_held else []
            return Answer(entries, len(entries), False, bookmark)
        wanted = self._filter(query)
        search = Search(wanted, bookmark, limit)
        while search.advance(_ROWS_AT_ONCE):
            yield
        found, entries, size = search.found(), [], 0
        for key, digest, case in found[:limit]:
            stays = wanted.key(case) != NEVER and digest_of_case(self._cases, case) == digest
            record = self._record(case, query.paths) if stays else None
            entries.append(Entry(key, digest, record))
            size += len(record.case_id or "") + sum(map(len, record.path or ())) if record else 0
            if size > MOST_BYTES:
                break
            if len(entries) % _CASES_AT_ONCE == 0:
                yield
                wanted.refresh()
        return Answer(entries, search.total, len(entries) < len(found), bookmark)

    def _filter(self, query: CaseQuery) -> Filter:
        segments = self._miner.tracker(SegmentAnalysis.name)
        kept = (
            {it.name: it for it in segments.attributes}
            if isinstance(segments, SegmentTracker)
            else {}
        )
        values = []
        for name, conditions in by_name(map(parse_segment, query.segment)).items():
            if (attribute := kept.get(name)) is None:
                raise NotListed(f"an instance does not keep the attribute {name!r}")
            texts = (value.text for value in attribute.values.by_number)
            values.append(
                Values(attribute, [admits(conditions, it, attribute.is_number) for it in texts])
            )
        rules = (state for state in self._rules if query.rule in (None, state.rule.text))
        clocks = [Clock(state, monitor) for state in rules for monitor in state.monitors]
        times = (self._usual, self._now, self._seen_since)
        return Filter(self._cases, self._queues, query, values, clocks, *times)

    def whole(self, case: int, has_ended: bool = False) -> Case:
        """With its steps. `has_ended` is for a case that is just leaving."""
        cases, record = self._cases, self._record(case, True, has_ended)
        kind, steps = self._paths.kind(case), []
        if record.path is not None:
            times = self._times.of(case)
            steps = [Step(name, iso_time(times[n])) for n, name in enumerate(record.path)]
        if kind != paths.WHOLE and cases.activity.values[case] != NO_ACTIVITY:
            steps.append(Step(cases.last_activity(case), iso_time(cases.time.values[case])))
        return replace(record, steps=steps)

    def _record(self, case: int, with_path: bool, has_ended: bool = False) -> Case:
        cases, ended = self._cases, has_ended or self._cases.is_ended(case)
        at_work = cases.running if cases.running and cases.running.has_any(case) else None
        activity = cases.names.name(at_work.node(case)) if at_work else cases.last_activity(case)
        since = at_work.since(case) if at_work else cases.time.values[case]
        limit, usual = (None, None) if ended else self._usual_at(activity, at_work is not None)
        waited = None if ended or NO_TIME in (since, self._now) else max(self._now - since, 0)
        kind, deadlines = self._paths.kind(case), list(self._deadlines(case, ended))
        broken = [state.rule.text for state in self._rules if state.of(case) == VIOLATED]
        broken += [it.rule for it in deadlines if it.state == "violated" and it.rule not in broken]
        return Case(
            cases.id_of(case).decode("utf-8", "replace"),
            activity,
            iso_time(since),
            iso_time(cases.start_of(case)),
            self._path(case) if with_path and kind != paths.UNKNOWN else None,
            kind == paths.CUT,
            at_work is not None,
            ended=ended,
            waited=None if waited is None else int(waited) / 1e6,
            usual=usual,
            overdue_after=None if limit is None else limit / 1e6,
            overdue=waited is not None and limit is not None and waited > limit,
            attributes=dict(cases.segments.attributes(case)),
            deadlines=deadlines,
            violated=broken,
            left_out=0 if kind == paths.WHOLE else self._times.left_out(case) or None,
        )

    def _usual_at(self, activity: str, running: bool) -> tuple[int | None, float | None]:
        """The limit in microseconds, and the median in seconds."""
        place = (activity, running)
        if place not in self._limits:
            times = self._usual.of(*place)
            median = times.quantile(0.5) / 1e6 if times else None
            self._limits[place] = self._usual.limit(*place), median
        return self._limits[place]

    def _path(self, case: int) -> list[str]:
        steps, names = Unpacker(self._paths.packed(case)), self._cases.names
        return [names.name(steps.count()) for _ in range(self._paths.length(case))]

    def _deadlines(self, case: int, ended: bool) -> Iterator[Deadline]:
        for state in self._rules:
            has_deadlines = state.rule.max_gap != NO_LIMIT and any(it.owed for it in state.monitors)
            if has_deadlines and state.of(case) in (PENDING, VIOLATED, UNKNOWN):
                yield self._deadline(state, case, ended)

    def _deadline(self, state: RuleState, case: int, ended: bool) -> Deadline:
        rule, status = state.rule.text, state.of(case)
        if status != PENDING:
            return Deadline(rule, "violated" if status == VIOLATED else "unknown")
        if ended or not any(monitor.is_owed(case) for monitor in state.monitors):
            return Deadline(rule, "met")
        if (due := min(monitor.deadline(case) for monitor in state.monitors)) == NEVER:
            return Deadline(rule, "paused")
        return Deadline(rule, "violated" if due < self._judged_until else "pending", iso_time(due))
