"""Says where a multinomial probit's covariance is not identified, or has become singular."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.choice.error_structures import structure_of
from pystatml.estimation.fitting import Problem
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import outer_product_variance
from pystatml.models.error_covariance import ErrorCovariance, identified_parameters
from pystatml.numerics.arrays import Floats

_NEARLY_SINGULAR = 1e-4
# The Hessian and the scores estimate one variance. Beyond this ratio, the Hessian is no measure.
_KINKED = 10


def diagnose(e: Estimates, problem: Problem) -> None:
    _, covariance, parameters = structure_of(e)
    e.details.note(*_identification_notes(e, covariance))
    if not _is_singular(covariance.shown(parameters)):
        return
    e.details.note(
        "Note: The errors' covariance is all but singular: a variance went to zero, or a",
        "      correlation to its limit. Try fewer covariance parameters, or another base.",
    )
    if e.details.failure:  # nearly every parameter looks flat there, so none is named
        e.details.failure = (
            "The search ran into a singular covariance of the errors. Try another base, or\n"
            "restrict it further with correlation(), stddev() or factor()."
        )
    elif e.macro("vce") != "opg" and _has_kink(e, problem, len(parameters)):
        blank = e.matrix("V").with_values(0 * e.V)
        e.update(V=blank, V_modelbased=None, chi2=np.nan, p=np.nan)
        e.update(F=np.nan if "F" in e else None)
        e.details.note("      The likelihood has a kink there, which leaves no standard errors.")


def _identification_notes(e: Estimates, covariance: ErrorCovariance) -> list[str]:
    given = len(covariance.names)
    if "Cns" in e or not given:
        return []
    if not e.scalar("k_indvars"):
        return [
            "Note: Without alternative-specific variables the covariance is not identified.",
            "      Give correlation(independent) and stddev(homoskedastic).",
        ]
    if (count := identified_parameters(covariance)) < given:
        return [
            f"Note: The model is not identified: choices determine only {count} of its",
            f"      {given} covariance parameters, so the estimates are arbitrary.",
        ]
    return []


def _is_singular(matrix: Floats) -> bool:
    eigenvalues = np.linalg.eigvalsh(matrix) if np.isfinite(matrix).all() else np.zeros(1)
    return bool(eigenvalues[0] <= _NEARLY_SINGULAR * eigenvalues[-1])


def _has_kink(e: Estimates, problem: Problem, covariance_parameters: int) -> bool:
    """At a singular covariance GHK's last factor is a step, and the search stops on one draw's."""
    estimated, likelihood = problem.layout.estimated, problem.likelihood
    b, count = e.b[estimated], int(estimated.sum()) - covariance_parameters
    scores = likelihood.scores(problem.metric.working(b) if problem.metric else b)[:, :count]
    if not np.isfinite(scores).all():
        return True
    by_scores = np.diag(outer_product_variance(scores, likelihood.weights))
    by_hessian = np.diag(e.model_based)[estimated][:count]
    return bool(np.any((by_hessian > 0) & (_KINKED * by_hessian < by_scores)))
