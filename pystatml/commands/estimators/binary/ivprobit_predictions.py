"""Predictions after ivprobit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.binary.probit_logit_predictions import under_rules
from pystatml.errors import StataError
from pystatml.estimation.prediction.covariates import Covariates
from pystatml.estimation.prediction.scores import density_scores, score_statistic
from pystatml.estimation.prediction.several_equations import SeveralEquations
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic
from pystatml.inference.differences.central import jacobian
from pystatml.models.binary_densities import EndogenousProbit, ErrorSystem
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class IvprobitPredictions(SeveralEquations):
    statistics, for_margins = "xb stdp Pr SCores", "xb pr"
    options = "RULEs asif [rules|asif]"
    of_one_equation = {"xb": 0, "stdp": 0}
    meanings = """
        pr  -- The probability of a positive outcome, given the residuals of the first stage; not
            -- after twostep.
    """

    def pr(self, options: Options) -> Statistic:
        """Given the residuals of the reduced forms, which margins leaves as they are observed."""
        self._require_likelihood("pr")
        treatment = options.one_of("rules asif")

        def derivatives(at: Point) -> Linearized:
            observed = Covariates(at.covariates.observed, at.covariates.rows)
            residuals = self._endogenous(observed) - [
                e.index(observed, at.b) for e in at.equations[1:]
            ]
            weights = self._index_weights(at.parameters)
            parts = np.vstack([at.index, residuals])
            index = weights @ parts

            def gradient(column: int, shares: Floats) -> Floats:
                slopes = shares * normal.density(index)
                by_parameter = parts @ slopes @ jacobian(self._index_weights, at.parameters)
                by_index = np.zeros((len(index), len(weights)))
                by_index[:, 0] = weights[0] * slopes
                total = at.gradient(by_index, by_parameter)
                for weight, equation in zip(weights[1:], at.equations[1:], strict=True):
                    total[list(equation.estimated)] -= weight * slopes @ equation.design(observed)
                return total

            return Linearized(normal.cdf(index)[:, None], gradient)

        def probability(at: Point) -> Floats:
            return under_rules(self.e, at, derivatives(at).values[:, 0], treatment)

        return Statistic("Probability of positive outcome", probability, derivatives)

    def _index_weights(self, parameters: Floats) -> Floats:
        """Of the linear index and of each residual, in the index of the probability."""
        system = ErrorSystem(parameters, len(self.equations) - 1)
        return np.append(1, system.loadings / system.sigmas) / system.conditional_sd

    def scores(self, options: Options) -> Statistic:
        self._require_likelihood("scores")

        def of_rows(at: Point) -> Floats:
            success = at.column(self.depvar) != 0
            return density_scores(EndogenousProbit(success, self._endogenous(at.covariates)), at)

        return score_statistic(self, of_rows, [self.depvar])

    def _endogenous(self, covariates: Covariates) -> Floats:
        return covariates.design(self.e.macro("instd").split()).T

    def _require_likelihood(self, name: str) -> None:
        if self.e.macro("method") != "ml":
            hint = "Its coefficients are on another scale. Fit by maximum likelihood."
            raise StataError(198, f"option {name} not allowed after twostep", hint)
