"""Each release has a number of its own."""

import re
from pathlib import Path

import livemap
from tests.releases.pinned import RELEASES

GUARANTEES = Path(__file__).parents[2] / "docs" / "guarantees.md"


def as_numbers(version):
    return tuple(map(int, version.split(".")))


def test_todays_version_is_greater_than_every_releases():
    newest = max(RELEASES, key=as_numbers)
    advice = f"{newest} is released: raise __version__ in service/livemap/__init__.py"
    assert as_numbers(livemap.__version__) > as_numbers(newest), advice


def test_the_upgrade_table_lists_every_release_and_todays_version():
    rows = re.findall(r"^\| (\d+\.\d+\.\d+) \| `?(\w+)", GUARANTEES.read_text(), re.MULTILINE)
    assert dict(rows) == RELEASES | {livemap.__version__: "this"}
