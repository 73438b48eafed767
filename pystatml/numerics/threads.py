"""Runs a kernel over fixed blocks of work on several threads.

The blocks depend on the problem alone and results come back in block order, so sums are the
same bits for any number of threads. The calling thread takes blocks too, and so sees Ctrl-C
between two of them. Where a block may be lengthy it only waits, so that it sees Ctrl-C at once.
"""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from queue import SimpleQueue
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")

#: A block is lengthy at this multiple of its kernel's usual work, which takes a few milliseconds.
LENGTHY = 20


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
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._started = 0

    def dismiss_threads(self) -> None:
        """They end when their blocks do, and later jobs need not wait for that."""
        for _ in range(self._started):
            self._jobs.put(None)
        self.forget_threads()

    def offer(self, job: Callable[[], None], helpers: int) -> bool:
        """Whether any thread will take the job: under a tight ulimit, none may start."""
        with suppress(RuntimeError):
            while self._started < helpers:
                threading.Thread(target=_serve, args=[self._jobs], daemon=True).start()
                self._started += 1
        for _ in range(min(helpers, self._started)):
            self._jobs.put(job)
        return self._started > 0


def _serve(jobs: SimpleQueue[Callable[[], None] | None]) -> None:
    # Floating-point state is per thread; a trial point may overflow without being an error.
    np.seterr(all="ignore")
    while job := jobs.get():
        job()
        del job  # which holds the arrays of a fit that may be over


_pool = _Pool()
_own_count: ContextVar[int | None] = ContextVar("own_count", default=None)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.forget_threads)


def thread_count() -> int:
    return _own_count.get() or _pool.size


def set_thread_count(count: int) -> None:
    """For the whole process."""
    _pool.size = max(1, count)
    _own_count.set(None)  # which a forked worker has inherited


@contextmanager
def own_thread_count(count: int) -> Iterator[None]:
    """For the calling thread alone, so that sessions side by side each keep theirs."""
    token = _own_count.set(max(1, count))
    try:
        yield
    finally:
        _own_count.reset(token)


def map_blocks(
    work: Callable[[int, int], Result], count: int, block: int, lengthy: bool = False
) -> list[Result]:
    """Call work(start, stop) for each run of `block` items out of `count`."""
    spans = [(start, min(start + block, count)) for start in range(0, count, block)]
    threads = thread_count()
    helpers = min(threads, len(spans))
    if not lengthy:
        helpers -= 1  # the calling thread takes blocks too
    if helpers <= 0:
        return [work(*span) for span in spans]
    waiting = iter(list(enumerate(spans)))
    finished: SimpleQueue[tuple[int, Result] | BaseException] = SimpleQueue()

    def take_blocks() -> None:
        try:
            with own_thread_count(threads):
                for index, span in waiting:
                    finished.put((index, work(*span)))
        except BaseException as error:
            deque(waiting, maxlen=0)  # leaves nothing for the other threads to start
            finished.put(error)

    try:
        if not (_pool.offer(take_blocks, helpers) and lengthy):
            take_blocks()
        return _in_order(finished, len(spans))
    except KeyboardInterrupt:
        deque(waiting, maxlen=0)
        _pool.dismiss_threads()
        raise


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
