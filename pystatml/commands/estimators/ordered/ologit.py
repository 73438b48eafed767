"""ologit and oprobit."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pystatml.commands.estimators.ordered.predictions import OlogitPredictions, OprobitPredictions
from pystatml.data.matrix import Matrix
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.null_model import store_pseudo_r2
from pystatml.estimation.old_names import flatten_before_version_9, has_parameter_equations
from pystatml.estimation.outcomes import note_determined, outcomes_of
from pystatml.estimation.reporting import Eform, Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.index_models import Linear
from pystatml.models.latent_errors import LOGISTIC, NORMAL, LatentError
from pystatml.models.ordered import OrderedModel
from pystatml.numerics.arrays import Floats
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.runtime.sample import Sample
from pystatml.syntax.varlists import Term


class OrderedData(NamedTuple):
    model: OrderedModel
    design: Design
    #: The values of the outcome.
    categories: Floats
    #: The fit without slopes.
    start: Floats
    null_value: float

    @property
    def cut_names(self) -> list[str]:
        return [f"cut{number}" for number in range(1, len(self.categories))]

    def store(self, e: Estimates) -> None:
        e.update(k_cat=len(self.categories), cat=Matrix.of(self.categories))


def ordered_data(
    request: Request, error: LatentError, depvar: str, terms: list[Term], sample: Sample
) -> OrderedData:
    outcomes = outcomes_of(request, depvar, sample)
    # The cuts take the place of the constant, also when collinear terms are looked for.
    design = request.design(terms, sample, constant=True).without_constant()
    index = Linear(design.matrix, request.offset(sample))
    model = OrderedModel(error, index, outcomes.codes, sample.row_weights())
    null, cuts = model.without_slopes(), model.share_cuts()
    if index.offset is not None:
        cuts = preliminary_fit(null, cuts).point
    start = np.append(np.zeros(index.size), cuts)
    return OrderedData(model, design, outcomes.values, start, null.value(cuts))


class OrderedEstimator(Estimator):
    options = """
        OFFset(varname)  -- Add this variable to the index, with a coefficient of one.
    """
    weights = "aweight fweight iweight pweight"
    error: LatentError
    title: str

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        sample = request.sample(terms, depvar)
        data = ordered_data(request, self.error, depvar, terms, sample)
        layout = Layout().add_equation(depvar, data.design)
        layout.add_parameters(data.cut_names, has_parameter_equations(request))
        problem = Problem(data.model, layout, sample, data.start, tested=[depvar])
        request.log("")
        e = estimate(request, replace(problem, null_value=data.null_value, follows_stata=True))
        data.store(e)
        e.update(depvar=depvar, title=self.title, k_aux=len(data.cut_names), ml_method="d2")
        store_pseudo_r2(e)
        note_determined(e, data.model.contributions(e.b[layout.estimated]))
        flatten_before_version_9(request, e, [f"_{name}" for name in data.cut_names])
        return e

    def table(self, report: Report) -> CoefficientTable:
        report.hide_parameter_tests()
        return report.table()


class Ologit(OrderedEstimator):
    """Ordered logistic regression.

    Syntax:
        ologit depvar [indepvars] [if] [in] [weight] [, offset(varname) or shared_options]
    Example:
        ologit occupation educ i.married, or
    Model:
        The outcome is at most the jth with the probability

            invlogit(cut_j - x b)

        The cuts take the place of a constant, and only the order of the outcome's values matters. A
        positive coefficient makes higher outcomes more likely.
    Stores:
        @likelihood @pseudo_r2 @categories
        N_cd -- The number of observations whose outcome the fit predicts with certainty.
    """

    name, error, title = "ologit", LOGISTIC, "Ordered logistic regression"
    predictions = OlogitPredictions
    eform = Eform("or", "Odds ratio")


class Oprobit(OrderedEstimator):
    """Ordered probit regression.

    Syntax:
        oprobit depvar [indepvars] [if] [in] [weight] [, offset(varname) shared_options]
    Example:
        oprobit occupation educ i.married
    Model:
        The outcome is at most the jth with the probability

            normal(cut_j - x b)

        The cuts take the place of a constant, and only the order of the outcome's values matters. A
        positive coefficient makes higher outcomes more likely.
    Stores:
        @likelihood @pseudo_r2 @categories
        N_cd -- The number of observations whose outcome the fit predicts with certainty.
    """

    name, error, title = "oprobit", NORMAL, "Ordered probit regression"
    predictions = OprobitPredictions


ologit, oprobit = Ologit(), Oprobit()
