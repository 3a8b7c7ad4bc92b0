"""From the partitions' summaries to the snapshot's fields, and to the list of waiting cases."""

import heapq
from collections import defaultdict
from functools import cached_property

import msgspec
from msgspec.structs import replace

from livemap.analyses.analysis import Findings, Part, calendar_settings, iso_time
from livemap.analyses.cases.backlog import LEARNING, Line, find_backlog
from livemap.analyses.cases.flows import first_arrival
from livemap.analyses.cases.results import Queue, Variant, Variants, WaitingCase
from livemap.analyses.cases.state import ListedCase, Listing, Section
from livemap.analyses.cases.tallies import Tally, TallySum
from livemap.analyses.cases.waiting import Samples, UsualTimes, queue_of, with_backlog
from livemap.analyses.cases.waiting_for import Paths, waiting_for
from livemap.core.durations import Durations
from livemap.core.limits import NO_TIME
from livemap.core.packing import Unpacker
from livemap.times.calendar import calendar_of

_MOST_VARIANTS = 2000
"""Those that say what a case is waiting for, and that the page can list."""


def report(parts: list[Part], activities: list[str]) -> Findings:
    sections = _sections(parts)
    totals = [section.totals for section in sections]
    as_of = iso_time(max(part.now for part in parts))
    variants = _summed_variants(sections)
    backlogs = _Backlogs(sections, parts, variants)
    queues = _queues(sections, parts, activities, backlogs if as_of else None)
    total = sum(s.unlisted + sum(sample.open for sample in s.queues) for s in sections)
    unlisted = total - sum(queue.open for queue in queues.values())
    cycle_times = Durations()
    for each in totals:
        cycle_times.merge(Unpacker(each.cycle_times))
    firsts = [NO_TIME if each.first_event is None else each.first_event for each in totals]
    held = set(activities)
    return Findings(
        snapshot={
            "first_event": iso_time(min(firsts)),
            "last_event": iso_time(max(each.last_event for each in totals)),
            "variants": _variants(sections, parts, variants, sections[0].top_variants),
        },
        cases={
            "as_of": as_of,
            "overdue": sum(queue.overdue or 0 for queue in queues.values()) if as_of else None,
            "seconds": cycle_times.seconds(),
            "untracked": sum(part.ended for part in parts) - sum(each.tracked for each in totals),
            "unlisted": unlisted,
            "learning_until": backlogs.learning_until(),
            "at_evicted": [queues[name] for name in sorted(queues) if name not in held],
        },
        activities={name: _fields(queues[name]) for name in activities if name in queues},
    )


def _sections(parts: list[Part]) -> list[Section]:
    return [msgspec.msgpack.decode(part.section, type=Section) for part in parts]


def _summed_variants(sections: list[Section]) -> TallySum:
    return TallySum([it.totals.variants for it in sections if it.totals.variants is not None])


class _Backlogs:
    def __init__(self, sections: list[Section], parts: list[Part], variants: TallySum) -> None:
        self._sections, self._parts, self._variants = sections, parts, variants
        self._calendar = calendar_of(calendar_settings(parts))
        self._flows = [{(f.name, f.running): f.flow for f in s.totals.flows} for s in sections]

    def learning_until(self) -> str | None:
        firsts = [first_arrival(flow) for flows in self._flows for flow in flows.values()]
        is_young = firsts and max(part.now for part in self._parts) < min(firsts) + LEARNING
        return iso_time(min(firsts) + LEARNING) if is_young else None

    def judged(self, queue: Queue, samples: Samples) -> Queue:
        """`samples` are those of one place."""
        running, own = samples[0][0].running, {id(part): sample for sample, part in samples}
        lines = [
            Line(own.get(id(part)), flows.get((queue.name, running)))
            for part, flows in zip(self._parts, self._flows, strict=True)
        ]
        found = find_backlog(lines, min(part.now for _, part in samples), self._calendar)
        queue = with_backlog(queue, found)
        if running or not found.stuck:
            return queue
        paths = (section.paths for section in self._sections)
        return replace(queue, waiting_for=waiting_for(queue.name, found, paths, self._ended))

    @cached_property
    def _ended(self) -> Paths:
        commonest = heapq.nsmallest(_MOST_VARIANTS, self._variants.tallies, key=_by_count)
        return [(self._variants.steps(tally), tally.count) for tally in commonest]


