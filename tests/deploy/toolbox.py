"""Programs made of Compose's and Grafana's own code. Each is fetched and built on first use."""

import hashlib
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from tests.support.needs import cache_folder, missing, tool

_SOURCES = Path(__file__).with_name("tools")
_NEEDS = {"compose": ["go"], "grafana": ["node", "npm"]}


@cache
def built(name):
    """The file that the build.sh of this folder makes."""
    sources = sorted((_SOURCES / name).iterdir())
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    folder = cache_folder()
    kept = folder / f"test-{name}-{digest[:12]}"
    if not kept.exists():
        for program in _NEEDS[name]:
            tool(program)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            shutil.copytree(_SOURCES / name, scratch, dirs_exist_ok=True)
            done = subprocess.run(
                ["sh", "-e", "build.sh"], cwd=scratch, capture_output=True, text=True
            )
            if done.returncode:
                missing(f"tests/deploy/tools/{name} could not be built: {done.stderr[-2000:]}")
            Path(scratch, "built").replace(kept)
    return kept
