"""The model without slopes, for pseudo R-squared and for the likelihood-ratio test of lrmodel."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.errors import StataError
from pystatml.estimation.fitting import Problem, preliminary_fit, require_lr_test
from pystatml.estimation.model_test import slope_positions
from pystatml.estimation.request import Request
from pystatml.inference.constraints import Constrained, Constraints
from pystatml.inference.estimates import Estimates
from pystatml.models.binary import BinaryModel
from pystatml.numerics.arrays import Floats, Mask

NULL_MODEL_OPTIONS = """
    lrmodel  -- Test the slopes by likelihood ratio, which takes a second fit. By default the header
             -- has a Wald test.
    NOSKIP   -- The older spelling of lrmodel.
    [lrmodel|noskip]
"""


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


def constant_only(
    model: type[BinaryModel], success: Mask, weights: Floats, offset: Floats | None
) -> tuple[float, float]:
    """The constant and the log likelihood of the model without slopes."""
    share = float(weights @ success / weights.sum())
    constant = model.index_of(share)
    if offset is None:
        return constant, weights.sum() * (share * np.log(share) + (1 - share) * np.log1p(-share))
    likelihood = model(np.ones((len(success), 1)), success, weights, offset)
    last = preliminary_fit(likelihood, np.array([constant - offset.mean()]))
    return float(last.point[0]), last.value


def store_pseudo_r2(estimates: Estimates) -> None:
    if "ll_0" in estimates:
        estimates.update(r2_p=1 - estimates.scalar("ll") / estimates.scalar("ll_0"))
