"""Keeps a fit by quadrature honest when its panel effects are large.

Many panels then show one outcome only. A few nodes describe their lopsided posteriors so badly
that the search wanders, or settles far from the maximum of the true likelihood.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pystatml.estimation.fitting import Problem
from pystatml.estimation.maximizing import controls_from
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.likelihood import Likelihood
from pystatml.numerics.quadrature import MOST_POINTS

#: Effects are large when their variance is this many times the error's, so that rho is .8.
LARGE_RATIO = 4
_MOST_NODES = 4000
# Errors of the log likelihood: one that earns a note, and one beyond which a fit has drifted,
# if it is also that share of the whole. A half is what one standard error costs.
_TOLERATED = 0.1
_DRIFTED, _DRIFTED_SHARE = 0.5, 1e-3


class Attempt(NamedTuple):
    """A fit with some number of points."""

    estimates: Estimates
    problem: Problem
    has_large_effects: bool


def checked_fit(
    request: Request,
    attempt: Callable[[int], Attempt],
    adaptive_likelihood: Callable[[int], Likelihood],
    points: int,
    dimensions: int = 1,
) -> Estimates:
    """The fit with `points` or, if these are the default and prove far too few, with more."""
    is_refined = False
    while True:
        e, problem, has_large_effects = attempt(points)
        if not (has_large_effects or _has_left_its_nodes(e, problem)):
            return e
        finer = min(3 * points, MOST_POINTS, int(_MOST_NODES ** (1 / dimensions)))
        error = np.nan
        if finer > points and e.scalar("converged"):
            error = _error(e, problem, adaptive_likelihood(finer))
        is_lost = _is_lost(request, e, problem, error)
        is_free = "intpoints" not in request.options and finer > points
        if not (is_free and (is_lost or (is_refined and error > _TOLERATED))):
            return _annotated(e, error, is_lost, dimensions)
        request.out.lines([
            "",
            f"note: {points} integration points are too few for panel effects this large;",
            f"      starting again with intpoints({finer}).",
        ])  # fmt: skip
        points, is_refined = finer, True


def note_inaccuracy(e: Estimates, problem: Problem, finer: Likelihood, advice: str) -> bool:
    """For a rule that is kept as the user's program would have it. Returns whether it is poor."""
    is_poor = bool(e.scalar("converged")) and (error := _error(e, problem, finer)) > _DRIFTED
    if is_poor:
        _note_error(e, error, advice)
    return is_poor


def _has_left_its_nodes(e: Estimates, problem: Problem) -> bool:
    """Once the nodes are held, the search can end where they no longer fit, at any variance."""
    if not (problem.controls and problem.controls.adapts_trials):
        return False
    problem.likelihood.adapt(b := e.b[problem.layout.estimated])
    return abs(problem.likelihood.value(b) - e.details.maximum) > _TOLERATED * _weight_scale(
        problem
    )


def _error(e: Estimates, problem: Problem, finer: Likelihood) -> float:
    """How far a finer rule moves the log likelihood: at the estimates, or by climbing on."""
    estimated = problem.layout.estimated
    finer.adapt(b := e.b[estimated])
    value, gradient = finer.gradient(b)
    climb = float(gradient @ e.model_based[np.ix_(estimated, estimated)] @ gradient) / 2
    return max(abs(value - e.details.maximum), float(climb)) / _weight_scale(problem)


def _weight_scale(problem: Problem) -> float:
    """Weights that are not counts blow the likelihood up without adding information."""
    sample = problem.sample
    return 1.0 if sample.weight_kind == "fweight" else float(np.abs(sample.unit_weights()).mean())


def _is_lost(request: Request, e: Estimates, problem: Problem, error: float) -> bool:
    if e.macro("intmethod") != "mvaghermite":  # fixed nodes make a likelihood in its own right
        return False
    if not e.scalar("converged"):
        return e.scalar("ic") < controls_from(request.session, request.options).iterations
    return error > max(_DRIFTED, _DRIFTED_SHARE * abs(e.details.maximum) / _weight_scale(problem))


def _note_error(e: Estimates, error: float, advice: str) -> None:
    e.details.note(
        f"Note: The quadrature is inaccurate: a finer rule moves the log likelihood by\n"
        f"      {error:.2f}. {advice} until the estimates stop changing."
    )


def _annotated(e: Estimates, error: float, is_lost: bool, dimensions: int) -> Estimates:
    if error > _TOLERATED:
        _note_error(e, error, "Raise intpoints()")
    elif np.isnan(error):
        e.details.note(
            "Note: With so large a variance the quadrature may be inaccurate. Run quadchk,\n"
            "      or raise intpoints()."
        )
    if is_lost:
        e.update(converged=0, rc=430)
        advice = [
            f"{e.scalar('n_quad'):.0f} integration points seem too few for effects this large.",
            "Raise intpoints()" + (", or use intmethod(halton)." if dimensions > 1 else "."),
        ]
        e.details.failure = "\n".join([*advice, e.details.failure]).rstrip()
    return e
