"""Runs the replicates, on as many workers as pays, with the result of running them in order."""

from __future__ import annotations

import copy
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from pystatml.commands.resampling.jobs import Job, Outcome, Task, Work
from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats
from pystatml.numerics.memory import require_memory
from pystatml.output.formats import count
from pystatml.output.progress import Progress
from pystatml.runtime.interpreter import split_command
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options

RUN_OPTIONS = "NODOTS DOTS(integer:0..) dots NOIsily"

# Starting the workers takes about a third of this.
_SECONDS_WORTH_SHARING = 0.75
_SECONDS_A_BATCH = 0.1
_SEEDS = 2**31


@dataclass(frozen=True)
class Replicates:
    #: Replicates x statistics; a row is missing where the command failed.
    values: Floats
    #: How often each error occurred.
    errors: Counter[str]

    @property
    def complete(self) -> Floats:
        return self.values[~np.isnan(self.values).any(axis=1)]

    def reasons(self) -> list[str]:
        return [f"{count(times)} x {error}" for error, times in self.errors.most_common(3)]


def replicate(
    session: Session, work: Work, options: Options, title: str, first: Outcome | None = None
) -> Replicates:
    """With `first`, that replicate has been run in this session, and the others follow it there."""
    width = len(work.statistics.items)
    require_memory(24.0 * work.plan.count * width, "The replicates", "Use fewer.")
    values, errors = np.full((work.plan.count, width), np.nan), Counter[str]()
    with (
        closing(_Dots(session, options, title, work.plan.count)) as dots,
        closing(_Runner(session, work, options).outcomes(first)) as outcomes,
    ):
        for row, outcome in zip(values, outcomes, strict=True):
            if outcome.values is None:
                errors[outcome.error] += 1
            else:
                row[:] = outcome.values
            dots.add(not np.isnan(row).any())
    return Replicates(values, errors)


def is_builtin(session: Session, command: str) -> bool:
    word = split_command(command)[0]
    found = session.commands.find(word)
    return word not in session.programs and found is not None and found.by == "repeat"


class _Runner:
    def __init__(self, session: Session, work: Work, options: Options) -> None:
        self.session = session
        self.work = work
        self.is_noisy = "noisily" in options
        self.own_seeds = "parallel" in options
        options.one_of("noisily parallel")
        self.stream = copy.deepcopy(session.random)

    def outcomes(self, first: Outcome | None) -> Generator[Outcome, None, None]:
        session, done = self.session, 0
        if first:
            done = 1
            yield first
        elif not self.is_noisy:
            # A built-in command's replicates cannot affect each other, but a program's can.
            is_watched = not (self.own_seeds or is_builtin(session, self.work.command))
            with closing(self._apart()) as independent:
                for outcome, state_after in independent:
                    # It may have failed for want of something that only this session has.
                    is_doubtful = outcome.left_traces or outcome.values is None
                    if outcome.reached_outside or (is_watched and is_doubtful):
                        break
                    session.random.state, done = state_after, done + 1
                    yield outcome
        yield from self._seeded_in_order(done) if self.own_seeds else self._in_order(done)

    def _seeded_in_order(self, first: int) -> Iterator[Outcome]:
        """For `parallel`, where the command acts outside itself: the same seeds, one at a time."""
        session = self.session
        for task, state_after in islice(self._tasks(), first, None):
            session.random.state = task.state
            with session.out.muted():
                outcome = self.work.run(session, task.number)
            session.random.state = state_after
            yield outcome

    def _in_order(self, first: int) -> Iterator[Outcome]:
        """In this very session, each replicate going on where the last left off, as in Stata."""
        session, work = self.session, self.work
        for number in range(first, work.plan.count):
            started = session.random.state
            with session.out.muted(not self.is_noisy):
                outcome = work.run(session, number)
            if work.plan.is_random and session.random.state == started and number > first:
                hint = "Every replicate would be the same. Set the seed outside the command."
                raise StataError(498, "the command sets the random-number seed", hint)
            if work.plan.carries_data:
                work = replace(work, data=session.data)
            yield outcome

    def _tasks(self) -> Iterator[tuple[Task, str]]:
        """Each task, and the state in which it leaves the session's generator."""
        stream, plan = copy.deepcopy(self.stream), self.work.plan
        if self.own_seeds:
            first_seed, state_after = int(stream.uniforms(1)[0] * _SEEDS), stream.state
        for number in range(plan.count):
            if self.own_seeds:
                stream.seed((first_seed + number) % _SEEDS)
                yield Task(number, stream.state), state_after
            else:
                task = Task(number, stream.state)
                plan.draw(number, stream)
                yield task, stream.state

    def _apart(self) -> Generator[tuple[Outcome, str], None, None]:
        """Each replicate in a session of its own: here, until workers are worth starting."""
        session, tasks = self.session, self._tasks()
        job, settings = Job.of(session, self.work), session.settings
        for task, state_after in tasks:
            started = time.perf_counter()
            outcome = job.run(task)
            seconds = time.perf_counter() - started
            yield outcome, state_after
            left = self.work.plan.count - task.number - 1
            is_long = settings.threads > 1 and left > 1 and left * seconds > _SECONDS_WORTH_SHARING
            if left and (settings.dask or is_long):
                yield from _on_workers(session, job, tasks, left, seconds)


