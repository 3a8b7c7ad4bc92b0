"""Whether planted causes are named, and nothing else: python -m benchmarks.associations.

It needs LIVEMAP_TEST_LOGS. docs/segments.md has the method.
"""

import argparse
import random
import sys
import zlib
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from benchmarks.harness import Report
from livemap import CaseAnalysis, Miner, RuleChecks, SegmentAnalysis
from livemap.analyses.segments.associations import associations, questions_about
from livemap.analyses.segments.attributes import NO_VALUE, admits, parse_segment
from livemap.analyses.segments.numbers import number_of
from livemap.core.arc_sums import sum_arcs
from livemap.mining.merge import segments_of
from tests.support.answers import true_attributes, true_events

LOGS = ["sepsis", "bpic2013_incidents", "bpic2015_1", "road_fines"]
MOST_CASES = 15_000
AMOUNTS = {"Age", "amount", "expense", "paymentAmount", "totalPaymentAmount", "SUMleges"}
AMOUNTS |= {"CRP", "Leucocytes", "LacticAcid"}
MINUTE = 60_000_000


class Case(NamedTuple):
    steps: list
    """Each one's activity and time."""
    values: dict
    """By name: the value, and the step that it came with."""


@cache
def cases_of(name):
    cases = defaultdict(lambda: Case([], {}))
    for event, new in zip(true_events(name), true_attributes(name), strict=True):
        case = cases[event[0]]
        case.values.update({key: (it, len(case.steps)) for key, it in (new or {}).items()})
        case.steps.append(event[1:3])
    return random.Random(0).sample(list(cases.values()), min(len(cases), MOST_CASES))


def found_in(cases, rules=(), only=None):
    """The associations, and how many questions were asked: of every arc, or `only` of one."""
    names = list(dict.fromkeys(name for case in cases for name in case.values))
    numbers = [name for name in names if name in AMOUNTS]
    by = SegmentAnalysis([f"{it}={it}" for it in names if it not in numbers], numbers)
    miner = Miner(analyses=[CaseAnalysis(variant_budget=0), RuleChecks(rules), by])
    events = []
    for number, (steps, values) in enumerate(cases):
        new = defaultdict(dict)
        for name, (value, place) in values.items():
            new[place][name] = value
        events += [
            (t, number, n, a, n + 1 == len(steps), new.get(n)) for n, (a, t) in enumerate(steps)
        ]
    for time, number, _, activity, end, attributes in sorted(events):
        miner.observe(str(number), activity, time, end, attributes=attributes)
    miner.flush()
    summary = miner.summary()
    segments, arcs = segments_of([summary]), sum_arcs([summary.map])
    arcs = [arc for arc in arcs if only in (None, (arc.source, arc.target))]
    return associations(segments, arcs, None), len(questions_about(segments, arcs))


@cache
def plants_in(name):
    """Arcs that take a minute, each with its 90th percentile and the values to plant a cause in."""
    times, values = defaultdict(list), defaultdict(Counter)
    for case in cases_of(name):
        for place, ((source, left), (target, reached)) in enumerate(pairwise(case.steps)):
            times[source, target].append(reached - left)
            known = ((key, it) for key, (it, at) in case.values.items() if at == 0 <= place)
            values[source, target].update(each for each in known if each[0] not in AMOUNTS)
    slow = [arc for arc in times if np.median(times[arc]) >= MINUTE]
    plants = []
    for arc in sorted(slow, key=lambda arc: -len(times[arc]))[:10]:
        least, most = max(30, 0.03 * len(times[arc])), 0.4 * len(times[arc])
        if chosen := sorted(value for value, n in values[arc].items() if least <= n <= most):
            plants.append((arc, round(np.quantile(times[arc], 0.9)), chosen))
    return plants


def with_decoys(cases, name, chance):
    """A copy of the attribute that is right for 90%, a coarser and a finer one, and an id."""
    every = [case.values[name][0] for case in cases if name in case.values]
    for number, case in enumerate(cases):
        decoys = {"an id": (str(number), 0)}
        if name in case.values:
            value, place = case.values[name]
            decoys |= {
                "a copy": (value if chance.random() < 0.9 else chance.choice(every), place),
                "coarser": (str(zlib.crc32(value.encode()) % 2), place),
                "finer": (f"{value}/{chance.randrange(3)}", place),
            }
        yield Case(case.steps, case.values | decoys)


def slowed(case, arc, longer):
    steps, delay = case.steps[:1], 0
    for (source, left), (target, reached) in pairwise(case.steps):
        delay += longer(reached - left) if (source, target) == arc else 0
        steps.append((target, reached + delay))
    return Case(steps, case.values)


