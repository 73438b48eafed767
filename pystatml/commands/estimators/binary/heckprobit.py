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
from pystatml.estimation.equations import EquationText
from pystatml.estimation.fitting import Problem
from pystatml.estimation.null_model import NULL_MODEL_OPTIONS
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.estimation.sample_selection import (
    selection_equation,
    selection_header,
    selection_sample,
    store_selected,
)
from pystatml.inference.estimates import Estimates
from pystatml.models.bivariate_probit import Equation, SelectionProbit
from pystatml.runtime.design import columns_named


class Heckprobit(TwoProbits):
    """Probit model with sample selection.

    Syntax:
        heckprobit depvar indepvars [if] [in] [weight], select([depvar_s =] varlist
            [, noconstant offset(varname)]) [noconstant offset(varname) lrmodel shared_options]
    Example:
        heckprobit union educ, select(married = educ exper)
    Model:
            depvar = 1 if x b + e1 > 0,   observed only if z g + e2 > 0

        where z are the variables of select(). The errors are standard normal with the correlation
        rho, which e(b) holds as /athrho = atanh(rho). If rho is zero, a probit on the selected rows
        is enough; that is tested below the table.
    Stores:
        @likelihood @zero_test @selected
        rho -- The correlation of the errors.
    """

    name, hypothesis = "heckprobit", "indep. eqns. (rho = 0)"
    predictions = HeckprobitPredictions
    options = f"""
        SELect(equation)  -- The selection equation; required. Without a dependent variable, the
                          -- rows whose outcome is not missing are the selected ones.
        NOCONstant        -- Leave out the constant of the outcome's equation.
        Offset(varname)   -- Add this variable to the outcome's index, with a coefficient of one.
        {NULL_MODEL_OPTIONS}
        !select
    """

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        offset = request.variable("offset")
        outcome = EquationText(depvar, depvar, terms, request.has_constant, offset)
        selection = selection_equation(request)
        sample, selected = selection_sample(request, outcome, selection)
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
        e.update(title="Probit model with sample selection")
        store_selected(e, sample, seen)
        return e

    def header(self, report: Report) -> list[str]:
        return selection_header(report, [report.e.macro("title")])


heckprobit = Heckprobit()
