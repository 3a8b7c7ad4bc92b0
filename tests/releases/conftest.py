"""Earlier releases, installed from this repository's history."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import needs

ROOT = Path(__file__).parents[2]
RELEASES = {"format 1": "d73dd75"}


@pytest.fixture(scope="session", params=RELEASES.values(), ids=RELEASES)
def release(request, tmp_path_factory):
    """An environment in which Python finds that release, interpreted, ahead of today's code."""
    folder = tmp_path_factory.mktemp("release")
    archive, installed = folder / "source.tar", folder / "installed"
    export = [needs.tool("git"), "-C", ROOT, "archive", "--prefix=livemap/", "-o", archive]
    if subprocess.run([*export, request.param], capture_output=True, timeout=60).returncode:
        needs.missing(f"the commit {request.param} is not in this checkout's history")
    environment = os.environ | {"PYTHONPATH": str(installed), "LIVEMAP_COMPILE": "0"}
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", installed, archive]
    subprocess.run(install, env=environment, check=True, capture_output=True, timeout=200)
    where = [sys.executable, "-c", "import livemap; print(livemap.__file__)"]
    assert str(installed) in subprocess.check_output(where, env=environment, text=True, timeout=60)
    return environment
