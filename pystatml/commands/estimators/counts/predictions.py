"""Predictions after poisson and nbreg."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.errors import invalid_option
from pystatml.estimation.prediction.predictions import Prediction, Predictions
from pystatml.estimation.prediction.ranges import limit_values, range_limits
from pystatml.estimation.prediction.scores import density_scores, score_statistic
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic, by_indexes
from pystatml.models.counts import Counts, NegativeBinomial, Poisson
from pystatml.models.index_models import Density
from pystatml.numerics.arrays import Floats
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options


class CountPredictions(Predictions, ABC):
    statistics, for_margins = "n ir Pr() xb index stdp SCores", "n ir pr xb"
    meanings = """
        n          -- The expected count.
        ir         -- The expected count for one unit of exposure.
        pr(a[,b])  -- The probability of a count of a, or of one from a to b; a dot for b means no
                   -- limit.
    """

    @abstractmethod
    def density(self, y: Floats) -> Density: ...

    @abstractmethod
    def at_least(self, count: Floats, at: Point) -> Floats:
        """The probability of a count of that many or more, from 1 up."""

    def chosen(self, option_text: str, data: Dataset, default: str = "") -> Prediction:
        prediction = super().chosen(option_text, data, default)
        if prediction.name != "ir":
            return prediction
        return replace(prediction, equations=[replace(eq, offset="") for eq in self.equations])

    def n(self, options: Options) -> Statistic:
        def derivatives(at: Point) -> Linearized:
            return by_indexes(at, mean := np.exp(at.index), mean)

        label, description = "Predicted number of events", "predicted number of events"
        return Statistic(label, lambda at: np.exp(at.index), derivatives, description=description)

    def ir(self, options: Options) -> Statistic:
        return replace(self.n(options), labels="Predicted incidence rate")

    def pr(self, options: Options) -> Statistic:
        text = options.text("pr")
        low, high = range_limits(options, "pr") if "," in text else (text, text)
        for limit in (low, high):
            if low == "." or (limit != "." and not _is_count(to_number(limit) or 0.0)):
                raise invalid_option("pr", "It takes counts: pr(2), pr(0,3) or pr(4,.).")
        if low == high:
            label = f"Pr({self.depvar}={low})"
            return Statistic(label, lambda at: self._exactly(limit_values(at, low), at))

        def between(at: Point) -> Floats:
            first, last = limit_values(at, low), limit_values(at, high)
            start = np.where(first <= 0, 1, self.at_least(np.ceil(first), at))
            beyond = 0 if high == "." else self.at_least(np.floor(last) + 1, at)
            return np.where(first > last, np.nan, start - beyond)

        label = f"{self.depvar}>={low}" if high == "." else f"{low}<={self.depvar}<={high}"
        return Statistic(f"Pr({label})", between)

    def _exactly(self, count: Floats, at: Point) -> Floats:
        is_count = (count >= 0) & (count == np.floor(count))
        density = self.density(np.where(is_count, count, 0))
        values = density.values([*at.indexes.T, *at.parameters[:, None]], slice(None))
        return np.where(is_count, np.exp(values), np.nan)

    def scores(self, options: Options) -> Statistic:
        def of_rows(at: Point) -> Floats:
            return density_scores(self.density(at.column(self.depvar)), at)

        return score_statistic(self, of_rows, [self.depvar])


def _is_count(number: float) -> bool:
    return number >= 0 and number.is_integer()


class PoissonPredictions(CountPredictions):
    def density(self, y: Floats) -> Density:
        return Poisson(Counts(y))

    def at_least(self, count: Floats, at: Point) -> Floats:
        from scipy.special import gammainc

        return gammainc(count, np.exp(at.index))


class NbregPredictions(CountPredictions):
    def density(self, y: Floats) -> NegativeBinomial:
        return NegativeBinomial(Counts(y), self.e.macro("dispers") == "constant")

    def at_least(self, count: Floats, at: Point) -> Floats:
        from scipy.special import betainc

        shape, log_odds = self.density(np.zeros(1)).shape_and_log_odds([at.index, at.parameters])
        return betainc(count, shape, 1 / (1 + np.exp(-log_odds)))
