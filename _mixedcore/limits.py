"""Refuse at once a job that cannot fit in memory."""

import contextlib
import os
import sys
from pathlib import Path

MOST_BYTES = 256e9
_CGROUP_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLargeError(MemoryError, ValueError):
    """The job needs more memory than the process may use."""


def require_memory(n_bytes: float, job: str, cure: str) -> None:
    """Raise unless `n_bytes` fit in this machine, its container and the process's own cap."""
    if n_bytes > 1e8 and n_bytes > (limit := _limit()):
        raise TooLargeError(
            f"{job} would need about {n_bytes / 1e9:,.1f} GB of memory, "
            f"and the limit here is {limit / 1e9:,.1f} GB. {cure}"
        )


def _limit() -> float:
    limits = [MOST_BYTES]
    if sys.platform != "win32":
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for file in _CGROUP_FILES:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    return min(limit for limit in limits if limit > 0)