def trial(log, plant, seed):
    """For each outcome, whether the first segment that it names has the planted one's cases."""
    chance = random.Random(f"{log} {seed}")
    arc, p90, values = chance.choice(plants_in(log))
    name, value = chance.choice(values)
    longer = (lambda _: p90) if plant == "p90" else (lambda took: 2 * took)
    cases = list(with_decoys(cases_of(log), name, chance))
    planted = {n for n, case in enumerate(cases) if case.values.get(name, (None,))[0] == value}
    cases = [slowed(case, arc, longer) if n in planted else case for n, case in enumerate(cases)]
    about, on_arc = " -> ".join(arc), {n for n, case in enumerate(cases) if takes(case, arc)}
    rule = f"From -> To within {p90 / 1e6:.6f}s"

    def is_named(question, found):
        first = next((each for each in found if each.about == question), None)
        named = {n for n in on_arc if first and is_in(cases[n], first.segment)}
        is_hit = len(named & planted) >= 0.95 * len(named | (planted & on_arc))
        if not is_hit:
            print(f"  {log}, {question}: {name}={value} was planted; {first}", file=sys.stderr)
        return is_hit

    hits = {"arc": is_named(about, found_in(cases, only=arc)[0])}
    if plant == "p90":
        hits["deadline"] = is_named(
            rule, found_in([on_the_clock(it, arc) for it in cases], rule)[0]
        )
    return hits


def on_the_clock(case, arc):
    """The case's start and end, and between them just its steps on the arc, as From and To."""
    pairs = [pair for pair in pairwise(case.steps) if (pair[0][0], pair[1][0]) == arc]
    timed = [
        step for (_, left), (_, reached) in pairs for step in (("From", left), ("To", reached))
    ]
    steps = [("Start", case.steps[0][1]), *timed, ("End", case.steps[-1][1])]
    return Case(
        steps, {name: (it, at and len(steps) - 1) for name, (it, at) in case.values.items()}
    )


def takes(case, arc):
    return arc in pairwise(activity for activity, _ in case.steps)


def is_in(case, segment):
    condition = parse_segment(segment)
    value = case.values.get(condition.name, (NO_VALUE,))[0].strip()
    return admits([condition], value, False) and (
        condition.sign == "=" or number_of(value) is not None
    )


def by_chance(log, how, seed):
    """The questions that have a finding, and all, when cases have one another's attributes."""
    cases, chance = sorted(cases_of(log), key=lambda case: case.steps[0][1]), random.Random(seed)
    values = [{name: (it, 0) for name, (it, _) in case.values.items()} for case in cases]
    turn = chance.randrange(len(cases) // 10, len(cases) * 9 // 10)
    values = (
        chance.sample(values, len(values)) if how == "shuffled" else values[turn:] + values[:turn]
    )
    arc, p90, _ = chance.choice(plants_in(log))
    moved = [Case(case.steps, own) for case, own in zip(cases, values, strict=True)]
    found, asked = found_in(moved, [f"{' -> '.join(arc)} within {p90 / 1e6:.6f}s"])
    return len({(each.outcome, each.about) for each in found}), asked


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=30, help="for each log and each cause")
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--logs", nargs="+", default=LOGS)
    parser.add_argument("--processes", type=int, default=2)
    args, report = parser.parse_args(), Report()
    seeds = range(args.first_seed, args.first_seed + args.trials)
    rows = {
        ("p90", "arc"): ("The arc takes its own p90 longer", 0.95),
        ("p90", "deadline"): ("The same, asked as a deadline", 0.95),
        ("thrice", "arc"): ("The arc takes three times as long", 0.7),
    }
    with ProcessPoolExecutor(args.processes) as pool:
        for plant in ("p90", "thrice"):
            results = {log: list(pool.map(partial(trial, log, plant), seeds)) for log in args.logs}
            for outcome in results[args.logs[0]][0]:
                hits = {log: sum(it[outcome] for it in each) for log, each in results.items()}
                (what, least), share = (
                    rows[plant, outcome],
                    sum(hits.values()) / len(hits) / len(seeds),
                )
                report.row(
                    what, f"{share:.0%} ({hits}, of {len(seeds)})", f"≥ {least:.0%}", share >= least
                )
        for how, some in (("shuffled", seeds[: len(seeds) // 2]), ("rotated in time", seeds[:4])):
            results = [
                it for log in args.logs for it in pool.map(partial(by_chance, log, how), some)
            ]
            named, asked = map(sum, zip(*results, strict=True))
            is_met = how != "shuffled" or named <= 0.005 * asked
            report.row(f"Findings, attributes {how}", f"{named} in {asked:,} questions", "", is_met)
    return bool(report.missed)


if __name__ == "__main__":
    sys.exit(main())
