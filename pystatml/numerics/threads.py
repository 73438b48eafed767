"""Runs a kernel over fixed blocks of work on several threads.

The blocks depend on the problem alone and results come back in block order, so sums are the
same bits for any number of threads. The calling thread takes blocks too, and so sees Ctrl-C
between two of them: keep a block's work well under a second.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")


def available_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Pool:
    """Threads that are started on first use and then wait for jobs."""

    def __init__(self) -> None:
        self.size = available_cpus()
        self.forget_threads()

    def forget_threads(self) -> None:
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._started = 0

    def offer(self, job: Callable[[], None], helpers: int) -> None:
        while self._started < helpers:
            threading.Thread(target=self._serve, daemon=True).start()
            self._started += 1
        for _ in range(helpers):
            self._jobs.put(job)

    def _serve(self) -> None:
        # Floating-point state is per thread; a trial point may overflow without being an error.
        np.seterr(all="ignore")
        while True:
            self._jobs.get()()


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.forget_threads)


def thread_count() -> int:
    return _pool.size


def set_thread_count(count: int) -> None:
    _pool.size = max(1, count)


def map_blocks(work: Callable[[int, int], Result], count: int, block: int) -> list[Result]:
    """Call work(start, stop) for each run of `block` items out of `count`."""
    spans = [(start, min(start + block, count)) for start in range(0, count, block)]
    helpers = min(_pool.size, len(spans)) - 1
    if helpers <= 0:
        return [work(*span) for span in spans]
    waiting = iter(list(enumerate(spans)))
    finished: SimpleQueue[tuple[int, Result] | BaseException] = SimpleQueue()

    def take_blocks() -> None:
        try:
            for index, span in waiting:
                finished.put((index, work(*span)))
        except BaseException as error:
            for _ in waiting:  # leaves nothing for the other threads to start
                pass
            finished.put(error)

    _pool.offer(take_blocks, helpers)
    take_blocks()
    return _in_order(finished, len(spans))


def _in_order(
    finished: SimpleQueue[tuple[int, Result] | BaseException], count: int
) -> list[Result]:
    results = {}
    for _ in range(count):
        outcome = finished.get()
        if isinstance(outcome, BaseException):
            raise outcome
        results[outcome[0]] = outcome[1]
    return [results[index] for index in range(count)]
