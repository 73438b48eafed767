"""Predictions after biprobit and heckprobit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.several_equations import SeveralEquations
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.inference.details import Record
from pystatml.inference.estimates import Estimates
from pystatml.inference.likelihood import Likelihood
from pystatml.models.bivariate_probit import (
    BivariateProbit,
    Equation,
    PartialProbit,
    SelectionProbit,
    conditional_probability,
    joint_probability,
)
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.syntax.option_tables import alike
from pystatml.syntax.options import Options


@dataclass(frozen=True)
class Observability(Record):
    kind = "biprobit"

    #: Only the product of the two outcomes is seen.
    is_partial: bool


class TwoProbitPredictions(SeveralEquations):
    options = "NOOFFset"
    meanings = """
        p11  -- The probability that both equations have the outcome 1.
        p10  -- That the first has 1 and the second 0.
        p01  -- That the first has 0 and the second 1.
        p00  -- That both have 0.
    """

    def __init__(self, e: Estimates) -> None:
        super().__init__(e)
        self.outcomes = [*self.depvar.split(), "select"][:2]

    def p11(self, options: Options) -> Statistic:
        return self._joint(1, 1)

    def p10(self, options: Options) -> Statistic:
        return self._joint(1, 0)

    def p01(self, options: Options) -> Statistic:
        return self._joint(0, 1)

    def p00(self, options: Options) -> Statistic:
        return self._joint(0, 0)

    def _joint(self, first: int, second: int) -> Statistic:
        def probability(at: Point) -> Floats:
            return joint_probability(at.index, at.indexes[:, 1], at.parameters[0], (first, second))

        return Statistic(f"Pr({self.outcomes[0]}={first},{self.outcomes[1]}={second})", probability)

    def marginal(self, place: int, label: str) -> Statistic:
        return Statistic(label, lambda at: normal.cdf(at.indexes[:, place]))

    def conditional(self, place: int) -> Statistic:
        def probability(at: Point) -> Floats:
            own, given = at.indexes[:, place], at.indexes[:, 1 - place]
            return conditional_probability(own, given, at.parameters[0])

        return Statistic(f"Pr({self.outcomes[place]}=1|{self.outcomes[1 - place]}=1)", probability)

    @property
    def score_labels(self) -> list[str]:
        names = [*(equation.name for equation in self.equations), "athrho"]
        return [f"equation-level score for [{name}] from {self.e.command}" for name in names]


def _as_equation(index: Floats) -> Equation:
    """The score of this equation's only coefficient, at zero, is the score of the index."""
    return Equation(np.ones((len(index), 1)), index)


def _index_scores(model: Likelihood, at: Point) -> Floats:
    return model.scores(np.append([0.0, 0.0], at.parameters))


class BiprobitPredictions(TwoProbitPredictions):
    for_margins = "p11 p10 p01 p00 pmarg1 pmarg2 pcond1 pcond2 xb1 xb2"
    statistics = f"{for_margins} stdp1 stdp2 SCores"
    of_one_equation = {f"{name}{n + 1}": n for name in ("pmarg", "xb", "stdp") for n in (0, 1)}
    xb1 = xb2 = Predictions.xb
    stdp1 = stdp2 = Predictions.stdp
    meanings = f"""
        {alike("pmarg1 pmarg2", "The probability that this outcome is 1, whatever the other is.")}
        {alike("pcond1 pcond2", "The probability that it is 1, given that the other is 1.")}
        {alike("xb1 xb2", "The linear prediction of this equation.")}
        {alike("stdp1 stdp2", "Its standard error.")}
    """

    def pmarg1(self, options: Options) -> Statistic:
        return self.marginal(0, f"Pr({self.outcomes[0]}=1)")

    def pmarg2(self, options: Options) -> Statistic:
        return self.marginal(1, f"Pr({self.outcomes[1]}=1)")

    def pcond1(self, options: Options) -> Statistic:
        return self.conditional(0)

    def pcond2(self, options: Options) -> Statistic:
        return self.conditional(1)

    def scores(self, options: Options) -> Statistic:
        def of_rows(at: Point) -> Floats:
            first, second = map(_as_equation, at.indexes.T)
            one, other = (at.column(name) != 0 for name in self.outcomes)
            weights = np.ones(len(one))
            if self.e.record(Observability).is_partial:
                return _index_scores(PartialProbit(first, second, one & other, weights), at)
            return _index_scores(BivariateProbit(first, second, one, other, weights), at)

        return Statistic(self.score_labels, of_rows, needs=self.outcomes)


class HeckprobitPredictions(TwoProbitPredictions):
    for_margins = "pmargin p11 p10 p01 p00 psel pcond xb xbsel"
    statistics = "PMargin p11 p10 p01 p00 PSel PCond xb stdp XBSel STDPSel SCores"
    of_one_equation = dict.fromkeys(["pmargin", "xb", "stdp"], 0)
    of_one_equation |= dict.fromkeys(["psel", "xbsel", "stdpsel", "scores"], 1)
    xbsel, stdpsel = Predictions.xb, Predictions.stdp
    meanings = """
        pmargin  -- The probability of a positive outcome, whether selected or not.
        pcond    -- The probability of a positive outcome, given selection.
        psel     -- The probability of being selected.
        xbsel    -- The linear prediction of the selection equation.
        stdpsel  -- The standard error of xbsel.
    """

    def pmargin(self, options: Options) -> Statistic:
        return self.marginal(0, f"Pr({self.outcomes[0]}=1)")

    def psel(self, options: Options) -> Statistic:
        return self.marginal(1, f"Pr({self.outcomes[1]})")

    def pcond(self, options: Options) -> Statistic:
        return self.conditional(0)

    def scores(self, options: Options) -> Statistic:
        depvar, *marker = self.depvar.split()

        def of_rows(at: Point) -> Floats:
            outcome, index = at.column(depvar), self.equations[0].index(at.covariates, at.b)
            selected = at.column(marker[0]) != 0 if marker else ~np.isnan(outcome)
            equations = _as_equation(index + 0 * outcome), _as_equation(at.indexes[:, 1])
            model = SelectionProbit(*equations, outcome != 0, selected, np.ones(len(index)))
            return _index_scores(model, at)

        return Statistic(self.score_labels, of_rows, needs=marker)
