"""The two equations of heckman, as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pystatml.commands.estimators.binary.two_probits import ProbitEquation, probit_equation
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.equations import EquationText
from pystatml.estimation.estimator import Presentation
from pystatml.estimation.fitting import basic_estimates
from pystatml.estimation.model_test import store_model_test
from pystatml.estimation.request import Request
from pystatml.estimation.sample_selection import (
    selection_equation,
    selection_sample,
)
from pystatml.estimation.two_step import converged_probit
from pystatml.inference.variance import Vce, sandwich
from pystatml.models.binary import Probit
from pystatml.models.censored import Selected
from pystatml.models.index_models import Free, IndexModel, Linear
from pystatml.models.linear import least_squares, normal_log_likelihood
from pystatml.models.two_step import FirstStep, HeckmanSteps, heckman_two_step
from pystatml.numerics.arrays import Floats
from pystatml.runtime.sample import Sample


@dataclass(frozen=True)
class Selection:
    """The two equations. The outcome's arrays have the selected rows only."""

    sample: Sample
    outcome: EquationText
    design: Design
    y: Floats
    offset: Floats | None
    selection: ProbitEquation

    @property
    def net_y(self) -> Floats:
        return self.y if self.offset is None else self.y - self.offset

    def layout(self) -> Layout:
        layout = Layout().add_equation(self.outcome.name, self.design)
        return layout.add_equation(self.selection.text.name, self.selection.design)

    @cached_property
    def probit(self) -> FirstStep:
        equation = self.selection
        linear = Linear(equation.design.matrix, equation.offset)
        return converged_probit(linear, equation.success, equation.weights, "selection")

    def independent(self) -> tuple[Floats, float]:
        """The parameters and the log likelihood of the model whose rho is zero."""
        weights = self.selection.weights[self.selection.success]
        ols = least_squares(self.design.matrix, self.net_y, weights)
        log_sigma = np.log(ols.residual_squares / weights.sum()) / 2
        value = self.probit.value + normal_log_likelihood(ols.residual_squares, weights.sum())
        return np.concatenate([ols.b, self.probit.b, [0, log_sigma]]), value

    def two_step(self, rule: str) -> HeckmanSteps:
        seen, z, probit = self.selection.success, self.selection.design.matrix, self.probit
        index, weights = self.selection.arrays.index(probit.b)[seen], self.selection.weights[seen]
        return heckman_two_step(
            self.design.matrix, self.net_y, z[seen], index, probit, weights, rule
        )

    def likelihood(self) -> IndexModel:
        selection, seen = self.selection, self.selection.success

        def everywhere(values: Floats) -> Floats:
            filled = np.zeros((len(seen), *values.shape[1:]), order="F")
            filled[seen] = values
            return filled

        outcome = Linear(everywhere(self.design.matrix))
        indexes = outcome, Linear(selection.design.matrix, selection.offset), Free(), Free()
        return IndexModel(Selected(everywhere(self.net_y), seen), indexes, selection.weights)


def selection_data(request: Request) -> Selection:
    depvar, terms = request.model()
    name, offset = depvar.replace(".", "_"), request.variable("offset")
    outcome = EquationText(name, depvar, terms, request.has_constant, offset)
    text = selection_equation(request)
    if text.name == name:
        raise StataError(110, f"two equations are named {name}", "Their outcomes must differ.")
    sample, selected = selection_sample(request, outcome, text)
    seen = sample.keep(selected)
    design, y = request.design(terms, seen, outcome.has_constant), request.column(depvar, seen)
    if len(seen) <= len(design.estimated) + 1 or y.min() == y.max():
        hint = f"Too few rows are selected, or {depvar} does not vary in them."
        raise StataError(2001, "insufficient observations", hint)
    offsets = request.column(offset, seen) if offset else None
    selection = probit_equation(request, text, sample, selected)
    return Selection(sample, outcome, design, y, offsets, selection)


def show_probit(request: Request, equation: ProbitEquation, sample: Sample, fit: FirstStep) -> None:
    if request.survey:
        request.options.refuse("first", "Under svy, fit the probit by itself.")
    vce, variance, name = Vce(), fit.variance, equation.text.name
    if request.vce.is_sandwich:
        probit = Probit(equation.design.matrix, equation.success, equation.weights, equation.offset)
        vce = request.resolved_vce(sample)
        variance = sandwich(variance, probit.scores(fit.b), equation.weights, vce)
    layout = Layout().add_equation(name, equation.design)
    e = basic_estimates(request, layout, sample, fit.b, variance, vce)
    e.update(
        title="Probit regression", depvar=name, ll=fit.value, crittype=request.likelihood_label
    )
    e.details.offsets = {name: equation.text.offset}
    store_model_test(e, fit.value, None, may_use_lr=False)
    Presentation().show(request.session, e, request.options)