def _on_workers(
    session: Session, job: Job, tasks: Iterator[tuple[Task, str]], left: int, seconds_each: float
) -> Iterator[tuple[Outcome, str]]:
    from pystatml.commands.resampling.workers import ClusterWorkers, LocalWorkers

    settings = session.settings
    workers = (
        ClusterWorkers(job, settings.dask, partial(_say, session))
        if settings.dask
        else LocalWorkers(job, min(settings.threads, left))
    )
    size = max(1, min(int(_SECONDS_A_BATCH / max(seconds_each, 1e-6)), left // (4 * workers.count)))
    running: deque[tuple[Callable[[], list[Outcome]], list[str]]] = deque()
    with closing(workers):
        while True:
            while len(running) < 4 * workers.count and (batch := list(islice(tasks, size))):
                running.append(
                    (workers.submit([task for task, _ in batch]), [state for _, state in batch])
                )
            if not running:
                return
            wait, states = running.popleft()
            yield from zip(wait(), states, strict=True)


def _say(session: Session, text: str) -> None:
    """Between the dots, and under `quietly` too."""
    session.out.warn(f"\n{text}" if session.out.column else text)


class _Dots:
    """A dot for each replicate and an x for each failure; with nodots, a bar on a terminal."""

    def __init__(self, session: Session, options: Options, title: str, total: int) -> None:
        self.out = session.out
        self.every = 0 if "nodots" in options or "noisily" in options else _dot_interval(options)
        self.done, self.total = 0, total
        self.has_failed = False
        self.progress = Progress(
            not self.every and self.out.is_terminal and not self.out.quiet, title, total
        )
        if self.every:
            self.out.write(f"\n{title} ({count(total)}): ")

    def add(self, succeeded: bool) -> None:
        self.done += 1
        self.has_failed |= not succeeded
        self.progress.advance()
        if self.every and self.done % self.every == 0:
            is_tenth = self.done % (10 * self.every) == 0
            mark = "x" if self.has_failed else count(self.done) if is_tenth else "."
            self._write(mark)
            self.has_failed = False

    def close(self) -> None:
        self.progress.hide()
        if self.every:
            self._write(" done" if self.done == self.total else "")
            self.out.line()

    def _write(self, text: str) -> None:
        is_full = self.out.column + len(text) >= self.out.linesize
        self.out.write(f"\n> {text}" if is_full else text)


def _dot_interval(options: Options) -> int:
    return options.integer("dots", 1) if options.raw("dots") else 1