def _by_count(tally: Tally) -> tuple[int, int, bytes]:
    return -tally.count, len(tally.path), tally.path


def _fields(queue: Queue) -> dict[str, object]:
    return {key: value for key, value in msgspec.structs.asdict(queue).items() if key != "name"}


def _queues(
    sections: list[Section], parts: list[Part], activities: list[str], backlogs: _Backlogs | None
) -> dict[str, Queue]:
    """Of the map's activities, and of any other at which cases are waiting.

    One that a partition may have left out is left out here too, since its count is not known.
    There are no `backlogs` if there are no times.
    """
    samples: dict[str, Samples] = defaultdict(list, {name: [] for name in activities})
    for section, part in zip(sections, parts, strict=True):
        for sample in section.queues:
            samples[sample.name].append((sample, part))
    for section in sections:
        if section.unlisted:
            samples = {name: samples[name] for name in samples.keys() & _names(section)}
    usual, judge = usual_times(sections), backlogs.judged if backlogs else None
    return {
        name: queue_of(name, each, usual, judge)
        if each or usual.of(name)
        else Queue(name, overdue=0 if backlogs else None)  # as for most of a flood of names
        for name, each in samples.items()
    }


def usual_times(sections: list[Section]) -> UsualTimes:
    totals = [section.totals for section in sections]
    return UsualTimes([it.waits for it in totals], [it.work for it in totals if it.work])


def _names(section: Section) -> set[str]:
    return {sample.name for sample in section.queues}


def more_variants(parts: list[Part]) -> Variants | None:
    """With rarer ones than a snapshot has room for."""
    sections = _sections(parts)
    most = max(sections[0].top_variants, _MOST_VARIANTS)
    return _variants(sections, parts, _summed_variants(sections), most)


def _variants(
    sections: list[Section], parts: list[Part], summed: TallySum, most: int
) -> Variants | None:
    if any(
        s.totals.variants is None and not p.retired for s, p in zip(sections, parts, strict=True)
    ):
        return None
    dropped = sum(part.dropped for part in parts)
    too_long = sum(section.totals.too_long for section in sections)
    observed = sum(section.totals.tracked for section in sections)
    held = sum(tally.count for tally in summed.tallies)
    top = heapq.nsmallest(most, summed.tallies, key=_by_count)
    return Variants(
        accuracy=held / observed if observed else 1.0,
        # A dropped case that went on is counted with only the rest of its path.
        accuracy_floor=max(held - dropped, 0) / observed if observed else 1.0,
        observed=observed,
        too_long=too_long,
        held=len(summed.tallies),
        top=[Variant(summed.steps(tally), tally.count, tally.durations.seconds()) for tally in top],
    )


def longest_waiting(stored: list[bytes], activity: str | None = None) -> list[WaitingCase] | None:
    """The open cases that have waited longest, at one activity or at any, the longest first.

    None if a partition may have left that activity out.
    """
    sections = [msgspec.msgpack.decode(each, type=Section) for each in stored]
    if activity is not None and any(s.unlisted and activity not in _names(s) for s in sections):
        return None
    listings = [msgspec.msgpack.decode(section.listing, type=Listing) for section in sections]
    found = [
        (case, name, listing.names)
        for listing in listings
        for name, cases in listing.cases.items()
        if activity in (None, name)
        for case in cases
    ]
    found.sort(key=lambda entry: (entry[0].since == NO_TIME, entry[0].since))
    # Beyond that many, a partition may have left out one that has waited longer.
    most = min((listing.most for listing in listings), default=0)
    return [_waiting(*entry) for entry in found[:most]]


def _waiting(case: ListedCase, activity: str, names: list[str]) -> WaitingCase:
    path = None
    if case.path is not None:
        steps = Unpacker(case.path)
        path = [names[steps.count()] for _ in range(steps.count())]
    case_id = None if case.case_id is None else case.case_id.decode("utf-8", "surrogatepass")
    since, started = iso_time(case.since), iso_time(case.started)
    return WaitingCase(case_id, activity, since, started, path, case.cut, case.running)
