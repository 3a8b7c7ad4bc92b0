"""The releases that today's code is held to, and what it means to keep what one of them gave."""

import os
from pathlib import Path
from typing import NamedTuple

RELEASES = {"0.1.0": "d73dd75", "0.2.0": "4aa4bf3"}
"""The commit of each version."""


class Release(NamedTuple):
    """A release's source, as the repository's history has it."""

    version: str
    folder: Path

    @property
    def import_path(self):
        return sorted({init.parents[1] for init in self.folder.glob("*/livemap*/__init__.py")})

    @property
    def env(self):
        """An environment in which Python finds this release, interpreted, ahead of today's code."""
        return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, self.import_path))}


def differences(old, new, place=""):
    """Where `new` lacks or changes something of `old`, at any depth. It may add keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new:
                yield from differences(old[key], new[key], f"{place}[{key!r}]")
            else:
                yield f"{place}[{key!r}] is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif old != new:
        yield f"{place} was {old!r:.300}, and is {new!r:.300}"


def uncorrected(value):
    """Without what release 0.2.0 got wrong, and tests of their own hold to the truth.

    That is the backlog flag, and of a period: its rules' counts, which were those of all time,
    a difference that rests on under five steps, its silence about what it lacks, and under
    eviction its cycle times, of which it lost some.
    """
    if isinstance(value, list):
        return list(map(uncorrected, value))
    if not isinstance(value, dict):
        return value
    kept = {key: uncorrected(each) for key, each in value.items() if "backlog" not in str(key)}
    if isinstance(kept.get("period"), dict) and "checks" in kept:
        kept["checks"] = [{key: it[key] for key in ("rule", "pending")} for it in kept["checks"]]
        codes = (warning["code"] for warning in kept["warnings"])
        kept["warnings"] = [it for it in codes if it not in ("period_widened", "verdicts_unplaced")]
        if "history_evicted" in kept["warnings"]:
            del kept["cases"]["seconds"]
        if other := kept["comparison"]:
            other["arcs"] = list(filter(_is_clear, other["arcs"]))
    return kept


def _is_clear(arc):
    return not arc.get("rule") and arc["before"]["count"] + arc["after"]["count"] >= 5


def assert_kept(old, new):
    assert old, "the release gave nothing to compare with"
    found = list(differences(uncorrected(old), uncorrected(new)))
    assert not found, "\n".join([f"{len(found)} differences from the release:", *found[:20]])
