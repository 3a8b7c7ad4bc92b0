"""Deadlines that suit any log."""

import math
from collections import Counter, defaultdict
from itertools import cycle, islice

from tests.support.periods import steps_of


def busy_deadlines(events, count, kept, working=False):
    """For the most frequent activities that seldom end a case, flags for what follows them.

    About the share `kept` of the steps make their deadline. With too few activities, they get more.
    If they are `working`, they count working days and working hours by turns.
    """
    following = defaultdict(list)
    for _, source, target, time in steps_of(events):
        if source is not None:
            following[source].append((target, time))
    busy = sorted(following, key=lambda name: -len(following[name]))
    busy = [name for name in busy if _share_ending(following[name]) <= 1 - kept]
    flags = []
    for number, name in enumerate(islice(cycle(busy), count)):
        times = sorted(time for target, time in following[name] if target)
        targets = " | ".join(map(_quoted, Counter(t for t, _ in following[name] if t)))
        seconds = times[int(kept * (len(times) - 1))] // 10**6 + 1 + number
        # A week has five working days of ten hours. One more allows for where it begins.
        days = math.ceil(seconds / 604_800 * 5) + 1 + number
        limit = f"{10 * days} working hours" if number % 2 else f"{days} working days"
        limit = limit if working else f"{seconds}s"
        flags += ["--deadline", f"{_quoted(name)} -> {targets} within {limit}"]
    return flags


def _share_ending(steps):
    return sum(target is None for target, _ in steps) / len(steps)


def _quoted(name):
    return '"' + name.replace('"', '""') + '"'
