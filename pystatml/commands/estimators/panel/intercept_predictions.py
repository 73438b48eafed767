"""What the predictions of all the models with one normal random intercept share."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.panel.pooled import ERRORS
from pystatml.errors import unsupported
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.ranges import limit_values
from pystatml.estimation.prediction.scores import UNIT_SCORES, unit_scores
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.models.counts import Counts, Poisson
from pystatml.models.glm import GlmDensity
from pystatml.models.glm_families import Binomial
from pystatml.models.glm_links import Quantile
from pystatml.models.index_models import IndexModel, Linear
from pystatml.models.ordered import OrderedModel
from pystatml.models.random_intercept import RandomInterceptModel
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class InterceptPredictions(Predictions):
    """The last parameter gives the intercept's spread; by default it is the variance."""

    meanings = UNIT_SCORES

    @property
    def link(self) -> str:
        """One of those of `pooled_model`."""
        return self.e.macro("link")

    def sigma(self, parameter: float) -> tuple[float, float]:
        """The standard deviation, and its derivative by the parameter."""
        sigma = np.sqrt(abs(parameter))
        return sigma, np.divide(0.5, sigma)

    def variance(self, b: Floats) -> float:
        return self.sigma(b[-1])[0] ** 2

    def scores(self, options: Options) -> Statistic:
        e = self.e
        if "fweight1" in e or "iweight1" in e or "pweight1" in e:
            hint = "Give the weights of whole groups, as in pweight(varname)."
            raise unsupported("scores after a fit that weighs rows within their groups", hint)
        is_adaptive = e.macro("intmethod") == "mvaghermite" or e.scalar("adapt") == 1

        def scores(at: Point) -> Floats:
            sigma, slope = self.sigma(at.b[-1])
            b, weights = np.append(at.b[at.estimated[:-1]], sigma), np.ones(at.groups.count)
            pooled, points = self._pooled(at), e.details.points
            model = RandomInterceptModel(pooled, at.groups, weights, points, is_adaptive)
            model.adapt(b)
            return model.scores(b) * np.append(np.ones(len(b) - 1), slope)

        return unit_scores(self, scores, e.details.unit)

    def _pooled(self, at: Point) -> IndexModel:
        equation, y = at.equations[0], at.column(self.depvar)
        offset = equation.index(at.covariates, np.zeros(len(at.b)))
        index, weights = Linear(equation.design(at.covariates), offset), np.ones(len(y))
        if self.link in ("ologit", "oprobit"):
            codes = (y[:, None] == self.e.matrix("cat").values).argmax(axis=1)
            return OrderedModel(ERRORS[self.link], index, codes, weights)
        density = Poisson(Counts(y)) if self.link == "log" else self.binomial(at)
        return IndexModel(density, [index], weights)

    def binomial(self, at: Point) -> GlmDensity:
        y, trials = at.column(self.depvar), self.e.macro("binomial")
        sizes = limit_values(at, trials or "1") + np.zeros(len(y))
        return GlmDensity(
            Binomial(), Quantile(ERRORS[self.link]), y if trials else 1.0 * (y != 0), sizes
        )
