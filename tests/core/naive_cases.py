"""Cases as they really go, as plainly as it can be written: whole cases, kept for ever."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple


class Sent(NamedTuple):
    """The arguments of `Miner.observe`."""

    case_id: str
    activity: str
    timestamp: int
    end: bool = False
    resource: str | None = None
    start: int | None = None
    running: bool = False
    event_id: str | None = None
    source: str | None = None


class Step(NamedTuple):
    node: str
    time: int
    start: int | None


@dataclass
class Case:
    id: str
    first: str
    began: int
    steps: list = field(default_factory=list)
    running: list = field(default_factory=list)
    statuses: dict = field(default_factory=dict)
    ended_after: int | None = None
    cycle: int | None = None
    continues: bool = False
    continued: bool = False
    reopened: bool = False

    def place(self):
        """(node, since, running)"""
        if self.running:
            return (*self.running[-1][1:], True)
        return (*self.steps[-1][:2], False)


class NaiveCases:
    def __init__(self, end_activities, after_end, reopen_activities, skip_repeats, nodes):
        self.ends, self.reopens = end_activities, reopen_activities
        self.continues, self.skips = after_end == "continue", skip_repeats
        self.by_resource = nodes == "resource"
        self.cases, self.latest, self.ids = [], {}, set()
        self.counts = Counter()

    def observe(self, event):
        key = (event.case_id, event.source, event.event_id, event.activity, event.running)
        if event.event_id is not None and key in self.ids:
            self.counts["duplicates"] += 1
            return
        self.ids.add(key)
        node = event.resource if self.by_resource else event.activity
        case = self.latest.get(event.case_id)
        if case and self.is_repeat(case, event, node):
            self.counts["skipped"] += 1
            self.start_of(case, event)
            self.end(case, event.end, event.activity in self.ends and case.steps[-1].node == node)
            return
        case = self.case_of(case, event)
        if event.running:
            self.counts["start_events"] += 1
            case.running.append((event.activity, node, event.timestamp))
            return
        start = self.start_of(case, event)
        start = start if start is not None and start <= event.timestamp else None
        case.steps.append(Step(node, event.timestamp, start))
        if event.source:
            case.statuses[event.source] = node
        if case.ended_after is not None:
            case.continued = True
        elif start is not None:
            case.began = min(case.began, start)
        self.end(case, event.end, event.activity in self.ends)

    def is_repeat(self, case, event, node):
        if not self.skips or event.running or not case.steps:
            return False
        if case.ended_after is not None and not case.continues:
            return False
        if event.source and case.statuses:
            return case.statuses.get(event.source) == node
        return case.steps[-1].node == node

    def case_of(self, case, event):
        if case and case.ended_after is None:
            return case
        if case and event.activity in self.reopens:
            case.ended_after, case.reopened = None, True
            return case
        if case and case.continues:
            completes = not event.running and event.activity in [it[0] for it in case.running]
            if completes or event.activity != case.first:
                return case
        self.cases.append(Case(event.case_id, event.activity, event.timestamp))
        self.latest[event.case_id] = self.cases[-1]
        return self.cases[-1]

    def start_of(self, case, event):
        own = [each for each in case.running if each[0] == event.activity]
        for each in [each for each in own if each[2] == event.start] or own[:1]:
            case.running.remove(each)
        return own[0][2] if own and event.start is None else event.start

    def end(self, case, marked, by_activity):
        if case.ended_after is None and (marked or by_activity):
            case.ended_after, case.cycle = len(case.steps), case.steps[-1].time - case.began
            case.continues = self.continues
        case.continues &= not marked

    def open(self):
        return [case for case in self.cases if case.ended_after is None]

    def ended(self):
        return [case for case in self.cases if case.ended_after is not None]

    def activities(self):
        found = defaultdict(lambda: {"work": []} | dict.fromkeys(ACTIVITY_COUNTS, 0))
        for case in self.cases:
            for node, count in Counter(step.node for step in case.steps).items():
                found[node]["count"] += count
                found[node]["cases"] += 1
                found[node]["repeated_in"] += count > 1
            for place, step in enumerate(case.steps):
                found[step.node]["starts"] += place == 0
                found[step.node]["ends"] += place + 1 == case.ended_after
                if step.start is not None:
                    found[step.node]["work"].append(step.time - step.start)
        return found

    def arcs(self):
        found = defaultdict(lambda: {"count": 0, "rework": 0, "cases": 0, "times": [], "waits": []})
        for case in self.cases:
            for pair in set(pairwise(step.node for step in case.steps)):
                found[pair]["cases"] += 1
            for place, (before, step) in enumerate(pairwise(case.steps), 1):
                arc = found[before.node, step.node]
                arc["count"] += 1
                arc["rework"] += step.node in [each.node for each in case.steps[:place]]
                if step.time >= before.time:
                    arc["times"].append(step.time - before.time)
                    if step.start is not None:
                        arc["waits"].append(max(step.start - before.time, 0))
        return found

    def variants(self):
        return Counter(tuple(s.node for s in it.steps[: it.ended_after]) for it in self.ended())


ACTIVITY_COUNTS = ("count", "starts", "ends", "cases", "repeated_in")
