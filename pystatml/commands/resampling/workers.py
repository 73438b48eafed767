"""Where batches of replicates or chains run: in processes on this machine, or on a Dask cluster."""

from __future__ import annotations

import asyncio
import logging
import os
import pickle
import subprocess
import sys
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Any, Generic, Protocol, TypeVar

from pystatml.errors import StataError, as_stata_error
from pystatml.version import VERSION

SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_LOOKS = 1

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


class Job(Protocol[Task, Outcome]):
    def run_batch(self, tasks: list[Task]) -> list[Outcome]: ...


class Workers(ABC, Generic[Task, Outcome]):
    """Each worker gets the job once, and then batches of tasks."""

    count: int

    @abstractmethod
    def submit(self, tasks: list[Task]) -> Callable[[], list[Outcome]]:
        """Start a batch; the function that comes back waits for its outcomes."""

    @abstractmethod
    def close(self) -> None: ...


class LocalWorkers(Workers[Task, Outcome]):
    """Plain child processes. `multiprocessing` would fork threads, or rerun the user's script."""

    def __init__(self, job: Job[Task, Outcome], count: int) -> None:
        self.count = count
        self._job = pickle.dumps(job)
        self._processes = [_start_process() for _ in range(count)]
        self._idle: SimpleQueue[tuple[subprocess.Popen[bytes], bytes]] = SimpleQueue()
        for process in self._processes:
            self._idle.put((process, self._job))
        self._threads = ThreadPoolExecutor(count)

    def submit(self, tasks: list[Task]) -> Callable[[], list[Outcome]]:
        return self._threads.submit(self._exchange, tasks).result

    def _exchange(self, tasks: list[Task]) -> list[Outcome]:
        process, unsent = self._idle.get()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(unsent + pickle.dumps(tasks))
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            hint = "It may have run out of memory; try a smaller --threads."
            raise StataError(702, "a worker process ended unexpectedly", hint) from None
        finally:
            self._idle.put((process, b""))
        if isinstance(answer, StataError):
            raise answer
        return answer

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            with suppress(OSError), process:  # closes the pipes, and reaps the process
                pass


def _start_process() -> subprocess.Popen[bytes]:
    one_thread = dict.fromkeys(
        ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
    )
    # The child imports from where this process does, and never from the working directory.
    code = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
    return subprocess.Popen(
        [sys.executable, "-c", code, *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=one_thread | dict(os.environ),
        start_new_session=True,  # Ctrl-C is the parent's to handle
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
    )


def serve() -> None:
    """The child's side: it ends when the parent closes the pipe."""
    requests, answers = sys.stdin.buffer, sys.stdout.buffer
    sys.setrecursionlimit(4000)
    with suppress(EOFError, BrokenPipeError):
        job = pickle.load(requests)
        while True:
            tasks = pickle.load(requests)
            try:
                answer: object = job.run_batch(tasks)
            except Exception as error:
                answer = as_stata_error(error)
            answers.write(pickle.dumps(answer))
            answers.flush()


class ClusterWorkers(Workers[Task, Outcome]):
    def __init__(self, job: Job[Task, Outcome], address: str, warn: Callable[[str], None]) -> None:
        self._address, self._warn = address, warn
        self._client = _connect(address)
        try:
            with self._explained():
                self.count = self._check_workers()
                # As a task, not scattered data: the scheduler can restore it if a worker dies.
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    self._job = self._client.submit(pickle.loads, pickle.dumps(job), pure=False)
        except BaseException:
            self.close()
            raise

    def _check_workers(self) -> int:
        """Wait for one, if there is none. Returns how many tasks they run at once."""
        if not self._client.nthreads():
            seconds = 6 * SECONDS_TO_CONNECT
            self._warn(f"note: the Dask cluster has no worker; waiting up to {seconds} seconds.")
            self._wait_for_worker(seconds)
        try:
            versions = set(self._client.run(_installed_version).values())
        except Exception as error:
            raise self._no_workers(f" Dask said: {error}") from None
        if versions != {VERSION}:
            raise StataError(677, f"the Dask workers do not all run pystata-ml {VERSION}")
        return sum(self._client.nthreads().values())

    def _wait_for_worker(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                raise self._no_workers()
            time.sleep(_SECONDS_BETWEEN_LOOKS)

    def _no_workers(self, cause: str = "") -> StataError:
        message = f"the Dask scheduler at {self._address} has no usable workers"
        return StataError(677, message, f"Start workers that have pystata-ml installed.{cause}")

    def submit(self, tasks: list[Task]) -> Callable[[], list[Outcome]]:
        with self._explained():
            future = self._client.submit(_run_packed, self._job, pickle.dumps(tasks), pure=False)
        return lambda: self._result(future)

    def _result(self, future: Any) -> list[Outcome]:
        """Dask itself would wait for ever for a worker to replace the last."""
        with self._explained():
            while True:
                with suppress(TimeoutError, asyncio.TimeoutError):
                    return future.result(timeout=_SECONDS_BETWEEN_LOOKS)
                if not self._client.nthreads():
                    self._check_workers()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except StataError:
            raise
        except (Exception, asyncio.CancelledError) as error:
            if self._client.status == "running" and not isinstance(error, OSError):
                raise StataError(677, "the Dask cluster failed", f"Dask said: {error}") from None
            message = f"the connection to the Dask scheduler at {self._address} was lost"
            raise StataError(677, message, "Start it again, and rerun the command.") from None

    def close(self) -> None:
        with suppress(Exception, asyncio.CancelledError):  # the scheduler may be gone
            self._client.close(timeout=SECONDS_TO_CONNECT)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        hint = 'Install it with: pip install "dask[distributed]"'
        raise StataError(199, "--dask needs the package distributed", hint) from None
    # They log tracebacks of what is reported here in a line.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError):
        hint = "Start one with `dask scheduler`, and give the address that it prints."
        raise StataError(677, f"no Dask scheduler answers at {address}", hint) from None


def _installed_version() -> str:
    return VERSION


def _run_packed(job: Job[Task, Outcome], tasks: bytes) -> list[Outcome]:
    """Dask would take the tuples within a plain argument apart."""
    return job.run_batch(pickle.loads(tasks))
