"""Run Graphviz in a process of its own, so that no layout can stall or crash the caller."""

import subprocess
import sys
import threading
from functools import lru_cache

from livemap.errors import LivemapError

TIME_LIMIT_SECONDS = 20
AT_ONCE = 2

# The alarm ends a layout whose parent was killed before it could.
_WORKER = """
import os, signal, sys
if os.name == "posix":
    signal.alarm(int(sys.argv[2]))
    os.nice(5)
import pygraphviz
graph = pygraphviz.AGraph().from_string(sys.stdin.buffer.read())
sys.stdout.buffer.write(graph.draw(format=sys.argv[1], prog="dot"))
"""

_slots = threading.BoundedSemaphore(AT_ONCE)


class Busy(LivemapError):
    """Retry later: other layouts are taking every slot."""


@lru_cache(maxsize=8)
def run(source: str, format: str, seconds: float = TIME_LIMIT_SECONDS) -> bytes:
    """Graphviz's output for a DOT source. `seconds` bounds the queueing, and then the layout."""
    if not _slots.acquire(timeout=seconds):
        raise Busy("too many maps are being drawn at once: try again shortly")
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _WORKER, format, str(int(seconds) + 2)],
            input=source.encode(),
            capture_output=True,
            timeout=seconds,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise LivemapError(
            f"Graphviz did not lay this map out within {seconds:g} s: "
            "show fewer activities or paths"
        ) from None
    finally:
        _slots.release()
    if done.returncode or not done.stdout:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise LivemapError(f"Graphviz failed with exit status {done.returncode}: {said}")
    return done.stdout
