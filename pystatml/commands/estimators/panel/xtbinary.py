"""xtlogit and xtprobit."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pystatml.commands.estimators.choice.clogit import conditional_fit
from pystatml.commands.estimators.choice.clogit_predictions import ClogitPredictions
from pystatml.commands.estimators.panel.xtbinary_predictions import (
    XtlogitPredictions,
    XtprobitPredictions,
    xtlogit_predictions,
)
from pystatml.data.groups import Groups
from pystatml.errors import unsupported
from pystatml.estimation import panels
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.comparison import boundary_test_line, store_comparison
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, has_every_start, preliminary_fit
from pystatml.estimation.maximizing import controls_from, value_line
from pystatml.estimation.null_model import NULL_MODEL_OPTIONS, constant_only, with_null_model
from pystatml.estimation.perfect_prediction import binary_data
from pystatml.estimation.quadrature import LARGE_RATIO, Attempt, checked_fit
from pystatml.estimation.reporting import Eform, Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.maximize import Iteration
from pystatml.models.binary import BinaryModel, Logit, Probit
from pystatml.models.binary_densities import Binary
from pystatml.models.effect_covariance import EffectCovariance
from pystatml.models.index_models import IndexModel, Linear
from pystatml.models.latent_errors import NORMAL
from pystatml.models.panel_effects import InterceptEffects, LogitEffects, PanelEffects
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.models.random_effects_probit import RandomEffectsProbit
from pystatml.models.random_intercept_logit import RandomInterceptLogit
from pystatml.numerics.arrays import Floats, Mask
from pystatml.numerics.effect_rules import GaussHermite
from pystatml.numerics.quadrature import MOST_POINTS
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.runtime.sample import Sample
from pystatml.syntax.options import Options
from pystatml.syntax.varlists import Term

_RE_OPTIONS = f"""
    NOCONstant          -- Leave out the constant.
    asis                -- Keep the terms that predict the outcome perfectly, and their rows. By
                        -- default both are dropped with a note.
    INTMethod({{MVaghermite|GHermite}})
                        -- Gauss-Hermite quadrature that is adapted to each panel, the default, or
                        -- plain.
    INTPoints(integer:2..300)
                        -- The number of quadrature points. The default is 12, or more where the
                        -- effects prove too large for that.
    {NULL_MODEL_OPTIONS}
