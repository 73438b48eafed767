"""The rule with which a prediction integrates the random effects out."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from pystatml.models.binary import Logit
from pystatml.numerics.arrays import Floats
from pystatml.numerics.effect_rules import GaussHermite, Rule
from pystatml.numerics.prior_rules import ACCEPTED_ERROR, Averaged, PrunedGaussHermite, finer_rule
from pystatml.output.formats import count, general
from pystatml.syntax.options import Options

INTEGRATION_OPTIONS = "INTPoints(integer:1..)"


def prediction_rule(
    options: Options, fitted_points: int, averaged: Averaged, equations: int = 1, effects: int = 1
) -> tuple[Rule, str]:
    """Stata's rule, the fit's points without adaptation, unless it is inaccurate; and a note."""
    points = options.integer("intpoints", fitted_points)
    rule = GaussHermite(points, effects, adaptive=False)
    if "intpoints" in options:
        return rule, ""
    finer, error = finer_rule(averaged, rule, equations)
    if error <= ACCEPTED_ERROR:
        return rule, ""
    fault = f"note: {points} integration points miss a probability by up to {general(error, 6)}"
    if isinstance(finer, PrunedGaussHermite):
        used = f"{finer.points} points"
    else:
        used = f"{count(len(finer.log_weights))} draws"
    cure = f"so {used} are used. The option intpoints({points}) keeps Stata's rule."
    return finer, f"{fault},\n      {cure}"


class InterceptRule(NamedTuple):
    rule: Rule
    note: str = ""

    def mean(self, function: Callable[[Floats], Floats], index: Floats, variance: float) -> Floats:
        """Of a function of the index, with a normal intercept added to that."""
        effects = np.sqrt(variance) * self.rule.nodes(slice(0, 1))[0, 0]
        pairs = zip(effects, np.exp(self.rule.log_weights), strict=True)
        return reduce(np.add, (weight * function(index + effect) for effect, weight in pairs))


def logit_intercept_rule(options: Options, fitted_points: int, variance: float) -> InterceptRule:
    """For the probabilities of a binary or ordered logit with one random intercept."""

    def averaged(rule: Rule, indexes: Floats) -> Floats:
        return InterceptRule(rule).mean(Logit.probability, indexes[:, 0], variance)

    return InterceptRule(*prediction_rule(options, fitted_points, averaged))
