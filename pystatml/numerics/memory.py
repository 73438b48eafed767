"""Refuses a request that cannot fit in memory before it is tried."""

from __future__ import annotations

import os
from functools import cache
from pathlib import Path

from pystatml.errors import StataError

_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_GIGABYTE = 2**30


@cache
def memory_limit() -> float:
    """Bytes that this process may use: the machine's, or less in a container or cluster job."""
    limits = [float("inf")]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in map(Path, _GROUP_LIMITS):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def require_memory(size: float, what: str, way_out: str) -> None:
    """Raise r(909) if `what`, of `size` bytes, would not fit."""
    if size > memory_limit():
        raise StataError(
            909,
            "op. sys. refuses to provide memory",
            f"{what} would take {size / _GIGABYTE:,.1f} GB, and "
            f"{memory_limit() / _GIGABYTE:,.1f} GB is available.\n{way_out}",
        )