"""


class BinaryPanels(NamedTuple):
    design: Floats
    success: Mask
    groups: Groups
    weights: Floats
    offset: Floats | None


class RandomEffects(Estimator):
    """A binary outcome with a normal intercept for each panel."""

    options = f"""
        re               -- Random effects, which is the default.
        pa               -- Refused: population-averaged models are not built in.
        Corr(structure)  -- Refused: it belongs to pa.
        i(varname)       -- The panel variable; by default that of xtset.
        Offset(varname)  -- Add this variable to the index, with a coefficient of one.
        {_RE_OPTIONS}
    """
    weights = "iweight fweight pweight"
    points_option = "intpoints"
    pooled: type[BinaryModel]
    title: str
    error_variance: float
    #: The name of the share of the variance in the log of the search for starting values.
    share_name: str

    @abstractmethod
    def likelihood(self, data: BinaryPanels, points: int, adaptive: bool) -> Likelihood: ...

    @abstractmethod
    def effects(self, data: BinaryPanels) -> PanelEffects: ...

    def check_options(self, options: Options) -> None:
        if "pa" in options:
            raise unsupported(f"{self.name}, pa", "Population-averaged models are not fitted.")
        options.refuse("corr", "It belongs to population-averaged models.")
        if options.one_of("re fe") == "fe":
            options.refuse(_RE_OPTIONS, "It belongs to xtlogit, re.")

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        sample = panels.panel_sample(request, terms, depvar)
        if request.options.one_of("re fe") == "fe":
            return _fixed_effects(request, depvar, terms, sample)
        return self._random_effects(request, depvar, terms, sample)

    def _random_effects(
        self, request: Request, depvar: str, terms: Sequence[Term], sample: Sample
    ) -> Estimates:
        method = request.options.keyword("intmethod", "mvaghermite")
        adaptive = method == "mvaghermite"
        points = request.options.integer("intpoints", 12, 3 if adaptive else 2, MOST_POINTS)
        design, sample, success, rules = binary_data(request, depvar, terms, sample)
        data = BinaryPanels(
            design.matrix, success, sample.panels, sample.unit_weights(), request.offset(sample)
        )
        pooled = self._pooled_fit(request, data, design.has_constant)
        layout = Layout().add_equation(depvar, design).add_parameters(["lnsig2u"])
        controls = replace(controls_from(request.session, request.options), adapts_trials=True)

        def attempt(points: int) -> Attempt:
            start, log = self._start(request, layout, data, points, pooled)
            likelihood = self.likelihood(data, points, adaptive)
            problem = Problem(likelihood, layout, sample, start, controls=controls)
            problem = with_null_model(request, replace(problem, follows_stata=adaptive))
            request.log("", "Fitting full model:", "", *log)
            e = estimate(request, replace(problem, effects=self.effects(data)))
            e.update(depvar=depvar, intmethod=method, n_quad=points)
            e.details.points = points
            return Attempt(e, problem, np.exp(e.b[-1]) > LARGE_RATIO * self.error_variance)

        e = checked_fit(request, attempt, lambda finer: self.likelihood(data, finer, True), points)
        self._store(e, sample, pooled.value)
        e.details.rules = rules
        return e

    def _store(self, e: Estimates, sample: Sample, pooled_value: float) -> None:
        panels.store_groups(e, sample)
        store_comparison(e, pooled_value, 1)
        variance = np.exp(e.b[-1])
        e.update(
            title=self.title, model="re", distrib="Gaussian", sigma_u=np.sqrt(variance),
            rho=self._rho(e.b[-1]), ll_c=None if "Cns" in e else pooled_value, k_aux=1,
            chi2_ct="LR" if "chi2_c" in e else "", ml_method="d2",
        )  # fmt: skip
        panels.note_vanished(e, ["sigma_u"], [variance], panels.VANISHED_IN_LOGITS)

    def _pooled_fit(self, request: Request, data: BinaryPanels, has_constant: bool) -> Iteration:
        weights, start = data.groups.spread(data.weights), np.zeros(data.design.shape[1])
        if has_constant:
            start[-1] = constant_only(self.pooled, data.success, weights, data.offset)[0]
        request.log("", "Fitting comparison model:", "")
        model = self.pooled(data.design, data.success, weights, data.offset)
        return preliminary_fit(model, start, request)

    def _start(
        self, request: Request, layout: Layout, data: BinaryPanels, points: int, pooled: Iteration
    ) -> tuple[Floats, list[str]]:
        """The pooled fit with a variance from Stata's grid, and the lines of the log.

        The grid is climbed until the value falls or the grid ends; the node before that is taken.
        """
        if has_every_start(request, layout):
            return np.append(pooled.point, 0.0), []
        plain, values = self.likelihood(data, points, False), [pooled.value]
        starts = [np.append(pooled.point, np.log(i / (10 - i))) for i in range(1, 9)]
        for start in starts:
            values.append(plain.value(start))
            if not values[-1] > values[-2]:
                break
        log = [
            value_line(f"{self.share_name} = {i / 10:4.1f}", request.likelihood_label, value)
            for i, value in enumerate(values)
        ]
        return starts[max(len(values) - 3, 0)], [*log, ""]

    def _rho(self, log_variance: float) -> float:
        return float(1 / (1 + self.error_variance * np.exp(-log_variance)))

    def header(self, report: Report) -> list[str]:
        is_integrated = "intmethod" in report.e
        return panels.panel_header(report, panels.quadrature_lines(report) if is_integrated else ())

    def table(self, report: Report) -> CoefficientTable:
        if report.e.macro("model") == "fe" or report.style.legend:
            return report.table()
        row = report.shown[-1] = report.shown[-1].without_test()
        table, rho = report.table(), self._rho
        table.rule()
        table.row("sigma_u", row.transformed(lambda x: np.exp(x / 2), lambda x: np.exp(x / 2) / 2))
        table.row("rho", row.transformed(rho, lambda x: rho(x) * (1 - rho(x))))
        return table

    def footer(self, report: Report) -> list[str]:
        return boundary_test_line(report.e, "of rho=0")


def _fixed_effects(
    request: Request, depvar: str, terms: Sequence[Term], whole: Sample
) -> Estimates:
    estimates, sample = conditional_fit(request, depvar, terms, whole)
    panels.store_groups(estimates, sample)
    estimates.update(
        cmd="clogit", cmd2="xtlogit", model="fe", group=sample.group_name,
        title="Conditional fixed-effects logistic regression",
    )  # fmt: skip
    return estimates


class Xtlogit(RandomEffects):
    """Logit with random or fixed panel effects.

    Syntax:
        xtlogit depvar [indepvars] [if] [in] [weight] [, re i(varname) noconstant offset(varname)
            asis intmethod(mvaghermite|ghermite) intpoints(#) lrmodel or shared_options]
        xtlogit depvar [indepvars] [if] [in] [weight], fe [i(varname) offset(varname) or
            shared_options]
    Example:
        xtlogit union exper i.married, i(nr)
    Model:
        Panel i has a positive outcome at time t with the probability

            invlogit(x_it b + u_i)

        With re, u is normal and independent of x, and is integrated out; /lnsig2u is the log of its
        variance. With fe, the likelihood conditions on each panel's number of positive outcomes, as
        clogit does, and u may be related to x in any way. `xtset` or i() names the panels.
    Stores:
        @random_binary? @likelihood @panels @pseudo_r2? @dropped?
        model -- re or fe.
        cmd2? -- With fe, xtlogit. As in Stata, e(cmd) is then clogit.
        group? -- With fe, the panel variable.
        multiple? -- With fe, multiple if some panel has several positive outcomes.
    """

    name, pooled, title = "xtlogit", Logit, "Random-effects logistic regression"
    options = f"""
        fe  -- Fixed effects, by conditional likelihood. Of the options below it takes i(), offset()
            -- and or.
        {RandomEffects.options}
        [re|fe]
    """
    eform = Eform("or", "Odds ratio", "baseline odds (conditional on zero random effects)")
    predictions = staticmethod(xtlogit_predictions)
    kinds_of_predictions = {"re": XtlogitPredictions, "fe": ClogitPredictions}
    error_variance, share_name = math.pi**2 / 3, "tau"

    def likelihood(self, data: BinaryPanels, points: int, adaptive: bool) -> Likelihood:
        return RandomInterceptLogit(self.effects(data).data, GaussHermite(points, 1, adaptive))

    def effects(self, data: BinaryPanels) -> LogitEffects:
        outcome = data.success.astype(np.int64)
        rows = PanelOutcomes(data.design, outcome, data.groups, 2, 0, data.weights, data.offset)
        return LogitEffects(rows, EffectCovariance("shared", [1]), data.groups)


class Xtprobit(RandomEffects):
    """Probit with random panel effects.

    Syntax:
        xtprobit depvar [indepvars] [if] [in] [weight] [, re i(varname) noconstant offset(varname)
            asis intmethod(mvaghermite|ghermite) intpoints(#) lrmodel shared_options]
    Example:
        xtprobit union exper i.married, i(nr)
    Model:
        Panel i has a positive outcome at time t with the probability

            normal(x_it b + u_i)

        The effect u is normal and independent of x, and is integrated out; /lnsig2u is the log of
        its variance. `xtset` or i() names the panels.
    Stores:
        @random_binary
    """

    name, pooled, title = "xtprobit", Probit, "Random-effects probit regression"
    predictions = XtprobitPredictions
    error_variance, share_name = 1.0, "rho"

    def likelihood(self, data: BinaryPanels, points: int, adaptive: bool) -> Likelihood:
        return RandomEffectsProbit(*data, points, adaptive)

    def effects(self, data: BinaryPanels) -> PanelEffects:
        density, index = Binary(NORMAL, data.success), Linear(data.design, data.offset)
        pooled = IndexModel(density, [index], np.ones(len(data.design)))
        return InterceptEffects(pooled, data.groups, data.weights)


xtlogit, xtprobit = Xtlogit(), Xtprobit()
