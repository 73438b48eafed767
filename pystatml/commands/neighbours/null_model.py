"""The lrmodel option: a likelihood-ratio test of the slopes in place of the Wald test."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimation.fitting import (
    Problem,
    preliminary_fit,
    require_lr_test,
    slope_positions,
)
from pystatml.commands.estimation.request import Request
from pystatml.errors import StataError
from pystatml.inference.constraints import Constrained, Constraints

#: noskip is the spelling before Stata 15.
NULL_MODEL_OPTIONS = "lrmodel NOSKIP"


def with_null_model(request: Request, problem: Problem) -> Problem:
    """If the option asks for it, with the value of the fit whose tested slopes are zero."""
    if not request.options.one_of("lrmodel noskip"):
        return problem
    layout = problem.layout
    tested = problem.tested or {name.eq for name in layout.names} - {"/"}
    require_lr_test(request, has_constant=all((eq, "_cons") in layout.names for eq in tested))
    slopes = slope_positions(layout.names, problem.tested)[layout.estimated]
    zeros = Constraints(np.eye(len(slopes))[slopes], np.zeros(slopes.sum()))
    request.log("", "Fitting constant-only model:", "")
    start = np.where([name.eq in tested for name in layout.names], 0, layout.spread(problem.start))
    adapts_trials = bool(problem.controls and problem.controls.adapts_trials)
    restricted = Constrained(problem.likelihood, zeros)
    null = preliminary_fit(restricted, start[layout.estimated][~slopes], request, adapts_trials)
    if not null.scaled_gradient < 1e-4:
        hint = "The constant-only model has no maximum. Leave out lrmodel for a Wald test."
        raise StataError(430, "convergence not achieved", hint)
    return replace(problem, null_value=null.value)
