"""A fit that does not converge fails, once the user's own command has stored and shown it."""

from __future__ import annotations

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options

_MESSAGE = "convergence not achieved"


class Unconverged(StataError):
    def __init__(self, estimates: Estimates, is_fatal: bool = True) -> None:
        super().__init__(430, _MESSAGE, estimates.details.failure)
        self.is_fatal = is_fatal
        self.b = estimates.b
        self.subject = _subject(estimates)

    def report(self, session: Session, options: Options) -> None:
        if session.frame.program:
            self.hint += (
                "\nTo go on with these results and e(converged), put capture before the fit."
            )
        if self.is_fatal:
            session.fail_on_return(self)
        if "nowarning" not in options:
            session.out.warn(_MESSAGE)


def forgive_stages(session: Session, start: Floats, estimates: Estimates) -> None:
    """A new fit answers for an earlier one that it starts from, or that it tries again."""

    def is_stage(error: StataError) -> bool:
        return isinstance(error, Unconverged) and (
            error.subject == _subject(estimates) or bool(np.isin(start[start != 0], error.b).any())
        )

    for frame in session.frames:
        frame.deferred = [error for error in frame.deferred if not is_stage(error)]


def _subject(e: Estimates) -> object:
    return e.names, e.macro("user"), e.macro("datasignature")
