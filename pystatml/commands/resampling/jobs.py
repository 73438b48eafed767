"""A job: all that a replicate needs, in a form that can be sent to another process."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pystatml.commands.resampling.isolation import IsolatedSession, ReachedOutside, own_files_only
from pystatml.commands.resampling.statistics import Statistics
from pystatml.data.dataset import Dataset
from pystatml.data.resamples import Plan
from pystatml.errors import INTERNAL_ERROR, StataError
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats
from pystatml.numerics.threads import set_thread_count
from pystatml.output.console import Console
from pystatml.runtime.expressions import is_true
from pystatml.runtime.interpreter import run_block
from pystatml.runtime.session import Session
from pystatml.runtime.settings import Settings
from pystatml.runtime.table import CommandTable
from pystatml.syntax.statements import Statement

_NAMED_THINGS = ("globals", "scalars", "matrices", "programs", "constraints", "stored")


class Task(NamedTuple):
    number: int
    #: The generator's state at the start of the replicate.
    state: str


class Outcome(NamedTuple):
    #: None if the replicate failed, and then `error` says why.
    values: Floats | None
    error: str = ""
    #: Whether the command drew random numbers, or changed what a later replicate could read.
    left_traces: bool = False
    #: It was stopped before it wrote a file or used what only the user's session has.
    reached_outside: bool = False


@dataclass(frozen=True)
class Work:
    """What each replicate does."""

    command: str
    statistics: Statistics
    plan: Plan
    data: Dataset
    #: An expression that marks a replicate as failed.
    reject: str = ""

    def run(self, session: Session, number: int) -> Outcome:
        """One replicate in this session, with the generator as it stands."""
        stream = session.random
        session.data = self.plan.data(self.data, self.plan.draw(number, stream))
        before = stream.state, _traces(session)
        outcome = self.outcome(session)
        return outcome._replace(left_traces=(stream.state, _traces(session)) != before)

    def outcome(self, session: Session) -> Outcome:
        # Nothing of an earlier run may pass for this one's result.
        session.e, session.r = Estimates(), {}
        try:
            with session.inner_work(), np.errstate(all="ignore"):
                run_block(session, [Statement.expanded(self.command)])
                if self.reject and is_true(session, self.reject):
                    return Outcome(None, "the reject() condition held")
                return Outcome(self.statistics.values(session))
        except StataError as error:
            if error.rc == INTERNAL_ERROR:
                raise
            return Outcome(None, f"{error.message} r({error.rc})".strip())


def _traces(session: Session) -> object:
    macros = {name: text for name, text in session.globals.items() if text}
    fits = [(name, id(fit), list(fit.results)) for name, fit in session.stored.items()]
    numbers = repr(session.scalars), list(session.matrices.items())
    return (
        macros,
        numbers,
        fits,
        dict(session.constraints),
        repr(session.settings),
        session.directory,
    )


@dataclass(frozen=True)
class Job:
    """The work, with the session as it stood, so that each replicate starts from the same state."""

    work: Work
    commands: CommandTable
    named_things: dict[str, Any]
    settings: Settings
    versions: tuple[float, float]
    directory: Path

    @staticmethod
    def of(session: Session, work: Work) -> Job:
        things = {name: getattr(session, name).copy() for name in _NAMED_THINGS}
        versions = session.frame.version, session.frame.user_version
        settings = replace(session.settings, dask="")
        return Job(work, session.commands, things, settings, versions, session.directory)

    def run(self, task: Task) -> Outcome:
        session = IsolatedSession(self.commands, Console())
        for name, things in self.named_things.items():
            getattr(session, name).update(things)
        session.settings, session.directory = deepcopy(self.settings), self.directory
        session.frame.version, session.frame.user_version = self.versions
        session.out.quiet = True
        session.random.state = task.state
        with own_files_only():
            try:
                return self.work.run(session, task.number)
            except ReachedOutside:
                return Outcome(None, reached_outside=True)
            finally:
                session.release(session.frame)

    def run_batch(self, tasks: list[Task]) -> list[Outcome]:
        """What a worker does, on this machine or another."""
        set_thread_count(1)  # the other cores have workers of their own
        job = replace(self, settings=replace(self.settings, threads=1))
        return [job.run(task) for task in tasks]
