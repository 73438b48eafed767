"""The models that a random intercept is added to, each by the name of its link."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pystatml.commands.estimators.counts.poisson import count_data
from pystatml.commands.estimators.ordered.ologit import ordered_data
from pystatml.data.matrix import Matrix
from pystatml.estimation.binomial import Trials
from pystatml.estimation.coefficients import Design
from pystatml.estimation.perfect_prediction import binary_data
from pystatml.estimation.request import Request
from pystatml.inference.details import PerfectPredictor
from pystatml.inference.estimates import Estimates
from pystatml.models.binary_densities import Binary
from pystatml.models.glm import Glm, GlmDensity
from pystatml.models.glm_families import Binomial
from pystatml.models.glm_links import Quantile
from pystatml.models.index_models import IndexModel, Linear
from pystatml.models.latent_errors import LOGISTIC, NORMAL
from pystatml.numerics.arrays import Floats
from pystatml.runtime.sample import Sample
from pystatml.syntax.varlists import Term

ERRORS = {"logit": LOGISTIC, "probit": NORMAL, "ologit": LOGISTIC, "oprobit": NORMAL}


@dataclass(frozen=True)
class Pooled:
    #: Each row has the weight of its group.
    model: IndexModel
    start: Floats
    design: Design
    #: Less any rows that a term predicts perfectly.
    sample: Sample
    #: The values of an ordered outcome.
    categories: Floats | None = None
    rules: list[PerfectPredictor] = field(default_factory=list)

    @property
    def cut_numbers(self) -> range:
        return range(0) if self.categories is None else range(1, len(self.categories))

    def store(self, e: Estimates) -> None:
        e.details.rules = self.rules
        e.details.offsets = {
            eq: x for eq, x in e.details.offsets.items() if eq == e.macro("depvar")
        }
        if self.categories is not None:
            e.update(k_cat=len(self.categories), cat=Matrix.of(self.categories))


def pooled_model(
    request: Request, link: str, depvar: str, terms: list[Term], sample: Sample, trials: str = ""
) -> Pooled:
    """`link` is log or one of `ERRORS`. With `trials`, the outcome counts successes."""
    if link == "log":
        counts = count_data(request, depvar, terms, sample)
        return Pooled(*counts.poisson(), counts.design, sample)
    if link in ("ologit", "oprobit"):
        data = ordered_data(request, ERRORS[link], depvar, terms, sample)
        return Pooled(data.model, data.start, data.design, sample, data.categories)
    if trials:
        sizes, y = Trials(trials).checked(request, depvar, sample), request.column(depvar, sample)
        design = request.design(terms, sample, request.has_constant)
        density = GlmDensity(Binomial(), Quantile(ERRORS[link]), y, sizes)
        glm = Glm(density, Linear(design.matrix, request.offset(sample)), sample.row_weights())
        return Pooled(glm, glm.start(), design, sample)
    design, sample, success, rules = binary_data(request, depvar, terms, sample)
    linear = Linear(design.matrix, request.offset(sample))
    model = IndexModel(Binary(ERRORS[link], success), [linear], sample.row_weights())
    return Pooled(model, np.zeros(linear.size), design, sample, rules=rules)
