"""Declare's templates on one whole trace at a time, straight from their definitions."""

from collections import Counter
from itertools import permutations

from livemap.analyses.rules.templates import ALL_TEMPLATES, TEMPLATES

UNARY = [name for name, template in TEMPLATES.items() if template.activities == 1]
BINARY = [name for name in TEMPLATES if name not in UNARY]
COUNTED = ["Existence2", "Existence3", "Absence3", "Exactly2"]
ONLY_CHECKED = [n for n, it in ALL_TEMPLATES.items() if n not in TEMPLATES and it.activities == 2]
SYMMETRIC = ("co_existence", "not_co_existence")


def traces_of(events):
    """Of the cases that end, each as its id and a list of (activity, time)."""
    open_cases, traces = {}, []
    for case, activity, time, end in events:
        open_cases.setdefault(case, []).append((activity, time))
        if end:
            traces.append((case, open_cases.pop(case)))
    return traces


def verdict(template, names, trace, window=None):
    """None if the trace does not activate the rule, and else whether it fulfils it."""

    def near(i, j):
        return window is None or window[0] <= abs(trace[i][1] - trace[j][1]) <= window[1]

    a = [i for i, (name, _) in enumerate(trace) if name == names[0]]
    b = [i for i, (name, _) in enumerate(trace) if name in names[1:]]
    if template.endswith("choice"):
        found = sum(any(near(0, i) for i in places) for places in (a, b))
        return found == 1 if template == "exclusive_choice" else found > 0
    if template in UNARY or template in COUNTED:
        timely = [i for i in a if near(0, i)]
        return {
            "existence": len(timely) >= 1,
            "absence": not timely,
            "absence2": len(timely) <= 1,
            "exactly_one": len(timely) == 1,
            "Existence2": len(timely) >= 2,
            "Existence3": len(timely) >= 3,
            "Absence3": len(timely) < 3,
            "Exactly2": len(timely) == 2,
            "init": 0 in timely,
            "end": len(trace) - 1 in timely,
        }[template]

    def each(triggers, partners, fits):
        return all(any(fits(i, j) and near(i, j) for j in partners) for i in triggers)

    def alone(i, j, others):
        return not any(min(i, j) < k < max(i, j) for k in others)

    tests = {
        "responded_existence": lambda: each(a, b, lambda i, j: True),
        "co_existence": lambda: each(a, b, lambda i, j: True) and each(b, a, lambda i, j: True),
        "response": lambda: each(a, b, lambda i, j: j > i),
        "alternate_response": lambda: each(a, b, lambda i, j: j > i and alone(i, j, a)),
        "chain_response": lambda: each(a, b, lambda i, j: j == i + 1),
        "precedence": lambda: each(b, a, lambda i, j: j < i),
        "alternate_precedence": lambda: each(b, a, lambda i, j: j < i and alone(i, j, b)),
        "chain_precedence": lambda: each(b, a, lambda i, j: j == i - 1),
    }
    both_ways = template.endswith(("co_existence", "succession"))
    if not (a + b if both_ways else b if template.endswith("precedence") else a):
        return None
    if template.startswith("not_chain"):
        return not any(j == i + 1 and near(i, j) for i in a for j in b)
    if template.startswith("not_"):
        in_any_order = template.endswith("existence")
        return not any((i < j or in_any_order) and near(i, j) for i in a for j in b)
    if template.endswith("succession"):
        return all(tests[template.replace("succession", it)]() for it in ("response", "precedence"))
    return tests[template]()


def every_rule(activities):
    yield from ((template, name) for template in UNARY for name in activities)
    for template in BINARY:
        pairs = permutations(sorted(activities), 2)
        yield from ((template, a, b) for a, b in pairs if a < b or template not in SYMMETRIC)


def true_counts(traces):
    """(activated, fulfilled) of every rule."""
    counts = {}
    for template, *names in every_rule({name for _, trace in traces for name, _ in trace}):
        verdicts = Counter(verdict(template, names, trace) for _, trace in traces)
        counts[template, *names] = (verdicts[True] + verdicts[False], verdicts[True])
    return counts


def found_counts(snapshot):
    return {(r.template, *r.activities): (r.activated, r.fulfilled) for r in snapshot.declare.rules}


def line_of(template, names, window=None):
    """For a .decl file. The window is in microseconds."""
    time = f"{window[0] / 1e6},{window[1] / 1e6},s" if window else ""
    title = template if template in COUNTED else ALL_TEMPLATES[template].title
    return f"{title}[{', '.join(names)}] | |{time}"
