"""What xtologit, xtoprobit and the me commands share: the fit of a normal random intercept."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.panel.pooled import ERRORS, Pooled
from pystatml.estimation import panels
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.comparison import boundary_test_line, store_comparison
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.maximizing import controls_from, value_line
from pystatml.estimation.quadrature import LARGE_RATIO, Attempt, checked_fit
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.constraints import Constrained, Constraints
from pystatml.inference.estimates import Estimates
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.reported import InReportedMetric
from pystatml.models.panel_effects import InterceptEffects
from pystatml.models.random_intercept import RandomInterceptModel, SigmaAsVariance
from pystatml.numerics.arrays import Floats
from pystatml.numerics.quadrature import MOST_POINTS


def integration_options(points: int) -> str:
    return f"""
        INTMethod({{MVaghermite|GHermite}})  -- Adaptive quadrature, the default, or plain.
        INTPoints(integer:2..300)            -- The number of nodes; {points} by default.
    """


class RandomIntercept(Estimator):
    points_option = "intpoints"
    #: One of those of `pooled_model`.
    link: str
    title: str
    default_points: int
    #: The pooled model, in the log and in the test against it.
    comparison_title: str
    comparison: str

    def fitted(
        self, request: Request, pooled: Pooled, layout: Layout, within: Floats
    ) -> tuple[Estimates, RandomInterceptModel]:
        """`layout` ends with the variance. `within` weighs the rows within their groups."""
        method, sample = request.options.keyword("intmethod", "mvaghermite"), pooled.sample
        is_adaptive, depvar = method == "mvaghermite", request.model()[0]
        points = request.options.integer(
            "intpoints", self.default_points, 2 + is_adaptive, MOST_POINTS
        )
        request.log("", self.comparison_title, "")
        flat = pooled.model.reweighted(pooled.model.weights * within)
        comparison, metric = preliminary_fit(flat, pooled.start, request), SigmaAsVariance()
        first = _start(request.options.keyword("startvalues"), flat, pooled, comparison.point)
        controls = replace(controls_from(request.session, request.options), stops_wandering=True)
        error_variance = ERRORS[self.link].variance if self.link in ERRORS else 1.0
        effects = InterceptEffects(
            pooled.model.reweighted(within), sample.panels, sample.unit_weights()
        )

        def likelihood(points: int, is_adaptive: bool = True) -> RandomInterceptModel:
            rows, weights = pooled.model.reweighted(within), sample.unit_weights()
            return RandomInterceptModel(rows, sample.panels, weights, points, is_adaptive)

        def attempt(points: int) -> Attempt:
            model, start = likelihood(points, is_adaptive), np.append(first, 1.0)
            if request.is_logged and "from" not in request.options:
                model.adapt(start)
                line = value_line("Grid node 0:", request.likelihood_label, model.value(start))
                request.log("", "Refining starting values:", "", line)
            request.log("", "Fitting full model:", "")
            problem = Problem(model, layout, sample, start, metric, tested=[depvar])
            e = estimate(request, replace(problem, controls=controls, effects=effects))
            e.update(depvar=depvar, intmethod=method, n_quad=points)
            e.details.points = points
            return Attempt(e, problem, e.b[-1] > LARGE_RATIO * error_variance)

        def finer(points: int) -> Likelihood:
            return InReportedMetric(likelihood(points), metric)

        e = checked_fit(request, attempt, finer, points)
        pooled.store(e)
        panels.store_groups(e, sample)
        store_comparison(e, comparison.value, 1)
        e.update(title=self.title, link=self.link, distrib="Gaussian")
        name = e.names[-1].name if e.names[-1].eq == "/" else e.names[-1].eq
        if "Cns" not in e:
            panels.note_vanished(e, [name], [e.b[-1]])
        return e, likelihood(max(e.details.points, 3))

    def footer(self, report: Report) -> list[str]:
        return boundary_test_line(report.e, f"vs. {self.comparison} model")


def _start(method: str, flat: Likelihood, pooled: Pooled, fitted: Floats) -> Floats:
    """The coefficients that startvalues() asks for; by default those of the pooled fit."""
    if method not in ("zero", "constantonly"):
        return fitted
    start = np.zeros(len(fitted))
    if method == "constantonly" and pooled.design.has_constant:
        slopes = Constraints(np.eye(len(start))[:-1], start[:-1])
        start[-1:] = preliminary_fit(Constrained(flat, slopes), np.zeros(1)).point
    return start
