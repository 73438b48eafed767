"""pr(a,b), e(a,b) and ystar(a,b), for any fit whose first equation has normal errors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pystatml.errors import invalid_option
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic, by_indexes
from pystatml.models import censored
from pystatml.models.latent_errors import FAR
from pystatml.numerics.arrays import Floats
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options

RANGE_STATISTICS = "Pr() E() YStar()"


class Sigma(NamedTuple):
    #: Rows, or one for all.
    values: Floats
    #: The derivatives of its log by each equation's index, and by each free parameter.
    by_index: Floats
    by_parameter: Floats


def limit_values(at: Point, text: str) -> Floats:
    """A number, a missing value or a variable, in each row."""
    number = np.nan if text == "." else to_number(text)
    return at.column(text) if number is None else np.full(len(at.covariates), number)


def range_limits(options: Options, name: str) -> tuple[str, str]:
    limits = options.text(name).replace(",", " ").split()
    if len(limits) != 2:
        raise invalid_option(name, f"It takes two limits, as in {name}(0,.); a dot is no limit.")
    low, high = (None if text == "." else to_number(text) for text in limits)
    if low is not None and high is not None and low > high:
        raise invalid_option(name, "The lower limit comes first.")
    return limits[0], limits[1]


class RangePredictions(Predictions, ABC):
    # The attribute `e` is the fit.
    synonyms = {**Predictions.synonyms, "e": "truncated"}
    meanings = """
        stdf        -- The standard error of a forecast, which includes the error term.
        pr(a,b)     -- The probability that the outcome lies between a and b. Each is a number or a
                    -- variable, or a dot for no limit.
        e(a,b)      -- The expected outcome, given that it lies between a and b.
        ystar(a,b)  -- The expected outcome, if it is censored at a and b.
    """

    @abstractmethod
    def sigma(self, at: Point) -> Sigma: ...

    def stdf(self, options: Options) -> Statistic:
        def errors(at: Point) -> Floats:
            return np.hypot(self.index_errors(at)[:, 0], self.sigma(at).values)

        return Statistic("S.E. of the forecast", errors)

    def pr(self, options: Options) -> Statistic:
        return self._of_range(options, "pr", "Pr({range})", censored.range_probability)

    def truncated(self, options: Options) -> Statistic:
        return self._of_range(options, "e", "E({y}|{range})", censored.truncated_mean)

    def ystar(self, options: Options) -> Statistic:
        return self._of_range(options, "ystar", "E({y}*|{range})", censored.censored_mean)

    def _of_range(
        self,
        options: Options,
        name: str,
        label: str,
        function: Callable[[Floats, Floats, Floats, Floats], censored.RangeStatistic],
    ) -> Statistic:
        low, high = range_limits(options, name)

        def computed(at: Point) -> censored.RangeStatistic:
            floor = np.nan_to_num(limit_values(at, low), nan=-FAR)
            ceiling = np.nan_to_num(limit_values(at, high), nan=FAR)
            return function(at.index, self.sigma(at).values, floor, ceiling)

        def derivatives(at: Point) -> Linearized:
            (values, by_mean, by_log_sigma), sigma = computed(at), self.sigma(at)
            by_index = np.outer(by_log_sigma, sigma.by_index)
            by_index[:, 0] += by_mean
            return by_indexes(at, values, by_index, np.outer(by_log_sigma, sigma.by_parameter))

        y = self.outcome_name
        above = f"{y}>{low}" if high == "." else f"{low}<{y}<{high}"
        label = label.format(y=y, range=f"{y}<{high}" if low == "." else above)
        return Statistic(label, lambda at: computed(at).values, derivatives)

    @property
    def outcome_name(self) -> str:
        return self.depvar.split()[0]
