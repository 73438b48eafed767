"""Predictions after regress, xtreg and areg."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pystatml.errors import StataError
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.ranges import RANGE_STATISTICS, RangePredictions, Sigma
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.inference.details import Record
from pystatml.models.linear_panel import panel_means
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class FittedValues(Predictions):
    options = "EQuation()"
    meanings = """
        xb         -- The fitted value, x b.
        residuals  -- The outcome less its fitted value.
    """

    def xb(self, options: Options) -> Statistic:
        return replace(super().xb(options), description="fitted values")

    def residual(self, at: Point) -> Floats:
        return at.column(self.depvar) - at.index


class RegressPredictions(FittedValues, RangePredictions):
    statistics = (
        "xb Residuals SCores stdp stdf stdr Leverage Hat RSTAndard RSTUdent Cooksd DFIts "
        f"Welsch COVratio DFBeta() {RANGE_STATISTICS}"
    )
    for_margins = "xb pr truncated ystar"
    synonyms = {"scores": "residuals", "hat": "leverage", "e": "truncated"}
    meanings = """
        scores           -- The same as residuals.
        stdr             -- The standard error of the residual.
        leverage         -- The diagonal of the projection matrix.
        hat              -- The diagonal of the projection matrix.
        rstandard        -- The residual divided by its standard error.
        rstudent         -- The same, with a standard error from the other rows.
        cooksd           -- Cook's distance.
        dfits            -- The scaled change of the fitted value without this row.
        welsch           -- Welsch's distance.
        covratio         -- The factor by which the determinant of e(V) changes without this row.
        dfbeta(varname)  -- The change of this coefficient without the row, in standard errors.
    """

    def sigma(self, at: Point) -> Sigma:
        return Sigma(np.array([self.e.scalar("rmse")]), np.zeros(1), np.zeros(0))

    def xb(self, options: Options) -> Statistic:
        return replace(super().xb(options), labels="Fitted values", in_margins="Linear prediction")

    def residuals(self, options: Options) -> Statistic:
        return Statistic("Residuals", self.residual, needs=[self.depvar])

    def stdf(self, options: Options) -> Statistic:
        rmse = self.e.scalar("rmse")
        return self._of_leverage("S.E. of the forecast", lambda at, h: rmse * np.sqrt(1 + h))

    def stdr(self, options: Options) -> Statistic:
        rmse = self.e.scalar("rmse")
        return self._of_leverage("S.E. of the residual", lambda at, h: rmse * np.sqrt(1 - h))

    def leverage(self, options: Options) -> Statistic:
        return self._of_leverage("Leverage", lambda at, h: h)

    def rstandard(self, options: Options) -> Statistic:
        return self._of_standardized("Standardized residuals", lambda r, h: r)

    def rstudent(self, options: Options) -> Statistic:
        return self._of_standardized("Studentized residuals", lambda r, h: self._studentized(r))

    def _studentized(self, standardized: Floats) -> Floats:
        df = self.e.scalar("df_r")
        return standardized * np.sqrt((df - 1) / (df - standardized**2))

    def cooksd(self, options: Options) -> Statistic:
        rank = self.e.scalar("rank")
        return self._influence("Cook's D", lambda r, h: r**2 * h / (1 - h) / rank)

    def dfits(self, options: Options) -> Statistic:
        return self._influence("Dfits", lambda r, h: self._studentized(r) * np.sqrt(h / (1 - h)))

    def welsch(self, options: Options) -> Statistic:
        others = self.e.scalar("N") - 1
        return self._influence(
            "Welsch distance", lambda r, h: self._studentized(r) * np.sqrt(h * others) / (1 - h)
        )

    def covratio(self, options: Options) -> Statistic:
        df, rank = self.e.scalar("df_r"), self.e.scalar("rank")
        return self._influence("Covratio", lambda r, h: ((df - r**2) / (df - 1)) ** rank / (1 - h))

    def dfbeta(self, options: Options) -> Statistic:
        e, term = self.e, options.required("dfbeta")
        place = e.position("", term)
        slopes = e.V[place, list(self.equations[0].estimated)] / e.standard_errors[place]
        scaled = self._influence(
            f"Dfbeta {term}", lambda r, h: self._studentized(r) / np.sqrt(1 - h) / e.scalar("rmse")
        )
        return replace(
            scaled,
            function=lambda at: (
                scaled.function(at) * (at.equations[0].design(at.covariates) @ slopes)
            ),
        )

    def _influence(self, label: str, function: Callable[[Floats, Floats], Floats]) -> Statistic:
        return replace(self._of_standardized(label, function), sample_only=True)

    def _of_leverage(self, label: str, function: Callable[[Point, Floats], Floats]) -> Statistic:
        e = self.e
        if e.macro("vce") != "ols" or e.macro("wtype") not in ("", "fweight"):
            hint = "It needs vce(ols), and no weights other than frequencies."
            raise StataError(198, f"{label}: not available after this regression", hint)
        return Statistic(
            label, lambda at: function(at, (self.index_errors(at)[:, 0] / e.scalar("rmse")) ** 2)
        )

    def _of_standardized(
        self, label: str, function: Callable[[Floats, Floats], Floats]
    ) -> Statistic:
        def of_leverage(at: Point, h: Floats) -> Floats:
            return function(self.residual(at) / (self.e.scalar("rmse") * np.sqrt(1 - h)), h)

        return replace(self._of_leverage(label, of_leverage), needs=[self.depvar])


class XtregPredictions(FittedValues):
    statistics = "xb stdp ue xbu u e Residuals"
    # The attribute `e` is the fit.
    synonyms = {"e": "error", "residuals": "ue"}
    margins_use_t = False
    meanings = """
        ue         -- The whole residual, u + e.
        residuals  -- The same as ue.
        xbu        -- x b + u. It, u and e are for the estimation sample only.
        u          -- The panel's effect.
        e          -- The residual within the panel.
    """

    def ue(self, options: Options) -> Statistic:
        panel = self.e.macro("ivar")
        return Statistic(f"u[{panel}] + e[{panel},t]", self.residual, needs=[self.depvar])

    def u(self, options: Options) -> Statistic:
        return self._with_effect("u[{0}]", lambda at, u: u)

    def xbu(self, options: Options) -> Statistic:
        return self._with_effect("Xb + u[{0}]", lambda at, u: at.index + u)

    def error(self, options: Options) -> Statistic:
        return self._with_effect("e[{0},t]", lambda at, u: self.residual(at) - u)

    def _with_effect(self, label: str, function: Callable[[Point, Floats], Floats]) -> Statistic:
        panel = self.e.macro("ivar")
        return Statistic(
            label.format(panel),
            lambda at: function(at, self._effects(at)),
            group=panel,
            sample_only=True,
        )

    def _effects(self, at: Point) -> Floats:
        means = panel_means(self.residual(at), at.groups)
        if self.e.macro("model") not in ("fe", "be"):
            signal = at.groups.sizes * self.e.scalar("sigma_u") ** 2
            means = means * signal / (signal + self.e.scalar("sigma_e") ** 2)
        return at.groups.spread(means)


@dataclass(frozen=True)
class AbsorbedEffects(Record):
    kind = "absorbed effects"

    #: One for each category, in their order.
    values: Floats


class AregPredictions(FittedValues):
    statistics = "xb stdp DResiduals d xbd Residuals SCores"
    synonyms = {"scores": "residuals"}
    meanings = """
        d           -- The effect of the row's category.
        dresiduals  -- The residual plus the effect of the row's category.
        xbd         -- x b plus that effect.
        residuals   -- The outcome less xbd.
        scores      -- The same as residuals.
    """

    def dresiduals(self, options: Options) -> Statistic:
        label = f"d[{self.e.macro('absvar')}] + residual"
        return Statistic(label, self.residual, needs=[self.depvar])

    def d(self, options: Options) -> Statistic:
        return self._with_effect("d[{0}]", lambda at, d: d)

    def xbd(self, options: Options) -> Statistic:
        return self._with_effect("Xb + d[{0}]", lambda at, d: at.index + d)

    def residuals(self, options: Options) -> Statistic:
        return self._with_effect("Residuals", lambda at, d: self.residual(at) - d)

    def _with_effect(self, label: str, function: Callable[[Point, Floats], Floats]) -> Statistic:
        name, effects = self.e.macro("absvar"), self.e.record(AbsorbedEffects).values
        return Statistic(
            label.format(name),
            lambda at: function(at, at.groups.spread(effects)),
            group=name,
            sample_only=True,
        )
