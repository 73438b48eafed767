"""heckprobit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.binary.two_probits import (
    TwoProbits,
    joint_fit,
    joint_layout,
    probit_equation,
)
from pystatml.commands.estimators.binary.two_probits_predictions import HeckprobitPredictions
from pystatml.errors import StataError, no_observations
from pystatml.estimation.equations import EquationText, equation_options, parse_equation
from pystatml.estimation.fitting import Problem
from pystatml.estimation.null_model import NULL_MODEL_OPTIONS
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.bivariate_probit import Equation, SelectionProbit
from pystatml.numerics.arrays import Mask
from pystatml.output.headers import bottom_aligned, header
from pystatml.runtime.design import columns_named
from pystatml.runtime.sample import Sample
from pystatml.syntax import scan


class Heckprobit(TwoProbits):
    """Probit model with sample selection.

    Syntax:
        heckprobit depvar indepvars [if] [in] [weight], select([depvar_s =] varlist
            [, noconstant offset(varname)]) [noconstant offset(varname) lrmodel shared_options]
    Example:
        heckprobit union educ, select(married = educ exper)
    """

    name, hypothesis = "heckprobit", "indep. eqns. (rho = 0)"
    predictions = HeckprobitPredictions
    options = f"SELect() NOCONStant OFFset() {NULL_MODEL_OPTIONS}"

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        offset = request.variable("offset")
        outcome = EquationText(depvar, depvar, terms, request.has_constant, offset)
        selection = _selection_equation(request)
        sample, selected = _sample(request, outcome, selection)
        seen = sample.keep(selected)
        first = probit_equation(request, outcome, seen, request.column(depvar, seen) != 0)
        second = probit_equation(request, selection, sample, selected)
        layout = joint_layout([first, second])
        alone = first.fitted_alone(request, "Fitting probit model:")
        selection_alone = second.fitted_alone(request, "Fitting selection model:")
        columns = columns_named(request.data, first.design.estimated, sample.rows)
        everywhere = Equation(columns, request.offset(sample))
        success = request.column(depvar, sample) != 0
        likelihood = SelectionProbit(everywhere, second.arrays, success, selected, second.weights)
        start = np.concatenate([alone.point, selection_alone.point, [0.0]])
        problem = Problem(likelihood, layout, sample, start, tested=[depvar])
        e = joint_fit(request, problem, [first, second], alone.value + selection_alone.value)
        e.update(
            title="Probit model with sample selection", N_selected=seen.size,
            N_nonselected=sample.size - seen.size, N_cens=sample.size - seen.size,
        )  # fmt: skip
        return e

    def header(self, report: Report) -> list[str]:
        right = [
            report.number("Number of obs", "N"),
            report.number("      Selected", "N_selected"),
            report.number("      Nonselected", "N_nonselected"),
            "",
            *report.model_test(),
        ]
        left = bottom_aligned([report.e.macro("title")], [report.likelihood_line()], len(right))
        return header(left, right, value_width=10)


def _selection_equation(request: Request) -> EquationText:
    text = request.options.required("select")
    model, option_text = scan.partition(text, ",")
    if "=" in model:
        return parse_equation(request, text)
    return EquationText("select", "", request.terms(model), *equation_options(request, option_text))


def _sample(
    request: Request, outcome: EquationText, selection: EquationText
) -> tuple[Sample, Mask]:
    """The sample, and its selected rows: only those need the outcome equation's variables."""
    if selection.depvar:
        selected = columns_named(request.data, [selection.depvar])[:, 0] != 0
    else:
        selected = request.complete([], outcome.depvar)
    usable = ~selected | request.complete(outcome.terms, outcome.depvar, outcome.offset)
    sample = request.sample(selection.terms, selection.depvar, selection.offset, usable=usable)
    selected = selected[sample.rows]
    if selected.all():
        hint = "Every row is selected, so the model is a probit."
        raise StataError(498, "dependent variable never censored because of selection", hint)
    if not selected.any():
        raise no_observations("No row is selected.")
    return sample, selected


heckprobit = Heckprobit()
