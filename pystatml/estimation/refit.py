"""Runs a fit's command again with other options."""

from __future__ import annotations

from collections.abc import Mapping

from pystatml.errors import StataError
from pystatml.estimation.estimator import Estimator
from pystatml.inference.estimates import Estimates
from pystatml.runtime.interpreter import execute, split_command
from pystatml.runtime.session import Session


def refitted(
    session: Session, estimator: Estimator, changes: Mapping[str, str | None], from_estimates: bool
) -> Estimates:
    """The current fit made again with other options, converged or not. e() stays as it was."""
    e, results = session.e, session.r
    session.enter()
    try:
        if from_estimates:
            session.set_matrix(start := session.temporary_name(), e.matrix("b"))
            changes = {**changes, "from": f"{start}, copy"}
        with session.inner_work():
            command = estimator.rewritten(split_command(e.macro("cmdline"))[1], changes)
            execute(session, e.details.prefix + command)
        return session.e
    except StataError as error:
        if error.rc != 430 or session.e is e:
            raise
        return session.e
    finally:
        session.leave()
        session.e, session.r = e, results
