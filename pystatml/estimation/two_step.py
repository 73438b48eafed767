"""What the twostep options of heckman and ivprobit share."""

from __future__ import annotations

import numpy as np

from pystatml.errors import StataError
from pystatml.estimation.request import Request
from pystatml.inference.maximize import maximize
from pystatml.models.binary import Probit
from pystatml.models.index_models import Linear
from pystatml.models.two_step import FirstStep
from pystatml.numerics.arrays import Floats, Mask


def converged_probit(linear: Linear, success: Mask, weights: Floats, title: str) -> FirstStep:
    """A later step rests on it, so it must reach its maximum."""
    scale = float(weights.mean())  # small weights would pass for convergence
    probit = Probit(linear.design, success, weights / scale, linear.offset)
    maximum = maximize(probit, np.zeros(linear.size))
    if not maximum.converged:
        hint = f"The {title} probit has no maximum; fit it alone to see which terms are at fault."
        raise StataError(430, "convergence not achieved", hint)
    last = maximum.last
    return FirstStep(last.point, last.curvature.inverse() / scale, last.value * scale)


def refuse_likelihood_options(request: Request, options: str, weight_kind: str) -> None:
    """`weight_kind` is the one kind that the two steps take, if any."""
    harmless = request.options.without("nolog log collinear")
    harmless.refuse(options, "It belongs to maximum likelihood, not to twostep.")
    if request.survey:
        raise StataError(322, "twostep is not supported by svy", "Use maximum likelihood.")
    if request.weight_kind not in ("", weight_kind):
        raise StataError(101, f"{request.weight_kind}s not allowed with twostep")
    if request.vce.is_sandwich or request.options.text("vce") in ("oim", "opg"):
        hint = "Use vce(bootstrap) or vce(jackknife), or maximum likelihood."
        raise StataError(198, f"vcetype {request.vce.kind} not allowed with twostep", hint)
