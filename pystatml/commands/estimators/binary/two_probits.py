"""What biprobit and heckprobit share: their equations, rho, and the test that it is zero."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pystatml.errors import StataError
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.comparison import store_zero_test
from pystatml.estimation.equations import EquationText
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.maximizing import value_line
from pystatml.estimation.null_model import constant_only, with_null_model
from pystatml.estimation.perfect_prediction import require_variation
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.maximize import Iteration
from pystatml.models.binary import Probit
from pystatml.models.bivariate_probit import Equation
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import fixed
from pystatml.output.headers import spread_out
from pystatml.runtime.sample import Sample

_PERFECT_CORRELATION = 0.995


@dataclass(frozen=True)
class ProbitEquation:
    text: EquationText
    design: Design
    offset: Floats | None
    success: Mask
    weights: Floats

    @property
    def arrays(self) -> Equation:
        return Equation(self.design.matrix, self.offset)

    def fitted_alone(self, request: Request, title: str) -> Iteration:
        request.log("", title, "")
        start = np.zeros(self.design.matrix.shape[1])
        if self.design.has_constant:
            start[-1] = constant_only(Probit, self.success, self.weights, self.offset)[0]
        probit = Probit(self.design.matrix, self.success, self.weights, self.offset)
        return preliminary_fit(probit, start, request)


def probit_equation(
    request: Request, text: EquationText, sample: Sample, success: Mask
) -> ProbitEquation:
    require_variation(success)
    design = request.design(text.terms, sample, text.has_constant)
    if not design.estimated:
        hint = f"Equation {text.name} has neither covariates nor a constant."
        raise StataError(102, "too few variables specified", hint)
    offset = request.column(text.offset, sample) if text.offset else None
    return ProbitEquation(text, design, offset, success, sample.unit_weights())


def joint_layout(equations: Sequence[ProbitEquation]) -> Layout:
    first, second = (equation.text.name for equation in equations)
    if first == second:
        hint = "The two dependent variables must differ."
        raise StataError(110, f"two equations are named {first}", hint)
    layout = Layout()
    for equation in equations:
        layout.add_equation(equation.text.name, equation.design)
    return layout.add_parameters(["athrho"])


def joint_fit(
    request: Request, problem: Problem, equations: Sequence[ProbitEquation], apart: float | None
) -> Estimates:
    """`apart` is the log likelihood at rho = 0, where two separate probits give it."""
    if apart is not None:
        request.log("", value_line("Comparison:", request.likelihood_label, apart))
    problem = with_null_model(request, problem)
    request.log("", "Fitting full model:", "")
    e = estimate(request, problem)
    first, second = texts = [equation.text for equation in equations]
    e.update(
        depvar=f"{first.depvar} {second.depvar}".strip(), k_dv=1 + bool(second.depvar), k_aux=1,
        rho=np.tanh(e.b[-1]), offset=None, offset1=first.offset, offset2=second.offset,
        ml_method="d2",
    )  # fmt: skip
    e.details.offsets = {each.name: each.offset for each in texts if each.offset}
    store_zero_test(e, [len(e.names) - 1], apart)
    e.update(df_m_c=None)
    if abs(e.scalar("rho")) > _PERFECT_CORRELATION:
        e.details.note("Note: rho went to its boundary; do not rely on its standard error.")
    return e


class TwoProbits(Estimator):
    hypothesis: str

    def table(self, report: Report) -> CoefficientTable:
        table = report.table()
        if not report.style.legend:
            table.rule()
            table.row("rho", report.intervals[-1].through_tanh().without_test())
        return table

    def statistic_text(self, chi2: float) -> str:
        return fixed(chi2, 2)

    def footer(self, report: Report) -> list[str]:
        e = report.e
        if e.macro("prefix") == "svy":
            return []
        test = f"{e.macro('chi2_ct')} test of {self.hypothesis}: chi2(1) = "
        probability = f"Prob > chi2 = {fixed(e.scalar('p_c'), 4)}"
        return [spread_out(test + self.statistic_text(e.scalar("chi2_c")), probability)]
