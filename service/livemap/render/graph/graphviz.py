"""Run Graphviz in a process of its own, so that no layout can stall or crash the caller."""

import subprocess
import sys
import threading
from functools import lru_cache
from pathlib import Path

from livemap.errors import LivemapError

TIME_LIMIT_SECONDS = 20
AT_ONCE = 2

_WORKER = Path(__file__).with_name("graphviz_worker.py")
_slots = threading.BoundedSemaphore(AT_ONCE)


class CannotDraw(LivemapError):
    """The machine is at fault, not the map: Graphviz is busy, missing a part, or has crashed."""


@lru_cache(maxsize=8)
def run(source: str, format: str, seconds: float = TIME_LIMIT_SECONDS) -> bytes:
    """Graphviz's output for a DOT source. `seconds` bounds the queueing, and then the layout."""
    if not _slots.acquire(timeout=seconds):
        raise CannotDraw("too many maps are being drawn at once: try again shortly")
    try:
        done = subprocess.run(
            [sys.executable, "-P", _WORKER, format, str(int(seconds) + 2)],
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
    except OSError as error:
        raise CannotDraw(f"Graphviz could not be started: {error}") from error
    finally:
        _slots.release()
    if done.returncode < 0:
        raise CannotDraw(f"Graphviz was ended by signal {-done.returncode}")
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise CannotDraw(f"Graphviz failed: {said}")
    return done.stdout
