"""The rule with which a prediction integrates the random effects out."""

from __future__ import annotations

from pystatml.numerics.effect_rules import GaussHermite, Rule
from pystatml.numerics.prior_rules import ACCEPTED_ERROR, Averaged, PrunedGaussHermite, finer_rule
from pystatml.output.formats import count, general
from pystatml.syntax.options import Options

INTEGRATION_OPTIONS = "INTPoints()"


def prediction_rule(
    options: Options, fitted_points: int, averaged: Averaged, equations: int = 1, effects: int = 1
) -> tuple[Rule, str]:
    """Stata's rule, the fit's points without adaptation, unless it is inaccurate; and a note."""
    points = options.integer("intpoints", fitted_points, 1)
    rule = GaussHermite(points, effects, adaptive=False)
    finer, error = finer_rule(averaged, rule, equations)
    if error <= ACCEPTED_ERROR:
        return rule, ""
    fault = f"note: {points} integration points miss a probability by up to {general(error, 6)}"
    if "intpoints" in options:
        return rule, f"{fault}."
    if isinstance(finer, PrunedGaussHermite):
        used = f"{finer.points} points"
    else:
        used = f"{count(len(finer.log_weights))} draws"
    cure = f"so {used} are used. The option intpoints({points}) keeps Stata's rule."
    return finer, f"{fault},\n      {cure}"
