"""probit, logit and logistic."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from pystatml.commands.estimation.coefficients import Design, Layout
from pystatml.commands.estimation.estimator import Estimator
from pystatml.commands.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.commands.estimation.reporting import Eform
from pystatml.commands.estimation.request import Request
from pystatml.commands.estimators.separation import require_variation, without_perfect_predictors
from pystatml.inference.estimates import Estimates
from pystatml.models.binary import BinaryModel, Logit, Probit
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import count
from pystatml.runtime.sample import Sample
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options
from pystatml.syntax.varlists import Term

# A fitted probability this close to 0 or 1 counts as completely determined.
_CERTAIN = 2e-8


class BinaryEstimator(Estimator):
    options = "NOCONStant OFFset() asis"
    model: type[BinaryModel]
    title: str

    @cached_property
    def estat(self) -> Mapping[str, Callable[[Session, str], None]]:  # type: ignore[override]
        """Loaded on first use, since it brings in all of predict."""
        from pystatml.commands.estimators.binary_estat import estat_classification, estat_gof

        return {"CLASsification": estat_classification, "gof": estat_gof}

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
        estimates.hidden["rules"] = rules
        store_pseudo_r2(estimates)
        index = design.matrix @ estimates.b[layout.estimated] + (0 if offset is None else offset)
        _note_determined(estimates, self.model.probability(index), success)
        return estimates


def binary_data(
    request: Request, depvar: str, terms: Sequence[Term], sample: Sample
) -> tuple[Design, Sample, Mask, list[list[object]]]:
    """The design, sample and successes once perfect predictors are out, and the rules for those."""
    success = request.column(depvar, sample) != 0
    require_variation(success)
    design = request.full_design(terms, sample, request.has_constant)
    rules: list[list[object]] = []
    if "asis" not in request.options:
        design, rows, rules = without_perfect_predictors(request, design, sample, success)
        sample, success = sample.keep(rows), success[rows]
    return request.without_collinear(design), sample, success, rules


def constant_only(
    model: type[BinaryModel], success: Mask, weights: Floats, offset: Floats | None
) -> tuple[float, float]:
    """The constant and the log likelihood of the model without slopes."""
    share = float(weights @ success / weights.sum())
    constant = model.index_of(share)
    if offset is None:
        return constant, weights.sum() * (share * np.log(share) + (1 - share) * np.log1p(-share))
    likelihood = model(np.ones((len(success), 1)), success, weights, offset)
    last = preliminary_fit(likelihood, np.array([constant - offset.mean()]))
    return float(last.point[0]), last.value


def store_pseudo_r2(estimates: Estimates) -> None:
    if "ll_0" in estimates:
        estimates.update(r2_p=1 - estimates.scalar("ll") / estimates.scalar("ll_0"))


def _note_determined(estimates: Estimates, probability: Floats, success: Mask) -> None:
    failures = int(np.sum(probability[~success] < _CERTAIN))
    successes = int(np.sum(probability[success] > 1 - _CERTAIN))
    estimates.update(N_cdf=failures, N_cds=successes)
    if failures or successes:
        estimates.hidden["notes"] = [
            f"Note: {count(failures)} failure{'s' * (failures != 1)} and {count(successes)} "
            f"success{'es' * (successes != 1)} completely determined."
        ]


class ProbitCommand(BinaryEstimator):
    """Probit regression.

    Syntax:
        probit depvar [indepvars] [if] [in] [weight] [, noconstant offset(varname) asis
            shared_options]
    Example:
        probit union educ i.married
    """

    name, model, title = "probit", Probit, "Probit regression"
    predictions = "binary:ProbitPredictions"


class LogitCommand(BinaryEstimator):
    """Logistic regression, reporting coefficients.

    Syntax:
        logit depvar [indepvars] [if] [in] [weight] [, noconstant offset(varname) asis or
            shared_options]
    Example:
        logit union educ i.married, or
    """

    name, model, title = "logit", Logit, "Logistic regression"
    predictions = "binary:LogitPredictions"
    eform = Eform("or", "Odds ratio", "baseline odds")


class LogisticCommand(LogitCommand):
    """Logistic regression, reporting odds ratios.

    Syntax:
        logistic depvar indepvars [if] [in] [weight] [, coef logit_options]
    Example:
        logistic union educ i.married
    """

    name, display_options = "logistic", "coef"

    def fit(self, request: Request) -> Estimates:
        request.is_logged = "log" in request.options
        return super().fit(request)

    def eform_for(self, e: Estimates, options: Options) -> Eform | None:
        return None if "coef" in options else self.eform


probit, logit, logistic = ProbitCommand(), LogitCommand(), LogisticCommand()
