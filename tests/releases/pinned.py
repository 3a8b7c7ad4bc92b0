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


def as_far_as(old, new):
    """`new` without the keys that `old` lacks, at any depth. A release may only add."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_far_as(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [as_far_as(*pair) for pair in zip(old, new, strict=True)]
    return new


def assert_kept(old, new):
    assert old
    assert as_far_as(old, new) == old
