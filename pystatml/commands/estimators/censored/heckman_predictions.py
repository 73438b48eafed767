"""Predictions after heckman."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pystatml.errors import StataError
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.ranges import RANGE_STATISTICS, RangePredictions, Sigma
from pystatml.estimation.prediction.scores import score_statistic
from pystatml.estimation.prediction.several_equations import SeveralEquations
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic, by_indexes
from pystatml.models.censored import Selected
from pystatml.models.index_models import ALL_ROWS
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class HeckmanPredictions(SeveralEquations, RangePredictions):
    statistics = (
        f"xb stdp stdf XBSel STDPSel {RANGE_STATISTICS} YCond YExpected NShazard Mills PSel SCores"
    )
    for_margins = "xb xbsel pr truncated ystar ycond yexpected mills psel"
    synonyms = {**RangePredictions.synonyms, "nshazard": "mills"}
    of_one_equation = dict.fromkeys(["xb", "stdp", "stdf", "pr", "truncated", "ystar"], 0)
    of_one_equation |= dict.fromkeys(["xbsel", "stdpsel", "mills", "psel", "scores"], 1)
    xbsel, stdpsel = Predictions.xb, Predictions.stdp
    meanings = """
        ycond      -- The expected outcome, given selection.
        yexpected  -- The expected outcome, if it counts as 0 where it is not selected.
        nshazard   -- The inverse Mills ratio.
        mills      -- The inverse Mills ratio.
        psel       -- The probability of being selected.
        xbsel      -- The linear prediction of the selection equation.
        stdpsel    -- The standard error of xbsel.
    """

    @property
    def is_two_step(self) -> bool:
        return self.e.macro("method") == "twostep"

    @cached_property
    def parameter_positions(self) -> list[int]:
        """That of lambda, or those of athrho and lnsigma."""
        return list(range(len(self.e.names)))[-1 if self.is_two_step else -2 :]

    def sigma(self, at: Point) -> Sigma:
        if self.is_two_step:
            return Sigma(np.array([self.e.scalar("sigma")]), np.zeros(2), np.zeros(1))
        return Sigma(np.exp(at.parameters[1:]), np.zeros(2), np.array([0.0, 1.0]))

    def _lambda(self, at: Point) -> tuple[float, Floats]:
        """rho times sigma, with its derivatives by the free parameters."""
        if self.is_two_step:
            return at.parameters[0], np.ones(1)
        rho, sigma = np.tanh(at.parameters[0]), np.exp(at.parameters[1])
        return rho * sigma, sigma * np.array([1 - rho**2, rho])

    def ycond(self, options: Options) -> Statistic:
        def derivatives(at: Point) -> Linearized:
            (size, slopes), selection = self._lambda(at), at.indexes[:, 1]
            mills = normal.mills_ratio(selection)
            by_index = np.column_stack([np.ones_like(mills), -size * mills * (mills + selection)])
            return by_indexes(at, at.index + size * mills, by_index, np.outer(mills, slopes))

        label = f"E({self.outcome_name}|Zg>0)"
        return Statistic(label, lambda at: derivatives(at).values, derivatives)

    def yexpected(self, options: Options) -> Statistic:
        def derivatives(at: Point) -> Linearized:
            (size, slopes), selection = self._lambda(at), at.indexes[:, 1]
            share, density = normal.cdf(selection), normal.density(selection)
            by_index = np.column_stack([share, density * (at.index - size * selection)])
            values = share * at.index + size * density
            return by_indexes(at, values, by_index, np.outer(density, slopes))

        label = f"E({self.outcome_name}*|Pr({self.equations[1].name}))"
        return Statistic(label, lambda at: derivatives(at).values, derivatives)

    def mills(self, options: Options) -> Statistic:
        return Statistic("Nonselection hazard", lambda at: normal.mills_ratio(at.indexes[:, 1]))

    def psel(self, options: Options) -> Statistic:
        return Statistic(f"Pr({self.equations[1].name})", lambda at: normal.cdf(at.indexes[:, 1]))

    def scores(self, options: Options) -> Statistic:
        if self.is_two_step:
            raise StataError(198, "option scores not allowed after twostep")
        depvar, *marker = self.depvar.split()

        def of_rows(at: Point) -> Floats:
            y, index = at.column(depvar), self.equations[0].index(at.covariates, at.b)
            density = Selected(y, at.column(marker[0]) != 0 if marker else ~np.isnan(y))
            indexes = [index, at.indexes[:, 1], *at.parameters[:, None]]
            return np.column_stack(density.derivatives(indexes, ALL_ROWS).first)

        return score_statistic(self, of_rows, marker)
