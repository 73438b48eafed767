"""biprobit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.binary.two_probits import (
    TwoProbits,
    joint_fit,
    joint_layout,
    probit_equation,
)
from pystatml.commands.estimators.binary.two_probits_predictions import (
    BiprobitPredictions,
    Observability,
)
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.equations import EquationText, check_equations, parse_equations
from pystatml.estimation.fitting import Problem
from pystatml.estimation.null_model import NULL_MODEL_OPTIONS
from pystatml.estimation.perfect_prediction import require_variation
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.likelihood import Likelihood
from pystatml.models.bivariate_probit import BivariateProbit, PartialProbit
from pystatml.output.formats import general
from pystatml.syntax.grammar import Parsed


class Biprobit(TwoProbits):
    """Bivariate probit regression.

    Syntax:
        biprobit depvar1 depvar2 [indepvars] [if] [in] [weight] [, noconstant partial
            offset1(varname) offset2(varname) lrmodel shared_options]
        biprobit ([name:] depvar1 [=] [indepvars] [, noconstant offset(varname)])
            ([name:] depvar2 [=] [indepvars] [, noconstant offset(varname)])
            [if] [in] [weight] [, partial lrmodel shared_options]
    Example:
        biprobit union married educ exper
    Model:
            depvar1 = 1 if x1 b1 + e1 > 0,   depvar2 = 1 if x2 b2 + e2 > 0

        The errors are standard normal with the correlation rho, which e(b) holds as /athrho =
        atanh(rho). The test below the table is of rho = 0, which gives two separate probits.
    Stores:
        @likelihood @zero_test
        depvar -- The two dependent variables.
        rho -- The correlation of the errors.
    """

    name, hypothesis = "biprobit", "rho=0"
    predictions = BiprobitPredictions
    options = f"""
        NOCONstant        -- Leave out both constants.
        PARtial           -- Fit the model in which only the product of the two outcomes is
                          -- observed.
        offset1(varname)  -- Add this variable to the first index, with a coefficient of one.
        offset2(varname)  -- The same for the second index.
        {NULL_MODEL_OPTIONS}
    """

    def _check_fit(self, parsed: Parsed) -> None:
        super()._check_fit(parsed)
        if parsed.main[:1] == "(":
            hint = "Give noconstant or offset() inside an equation."
            parsed.options.refuse("noconstant offset1 offset2", hint)
            check_equations(parsed.main)

    def fit(self, request: Request) -> Estimates:
        is_separate, is_partial = request.parsed.main[:1] == "(", "partial" in request.options
        written = _separate_equations(request) if is_separate else _common_terms(request)
        names = [name for each in written for name in (each.depvar, each.offset)]
        sample = request.sample([term for each in written for term in each.terms], *names)
        first, second = equations = [
            probit_equation(request, each, sample, request.column(each.depvar, sample) != 0)
            for each in written
        ]
        layout, arrays = joint_layout(equations), (first.arrays, second.arrays)
        both = first.success & second.success
        seen = [replace(each, success=both) for each in equations] if is_partial else equations
        require_variation(seen[0].success)
        alone = [
            equation.fitted_alone(request, f"Fitting comparison equation {number}:")
            for number, equation in enumerate(seen, 1)
        ]
        likelihood: Likelihood = (
            PartialProbit(*arrays, both, first.weights)
            if is_partial
            else BivariateProbit(*arrays, first.success, second.success, first.weights)
        )
        start = np.concatenate([alone[0].point, alone[1].point, [0.0]])
        apart = None if is_partial else alone[0].value + alone[1].value
        problem = Problem(likelihood, layout, sample, start, follows_stata=True)
        estimates = joint_fit(request, problem, equations, apart)
        title = (
            "Seemingly unrelated bivariate probit" if is_separate else "Bivariate probit regression"
        )
        estimates.update(title="Partial observability bivariate probit" if is_partial else title)
        estimates.keep(Observability(is_partial))
        return estimates

    def statistic_text(self, chi2: float) -> str:
        return general(chi2, 8)


def _common_terms(request: Request) -> list[EquationText]:
    first, others = request.model()
    if not others:
        raise StataError(102, "too few variables specified", "Give two dependent variables.")
    second, terms = request.split_model(others)
    offsets = request.variable("offset1"), request.variable("offset2")
    return [
        EquationText(depvar.replace(".", "_"), depvar, terms, request.has_constant, offset)
        for depvar, offset in zip((first, second), offsets, strict=True)
    ]


def _separate_equations(request: Request) -> list[EquationText]:
    if len(written := parse_equations(request, request.parsed.main)) != 2:
        raise invalid_syntax("Write two equations, as in (y1 = x1 x2) (y2 = x1 x3).")
    return written


biprobit = Biprobit()
