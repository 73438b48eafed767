"""Refuses a request that cannot fit in memory before it is tried."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from pystatml.errors import StataError

_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# By controller: the folder and the file with the limit. Version 2 names no controller.
_LIMIT_FILES = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}
_GIGABYTE = 2**30
_LARGEST_KEPT_BLOCK = 31 * 2**20


@cache
def memory_limit() -> float:
    """Bytes that this process may use: the machine's, or less in a container or cluster job."""
    if sys.platform == "win32":
        return float("inf")  # Windows never promises memory that it lacks
    import resource

    ulimits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min(limit for limit in (machine, *ulimits, *_group_limits()) if limit > 0)


def _group_limits() -> Iterator[int]:
    """Of this process's control group and those above it: SLURM limits the job, not its steps."""
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if controller in _LIMIT_FILES:
                folder, name = _LIMIT_FILES[controller]
                own = Path(group.lstrip("/"))
                for level in (own, *own.parents):
                    with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                        yield int((_GROUPS / folder / level / name).read_text())


def require_memory(size: float, what: str, way_out: str) -> None:
    """Raise r(909) if `what`, of `size` bytes, would not fit."""
    if size > memory_limit():
        raise StataError(
            909,
            "op. sys. refuses to provide memory",
            f"{what} would take {size / _GIGABYTE:,.1f} GB, and "
            f"{memory_limit() / _GIGABYTE:,.1f} GB is available.\n{way_out}",
        )


def keep_freed_columns() -> None:
    """Spares a loop that makes and drops long columns the cost of fresh pages at every turn.

    The GNU allocator returns freed memory to the system at once, until it has seen a large block
    freed. From then on it keeps up to twice that much.
    """
    np.empty(_LARGEST_KEPT_BLOCK, np.uint8)
