"""Advances the chains, here or on workers. The draws are the same wherever they are made."""

from __future__ import annotations

import pickle
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from pystatml.inference.bayes.chains import Chain, Stretch, Target
from pystatml.numerics.threads import set_thread_count
from pystatml.output.progress import Progress
from pystatml.runtime.session import Session

if TYPE_CHECKING:
    from pystatml.commands.resampling.workers import Workers

Advanced: TypeAlias = tuple[Chain, Stretch]
# Less work than this is done before new processes would have started.
_SECONDS_WORTH_WORKERS = 3.0


@dataclass(frozen=True)
class Sampling:
    target: Target

    def advanced(self, chains: list[Chain]) -> list[Advanced]:
        with np.errstate(all="ignore"):
            return [(chain, chain.advance(self.target)) for chain in chains]

    def run_batch(self, tasks: list[Chain]) -> list[Advanced]:
        set_thread_count(1)  # the other cores have workers of their own
        return self.advanced(tasks)


def run_chains(
    session: Session, target: Target, chains: list[Chain], shows_progress: bool
) -> tuple[list[Chain], list[Stretch]]:
    """The chains at their end, and all that each has kept."""
    out, schedule, done = session.out, chains[0].schedule, 0
    kept: list[list[Stretch]] = [[] for _ in chains]
    is_watched = shows_progress and out.is_terminal and not out.quiet
    out.lines(["", "Burn-in ..." if schedule.burnin else "Simulation ..."])
    with Progress(is_watched, "Iterations", schedule.iterations) as progress, ExitStack() as stack:
        for advanced in _rounds(session, target, chains, stack):
            chains = [chain for chain, _ in advanced]
            for stretches, (_, stretch) in zip(kept, advanced, strict=True):
                stretches.append(stretch)
            progress.advance(chains[0].done - done)
            if (done := chains[0].done) == schedule.burnin:
                progress.hide()
                out.line("Simulation ...")
    return chains, [Stretch(*map(np.concatenate, zip(*own, strict=True))) for own in kept]


def _rounds(
    session: Session, target: Target, chains: list[Chain], stack: ExitStack
) -> Iterator[list[Advanced]]:
    # A worker's copy may lay its arrays out anew, which could change the last bit of a sum.
    job: Sampling = pickle.loads(pickle.dumps(Sampling(target)))
    workers, started = None, time.monotonic()
    while not chains[0].is_finished:
        if not workers and _needs_workers(session, chains, time.monotonic() - started):
            workers = stack.enter_context(closing(_workers(session, job, len(chains))))
        if workers:
            waits = [workers.submit([chain]) for chain in chains]
            advanced = [wait()[0] for wait in waits]
        else:
            advanced = job.advanced(chains)
        chains = [chain for chain, _ in advanced]
        yield advanced


def _needs_workers(session: Session, chains: list[Chain], seconds: float) -> bool:
    if session.settings.dask:
        return True
    if min(session.settings.threads, len(chains)) == 1 or not chains[0].done:
        return False
    return seconds * (chains[0].schedule.iterations / chains[0].done - 1) > _SECONDS_WORTH_WORKERS


def _workers(session: Session, job: Sampling, count: int) -> Workers[Chain, Advanced]:
    from pystatml.commands.resampling.workers import ClusterWorkers, LocalWorkers

    if session.settings.dask:
        return ClusterWorkers(job, session.settings.dask, session.out.warn)
    return LocalWorkers(job, min(session.settings.threads, count))
