"""poisson, and what the other models of counts share with it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pystatml.commands.estimators.counts.predictions import PoissonPredictions
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitted_rows import fitted_rows
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.maximizing import controls_from
from pystatml.estimation.null_model import store_pseudo_r2
from pystatml.estimation.reporting import Eform
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.maximize import Controls
from pystatml.models.counts import (
    Counts,
    Poisson,
    poisson_constant,
    poisson_deviances,
    poisson_start,
)
from pystatml.models.index_models import IndexModel, Linear
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail
from pystatml.output.formats import fixed, general
from pystatml.runtime.sample import Sample
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import OnlyOptions, declares
from pystatml.syntax.varlists import Term

RATE_OPTIONS = """
    NOCONstant         -- Leave out the constant.
    Exposure(varname)  -- Add the log of this variable to the index, with a coefficient of one.
    OFFset(varname)    -- Add this variable to the index, with a coefficient of one.
    [offset|exposure]
"""
INCIDENCE_RATES = Eform("IRr", "IRR", "baseline incidence rate")
# The option chose between the tests, before both were shown.
_GOF = OnlyOptions("Pearson")
_SMALL_DISPERSION = 0.01


class CountData(NamedTuple):
    counts: Counts
    design: Design
    linear: Linear
    weights: Floats

    def poisson(self) -> tuple[IndexModel, Floats]:
        """The likelihood and its starting values."""
        start = poisson_start(self.linear, self.counts.y, self.weights)
        if self.design.has_constant:  # the best constant for these slopes spares an iteration
            start[-1] += poisson_constant(self.linear.values(start), self.counts.y, self.weights)
        return IndexModel(Poisson(self.counts), [self.linear], self.weights), start

    def constant(self) -> float:
        return poisson_constant(self.linear.offset, self.counts.y, self.weights)


def count_data(request: Request, depvar: str, terms: list[Term], sample: Sample) -> CountData:
    counts = Counts(request.column(depvar, sample))
    require_counts(request, depvar, counts.distinct)
    design = request.design(terms, sample, request.has_constant)
    index = Linear(design.matrix, request.offset(sample))
    return CountData(counts, design, index, sample.row_weights())


def require_counts(request: Request, depvar: str, y: Floats) -> None:
    if y.min() < 0:
        hint = f"A count cannot be negative, and its smallest value is {general(y.min())}."
        raise StataError(459, f"{depvar} must be greater than or equal to zero", hint)
    if not y.any():
        raise StataError(498, f"{depvar} is zero for all observations")
    if np.any(y != np.floor(y)):
        request.out.line(f"note: {depvar} has noninteger values.")


def controls_for_dispersion(request: Request, dispersion: float) -> Controls:
    """An outcome that varies far less than its likelihood supposes would pass for converged."""
    controls = controls_from(request.session, request.options)
    if not (controls.nrtolerance and 0 < dispersion < _SMALL_DISPERSION):
        return controls
    # The square stands in for the last, polishing step, which such a likelihood never gets.
    return replace(controls, unit=dispersion, nrtolerance=controls.nrtolerance**2 * dispersion)


@declares(_GOF)
def estat_gof(session: Session, option_text: str) -> None:
    """The deviance and Pearson tests of fit."""
    _GOF.parse(option_text)
    e = session.e
    if e.macro("wtype") == "pweight":
        raise StataError(101, "not allowed after a fit with pweights")
    at, weights = fitted_rows(session)
    y, mean, df = at.column(e.macro("depvar")), np.exp(at.index), e.scalar("N") - e.scalar("rank")
    if "N_clust" in e:  # few clusters lower the rank of e(V)
        df = e.scalar("N") - e.scalar("df_m") - (e.names[-1].name == "_cons")
    tests = {
        "Deviance": float(weights @ poisson_deviances(y, mean)),
        "Pearson": float(weights @ ((y - mean) ** 2 / mean)),
    }
    session.r = {"df": df}
    for title, chi2 in tests.items():
        p = chi2_tail(df, chi2)
        session.out.lines([
            "",
            f"         {title + ' goodness-of-fit':<24} = {general(chi2):>9}",
            f"         {f'Prob > chi2({df:.0f})':<24} = {fixed(p, 4):>9}",
        ])  # fmt: skip
        session.r |= {f"chi2_{title[0].lower()}": chi2, f"p_{title[0].lower()}": p}


class PoissonCommand(Estimator):
    """Poisson regression.

    Syntax:
        poisson depvar [indepvars] [if] [in] [weight] [, noconstant exposure(varname)
            offset(varname) irr shared_options]
    Example:
        poisson hours educ i.married, irr vce(cluster nr)
    Model:
        The count has a Poisson distribution with the mean exp(x b), times any exposure. With
        vce(robust), only that mean need be right, and the outcome need not be a whole number.
    Stores:
        @likelihood @pseudo_r2
    """

    name, options, eform = "poisson", RATE_OPTIONS, INCIDENCE_RATES
    predictions = PoissonPredictions
    estat = {"gof": estat_gof}

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        sample = request.sample(terms, depvar)
        data = count_data(request, depvar, terms, sample)
        model, start = data.poisson()
        problem = Problem(model, Layout().add_equation(depvar, data.design), sample, start)
        problem.controls = controls_for_dispersion(request, data.counts.distinct[-1])
        if data.design.has_constant:
            null = IndexModel(model.density, [data.linear.constant_only()], data.weights)
            problem.null_value = null.value(np.array([data.constant()]))
        request.log("")
        e = estimate(request, problem)
        e.update(depvar=depvar, title="Poisson regression", ml_method="d2")
        store_pseudo_r2(e)
        return e


poisson = PoissonCommand()
