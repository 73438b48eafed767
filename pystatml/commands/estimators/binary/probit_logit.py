"""probit, logit and logistic."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.binary.probit_logit_estat import estat_classification, estat_gof
from pystatml.commands.estimators.binary.probit_logit_predictions import (
    LogitPredictions,
    ProbitPredictions,
)
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.null_model import constant_only, store_pseudo_r2
from pystatml.estimation.perfect_prediction import (
    binary_data,
)
from pystatml.estimation.reporting import Eform
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.binary import BinaryModel, Logit, Probit
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import count
from pystatml.syntax.options import Options

# A fitted probability this close to 0 or 1 counts as completely determined.
_CERTAIN = 1.5e-8


class BinaryEstimator(Estimator):
    options = """
        NOCONstant       -- Leave out the constant.
        Offset(varname)  -- Add this variable to the index, with a coefficient of one.
        asis             -- Keep the terms that predict the outcome perfectly, and their rows. By
                         -- default both are dropped with a note.
    """
    model: type[BinaryModel]
    title: str
    estat = {"CLASsification": estat_classification, "gof": estat_gof}

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        design, sample, success, rules = binary_data(
            request, depvar, terms, request.sample(terms, depvar)
        )
        offset = request.offset(sample)
        likelihood = self.model(design.matrix, success, sample.unit_weights(), offset)
        start, null_value = np.zeros(design.matrix.shape[1]), None
        if design.has_constant:
            start[-1], null_value = constant_only(self.model, success, likelihood.weights, offset)
        layout = Layout().add_equation(depvar, design)
        request.log("")
        estimates = estimate(
            request,
            Problem(likelihood, layout, sample, start, null_value=null_value, follows_stata=True),
        )
        estimates.update(depvar=depvar, title=self.title, ml_method="d2")
        estimates.details.rules = rules
        store_pseudo_r2(estimates)
        index = design.matrix @ estimates.b[layout.estimated] + (0 if offset is None else offset)
        _note_determined(estimates, self.model.probability(index), success)
        return estimates


def _note_determined(estimates: Estimates, probability: Floats, success: Mask) -> None:
    failures = int(np.sum(probability[~success] < _CERTAIN))
    successes = int(np.sum(probability[success] > 1 - _CERTAIN))
    estimates.update(N_cdf=failures, N_cds=successes)
    if failures or successes:
        estimates.details.notes = [
            f"Note: {count(failures)} failure{'s' if failures != 1 else ''} and {count(successes)} "
            f"success{'es' if successes != 1 else ''} completely determined."
        ]


class ProbitCommand(BinaryEstimator):
    """Probit regression.

    Syntax:
        probit depvar [indepvars] [if] [in] [weight] [, noconstant offset(varname) asis
            shared_options]
    Example:
        probit union educ i.married
    Model:
            Pr(depvar != 0) = normal(x b)

        Any value other than 0 or missing is a positive outcome.
    Stores:
        @binary
    """

    name, model, title = "probit", Probit, "Probit regression"
    predictions = ProbitPredictions


class LogitCommand(BinaryEstimator):
    """Logistic regression, reporting coefficients.

    Syntax:
        logit depvar [indepvars] [if] [in] [weight] [, noconstant offset(varname) asis or
            shared_options]
    Example:
        logit union educ i.married, or
    Model:
            Pr(depvar != 0) = exp(x b) / (1 + exp(x b))

        Any value other than 0 or missing is a positive outcome. exp(b) is the factor by which one
        more unit of a covariate multiplies the odds.
    Stores:
        @binary
    """

    name, model, title = "logit", Logit, "Logistic regression"
    predictions = LogitPredictions
    eform = Eform("or", "Odds ratio", "baseline odds")


class LogisticCommand(LogitCommand):
    """Logistic regression, reporting odds ratios.

    Syntax:
        logistic depvar indepvars [if] [in] [weight] [, coef logit_options]
    Example:
        logistic union educ i.married
    """

    name = "logistic"
    display_options = "coef -- Show the coefficients. By default odds ratios are shown.\n"

    def fit(self, request: Request) -> Estimates:
        request.is_logged = "log" in request.options
        return super().fit(request)

    def eform_for(self, e: Estimates, options: Options) -> Eform | None:
        return None if "coef" in options else self.eform


probit, logit, logistic = ProbitCommand(), LogitCommand(), LogisticCommand()
