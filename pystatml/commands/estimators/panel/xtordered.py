"""xtologit and xtoprobit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.panel.pooled import pooled_model
from pystatml.commands.estimators.panel.random_intercept import RandomIntercept, integration_options
from pystatml.commands.estimators.panel.xtordered_predictions import XtorderedPredictions
from pystatml.estimation import panels
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.old_names import has_parameter_equations
from pystatml.estimation.reporting import Eform, Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.output.coefficient_table import CoefficientTable


class Xtordered(RandomIntercept):
    default_points, comparison_title = 12, "Fitting comparison model:"
    predictions = XtorderedPredictions
    options = f"""{integration_options(default_points)}
        i(varname)       -- The panel variable; by default that of xtset.
        OFFset(varname)  -- Add this variable to the index, with a coefficient of one.
    """

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        sample = panels.panel_sample(request, terms, depvar)
        pooled = pooled_model(request, self.link, depvar, terms, sample)
        layout, is_old = (
            Layout().add_equation(depvar, pooled.design),
            has_parameter_equations(request),
        )
        layout.add_parameters([f"cut{number}" for number in pooled.cut_numbers], is_old)
        layout.add_parameters(["sigma2_u"], is_old, positive=True)
        e, _ = self.fitted(request, pooled, layout, np.ones(len(sample)))
        e.update(
            cmd="meglm", cmd2=self.name, sigma_u=np.sqrt(e.b[-1]), k_aux=len(pooled.cut_numbers)
        )
        return e

    def header(self, report: Report) -> list[str]:
        return panels.panel_header(report, panels.quadrature_lines(report))

    def table(self, report: Report) -> CoefficientTable:
        report.hide_parameter_tests()
        return report.table()


class Xtologit(Xtordered):
    """Ordered logit with random panel effects.

    Syntax:
        xtologit depvar [indepvars] [if] [in] [weight] [, i(varname) offset(varname)
            intmethod(mvaghermite|ghermite) intpoints(#) or shared_options]
    Example:
        generate pay = irecode(lwage, 1.4, 1.9)
        xtologit pay exper i.union, i(nr)
    Model:
        The outcome of panel i at time t is at most the jth with the probability

            invlogit(cut_j - x_it b - u_i)

        The cuts take the place of a constant. The effect u is normal and independent of x, and is
        integrated out; /sigma2_u is its variance. `xtset` or i() names the panels.
    Stores:
        @random_intercept @categories
        sigma_u -- The standard deviation of the random effect.
    """

    name, link, comparison = "xtologit", "ologit", "ologit"
    title, eform = "Random-effects ordered logistic regression", Eform("or", "Odds ratio")


class Xtoprobit(Xtordered):
    """Ordered probit with random panel effects.

    Syntax:
        xtoprobit depvar [indepvars] [if] [in] [weight] [, i(varname) offset(varname)
            intmethod(mvaghermite|ghermite) intpoints(#) shared_options]
    Example:
        generate pay = irecode(lwage, 1.4, 1.9)
        xtoprobit pay exper i.union, i(nr)
    Model:
        The outcome of panel i at time t is at most the jth with the probability

            normal(cut_j - x_it b - u_i)

        The cuts take the place of a constant. The effect u is normal and independent of x, and is
        integrated out; /sigma2_u is its variance. `xtset` or i() names the panels.
    Stores:
        @random_intercept @categories
        sigma_u -- The standard deviation of the random effect.
    """

    name, link, comparison = "xtoprobit", "oprobit", "oprobit"
    title = "Random-effects ordered probit regression"


xtologit, xtoprobit = Xtologit(), Xtoprobit()
