"""Earlier releases, taken from this repository's history."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from tests.releases.pinned import RELEASES, Release
from tests.support import needs

pytest.register_assert_rewrite("tests.releases.clients")

ROOT = Path(__file__).parents[2]
FIND = "from importlib.util import find_spec; print(find_spec('livemap').origin)"


@pytest.fixture(scope="session")
def releases(tmp_path_factory):
    """A function from a version to its release, which is unpacked on first use."""

    @cache
    def unpacked(version):
        commit, release = RELEASES[version], Release(version, tmp_path_factory.mktemp("release"))
        export = [needs.tool("git"), "-C", ROOT, "archive", commit]
        archive = subprocess.run(export, capture_output=True, timeout=60)
        if archive.returncode:
            needs.missing(f"the commit {commit} is not in this checkout's history")
        unpack = [needs.tool("tar"), "-x", "-C", release.folder]
        subprocess.run(unpack, input=archive.stdout, check=True, timeout=60)
        found = subprocess.check_output([sys.executable, "-c", FIND], env=release.env, timeout=60)
        assert Path(found.decode()).is_relative_to(release.folder)
        return release

    return unpacked


@pytest.fixture(params=RELEASES)
def release(request, releases):
    """Each release in turn."""
    return releases(request.param)
