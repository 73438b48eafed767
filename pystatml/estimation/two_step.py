"""What the twostep options of heckman and ivprobit share."""

from __future__ import annotations

import numpy as np

from pystatml.errors import StataError
from pystatml.estimation.request import Request
from pystatml.estimation.vce import is_resampled, vce_kind
from pystatml.inference.maximize import maximize
from pystatml.models.binary import Probit
from pystatml.models.index_models import Linear
from pystatml.models.two_step import FirstStep
from pystatml.numerics.arrays import Floats, Mask
from pystatml.syntax.grammar import Parsed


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


def check_two_step(parsed: Parsed, of_likelihood: str, weight_kind: str, own_vce: str) -> None:
    """The two steps take one kind of weight at most, and have a variance of their own."""
    options, given = parsed.options, parsed.weight.kind if parsed.weight else ""
    vce = "" if is_resampled(options) else vce_kind(options, given, f"{own_vce} oim opg").kind
    if "twostep" not in options:
        if vce == own_vce and "vce" in options:
            raise StataError(198, f"vcetype {vce} not allowed", "It goes with twostep.")
        return
    harmless = options.without("nolog log collinear")
    harmless.refuse(of_likelihood, "It belongs to maximum likelihood, not to twostep.")
    if given not in ("", weight_kind):
        raise StataError(101, f"{given}s not allowed with twostep")
    if vce not in ("", own_vce):
        hint = "Use vce(bootstrap) or vce(jackknife), or maximum likelihood."
        raise StataError(198, f"vcetype {vce} not allowed with twostep", hint)


def refuse_survey(request: Request) -> None:
    if request.survey:
        raise StataError(322, "twostep is not supported by svy", "Use maximum likelihood.")
