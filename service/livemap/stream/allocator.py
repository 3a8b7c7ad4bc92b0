"""Having glibc give back the memory of large shards and checkpoints once they are freed.

By itself it keeps such blocks for each thread that has used one, which can double the process.
Giving them back costs up to a tenth of the speed, so a small process does without.
"""

import ctypes
import platform
import threading
from pathlib import Path

_LARGE_PROCESS = 250_000_000
_LARGE_BLOCK = 1_048_576
_M_MMAP_THRESHOLD = -3
_SECONDS = 1.0


def release_free_memory(stop: threading.Event) -> None:
    """Runs until `stop` is set. With another C library it does nothing."""
    statm = Path("/proc/self/statm")
    if platform.libc_ver()[0] != "glibc" or not statm.exists():
        stop.wait()
        return
    libc = ctypes.CDLL(None)
    while not stop.wait(_SECONDS):
        if int(statm.read_text().split()[1]) * libc.getpagesize() > _LARGE_PROCESS:
            libc.mallopt(_M_MMAP_THRESHOLD, _LARGE_BLOCK)
            libc.malloc_trim(0)
