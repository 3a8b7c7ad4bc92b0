"""What some tests need from the machine, and how they skip without it."""

import os
import shutil
from pathlib import Path

import pytest

from livemap import COMPILED
from livemap.render.graph import graphviz

_TOO_LONG = "too long to run twice: make test-wheel runs it"
WHEEL_ONLY = pytest.mark.skipif(not COMPILED, reason=_TOO_LONG)

REAL_LOGS = ["bpic2011", "bpic2012", "bpic2013_incidents", "bpic2015_1", "road_fines", "sepsis"]


def tool(name):
    """The path of a program. Without it the test skips, or fails where every tool is required."""
    path = shutil.which(name)
    if path is None:
        missing(f"{name} is not installed")
    return path


def drawing():
    """Graphviz needs system libraries and a font that pip cannot bring."""
    try:
        graphviz.run("digraph { a }", "png")
    except graphviz.CannotDraw as error:
        missing(str(error))


def missing(reason):
    if os.environ.get("LIVEMAP_TEST_REQUIRE_TOOLS"):
        pytest.fail(reason)
    pytest.skip(reason)


def cache_folder():
    """Where tests keep what is slow to make."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "livemap")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def public_log(relative):
    """A file under LIVEMAP_TEST_LOGS. The public logs' terms keep them out of the repository."""
    folder = os.environ.get("LIVEMAP_TEST_LOGS")
    if not folder:
        pytest.skip("LIVEMAP_TEST_LOGS does not name the folder of public logs")
    return Path(folder) / relative


def needs_speed(heavy):
    if heavy and not COMPILED:
        pytest.skip(_TOO_LONG)
