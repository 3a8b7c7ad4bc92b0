"""From the snapshot of all cases to that of a segment."""

from collections.abc import Iterator

from msgspec.structs import replace

from livemap.analyses.history.period import PeriodMap
from livemap.analyses.history.store import MAX_RULES
from livemap.analyses.rules.results import Check
from livemap.analyses.segments.numbers import next_band, number_of, plain
from livemap.analyses.segments.selection import Selection
from livemap.analyses.segments.sums import Segments
from livemap.analyses.segments.values import OTHER, Value
from livemap.analyses.segments.waiting import waiting_in
from livemap.core.quoting import quote
from livemap.core.results import Notice
from livemap.core.verdicts import FULFILLED, PRESUMED, UNKNOWN, VIOLATED
from livemap.mining.periods import with_map
from livemap.mining.snapshot import Cases, Evictions, Snapshot

EVICTED = "segment_evicted"


def of_segment(whole: Snapshot, segments: Segments, segment: Selection) -> Snapshot:
    """Over all time. It has no changes, and nothing that needs the cases' paths."""
    attribute, values = segment.attribute, segment.values
    total, links = Value(segment.text), attribute.map_of(values)
    for value in values:
        total.add(attribute.values[value].dump())
    waiting = waiting_in(segments, attribute.name).get(attribute.name)
    queues = waiting.queues(values) if waiting else {}
    open_cases = sum(attribute.open[value] for value in values)
    overdue = sum(queue.overdue or 0 for queue in queues.values())
    cases = Cases(
        open_cases,
        dropped=whole.cases.dropped,
        as_of=whole.cases.as_of,
        overdue=overdue if waiting and waiting.has_times else None,
        untracked=0 if waiting else None,
        unlisted=open_cases - sum(queue.open for queue in queues.values()) if waiting else 0,
        at_evicted=list(queues.values()),
        learning_until=whole.cases.learning_until,
    )
    own = with_map(replace(whole, cases=cases, activities=[]), links)
    missed = _missed(segment)
    return replace(
        own,
        period=None,
        segment=segment.text,
        evictions=Evictions(),
        accuracy_floor=own.accuracy_floor * (1 - missed / (missed + int(total.cases) or 1)),
        cases=replace(own.cases, seconds=total.cycle_times.seconds()),
        checks=list(_checks(whole.checks, segment)),
        changes=[],
        segments=[],
        associations=[],
        warnings=[*whole.warnings, *_warnings(whole, segment, total, links, missed)],
    )


def _missed(segment: Selection) -> int:
    """The most cases of the segment that may count as OTHER."""
    attribute = segment.attribute
    others = 0 if OTHER in segment.values else int(attribute.values[OTHER].cases)
    most = sum(attribute.missed[value] for value in segment.values)
    return others if attribute.is_number else min(most, others)


def _checks(checks: list[Check], segment: Selection) -> Iterator[Check]:
    attribute = segment.attribute
    places = {rule.text: place for place, rule in enumerate(attribute.rules)}
    for check in checks:
        if (rule := places.get(check.rule)) is not None:
            by_value = [attribute.verdicts(rule, value) for value in segment.values]
            counts = [sum(each[kind] for each in by_value) for kind in range(UNKNOWN + 1)]
            yield replace(
                check,
                fulfilled=counts[FULFILLED],
                violated=counts[VIOLATED] + counts[PRESUMED],
                presumed=counts[PRESUMED],
                unknown=counts[UNKNOWN],
                pending=sum(attribute.pending[rule][value] for value in segment.values),
            )


def _warnings(
    whole: Snapshot, segment: Selection, total: Value, links: PeriodMap, missed: int
) -> Iterator[Notice]:
    name, totals = quote(segment.attribute.name), links.totals
    if segment.attribute.is_number and len(segment.values) == 1 and "<" not in segment.text:
        [lowest] = map(number_of, segment.texts())
        if lowest and ">" not in segment.text:
            yield Notice(
                "segment_band",
                f"This is {name} from {plain(lowest)} to under {plain(next_band(lowest))}.",
            )
    if totals.lost:
        yield Notice(
            EVICTED,
            f"The segment has lost rare paths: {totals.lost_arcs:,} of its "
            f"{totals.observed_arcs():,} steps. A larger --segment-budget keeps more.",
        )
    if missed:
        yield Notice(
            "segment_missed",
            f"Up to {missed:,} more cases may belong to this segment. They came while {name} had "
            "too many values for theirs to be held.",
        )
    if total.late:
        yield Notice(
            "segment_late",
            f"{total.late:,} of the segment's {total.cases:,} cases got their {name} after their "
            "first step. Their earlier steps are not in it.",
        )
    if not segment.attribute.whole:
        yield Notice(
            "segment_partial",
            f"The attribute {name} has not been kept from the start, so the segment lacks what "
            "came before. `livemap reset` mines the topic again.",
        )
    if len(whole.checks) > MAX_RULES:
        yield Notice("segment_rules", f"A segment has only the first {MAX_RULES} rules.")
