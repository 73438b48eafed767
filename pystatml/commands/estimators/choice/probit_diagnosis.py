"""Says where a multinomial probit's covariance is not identified, or has become singular."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.choice.error_structures import structure_of
from pystatml.estimation.choices import ChoiceData
from pystatml.estimation.fitting import Problem
from pystatml.estimation.search_results import add_note
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import outer_product_variance
from pystatml.models.error_covariance import ErrorCovariance, identified_parameters
from pystatml.numerics.arrays import Floats, Mask

_NEARLY_SINGULAR = 1e-4
# On the boundary, a variance below this share of the mean, or a correlation beyond this, is why.
_VANISHED, _PERFECT = 0.02, 0.99
# The Hessian and the scores estimate one variance. Beyond this ratio, the Hessian is no measure.
_KINKED = 10


def diagnose(e: Estimates, problem: Problem, data: ChoiceData) -> None:
    _, covariance, parameters = structure_of(e)
    if "Cns" not in e and covariance.names:
        _note_identification(e, covariance, data)
    if "k_boundary" in e:
        _note_boundary(e, covariance, parameters)
    elif _is_singular(covariance.shown(parameters)):
        _note_singular(e)
    else:
        return
    if e.scalar("converged") and e.macro("vce") != "opg" and _has_kink(e, problem, len(parameters)):
        blank = e.matrix("V").with_values(0 * e.V)
        e.update(V=blank, V_modelbased=None, chi2=np.nan, p=np.nan)
        e.update(F=np.nan if "F" in e else None)
        add_note(
            e,
            "The simulated likelihood has a kink there, which leaves no standard errors. "
            "Raise intpoints(), or give vce(opg).",
        )


def _note_identification(e: Estimates, covariance: ErrorCovariance, data: ChoiceData) -> None:
    if not e.scalar("k_indvars"):
        add_note(
            e,
            "Without alternative-specific variables the covariance is not identified. "
            "Give correlation(independent) and stddev(homoskedastic).",
        )
        return
    together, given = _offered_together(data), len(covariance.names)
    if (count := identified_parameters(covariance, together)) >= given:
        return
    cause = ""
    if count < identified_parameters(covariance):
        first, second = (data.names[j] for j in np.argwhere(~together)[0])
        cause = f" No case offers {first} and {second} together."
    add_note(
        e,
        f"The model is not identified: choices determine only {count} of its {given} "
        f"covariance parameters, so the estimates are arbitrary.{cause}",
    )


def _offered_together(data: ChoiceData) -> Mask:
    offered = np.zeros((data.sample.panels.count, len(data.names)))
    offered[data.sample.panels.index, data.codes] = 1
    return offered.T @ offered > 0


def _note_boundary(e: Estimates, covariance: ErrorCovariance, parameters: Floats) -> None:
    at_limit = _at_limit(e, covariance, parameters)
    is_kept = np.append(np.ones(len(e.b) - len(parameters)), np.where(at_limit, 0.0, 1.0))
    for name in ("V", "V_modelbased"):
        if name in e:
            matrix = e.matrix(name)
            e.update(**{name: matrix.with_values(matrix.values * np.outer(is_kept, is_kept))})
    names = ", ".join(f"/{covariance.names[place]}" for place in np.flatnonzero(at_limit))
    where = f"with {names} at the limit" if names else "with the correlations at a joint limit"
    add_note(
        e,
        f"The maximum lies on a boundary: the errors' covariance is all but singular, {where}. "
        "The standard errors hold it there. Consider fewer covariance parameters.",
    )


def _at_limit(e: Estimates, covariance: ErrorCovariance, parameters: Floats) -> Mask:
    names = np.array(covariance.names)
    shares = np.exp(2 * parameters) / np.diag(covariance.shown(parameters)).mean()
    has_vanished = np.char.startswith(names, "ln") & (shares < _VANISHED)
    is_perfect = np.char.startswith(names, "atanh") & (np.abs(np.tanh(parameters)) > _PERFECT)
    is_held = np.diag(e.model_based)[-len(names) :] == 0
    if "Cns" in e:
        is_held &= ~e.matrix("Cns").values[:, -1 - len(names) : -1].any(axis=0)
    return has_vanished | is_perfect | is_held


def _note_singular(e: Estimates) -> None:
    add_note(
        e,
        "The errors' covariance is all but singular: a variance went to zero, or a correlation "
        "to its limit. Try fewer covariance parameters, or another base.",
    )
    if e.details.failure:  # nearly every parameter looks flat there, so none is named
        e.details.failure = (
            "The search ran into a singular covariance of the errors. Try another base, or\n"
            "restrict it further with correlation(), stddev() or factor()."
        )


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
