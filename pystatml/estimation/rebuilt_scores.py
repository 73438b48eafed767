"""The scores of a fit for which predict has none, from its likelihood built anew."""

from __future__ import annotations

import numpy as np

from pystatml.data.variable import Variable
from pystatml.estimation.estimator import Estimator, estimator_of
from pystatml.estimation.fitting import HandedOver, Problem
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats, Integers
from pystatml.runtime.call import NO_PREFIXES, Call
from pystatml.runtime.interpreter import split_command
from pystatml.runtime.session import Session
from pystatml.syntax.statements import Statement

_ROUNDS_OF_ADAPTING = 10


def rebuilt_scores(session: Session, e: Estimates, rows: Integers) -> Floats | None:
    """`rows` x the columns of e(b), unweighted. A panel's score stands in its first row."""
    estimator = estimator_of(session, e)
    problem = _problem(session, e, estimator) if estimator and not e.macro("prefix") else None
    if not problem or problem.layout.names != list(e.names):
        return None
    likelihood, metric, sample = problem.likelihood, problem.metric, problem.sample
    reported = e.b[problem.layout.estimated]
    b = metric.working(reported) if metric else reported
    for _ in range(_ROUNDS_OF_ADAPTING):
        if not likelihood.adapt(b):
            break
    scores = likelihood.scores(b)
    owners = sample.rows[sample.panels.starts] if sample.group_name else sample.rows
    if len(owners) != len(scores) or not np.isfinite(scores).all():
        return None
    spread = np.zeros((session.data.rows, len(e.b)))
    by_reported = scores @ np.linalg.inv(metric.jacobian(b)) if metric else scores
    spread[np.ix_(owners, problem.layout.estimated)] = by_reported
    return spread[rows]


def _problem(session: Session, e: Estimates, estimator: Estimator) -> Problem | None:
    """The data and the random numbers stay as they were."""
    data, state = session.data, session.random.state
    session.data = data.copy()
    session.enter()
    try:
        marker, option = session.temporary_name(), estimator.points_option
        session.data.put(marker, Variable.of(e.in_sample(data) * 1.0))
        points = {option: str(e.details.points)} if option and e.details.points else {}
        text = estimator.pinned(split_command(e.macro("cmdline"))[1], e)
        word, text = split_command(estimator.rewritten(text, points, f"if {marker}"))
        call = Call(word, text, Statement(""), NO_PREFIXES)
        request = Request(session, call, estimator.grammar.parse(text), estimator.vces)
        request.hands_over = True
        with session.out.muted():
            estimator.fit(request)
    except HandedOver as handed:
        return handed.problem
    finally:
        session.leave()
        session.data, session.random.state = data, state
    return None
