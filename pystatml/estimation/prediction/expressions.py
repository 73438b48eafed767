"""Expressions with predict(), xb() and _b[], as statistics for margins and predictnl."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.errors import StataError, type_mismatch
from pystatml.estimation.prediction.predictions import Prediction, Predictions
from pystatml.estimation.prediction.statistic import Point, Statistic, by_coefficients
from pystatml.numerics.arrays import Floats
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.functions import function
from pystatml.runtime.session import Session
from pystatml.runtime.values import Value
from pystatml.syntax.expressions import parse_expression
from pystatml.syntax.options import parse_options
from pystatml.syntax.trees import Apply, Coefficient, Constant, walk


class _PointScope(Scope):
    """Variables, coefficients and predictions are those of a point."""

    def __init__(self, session: Session, at: Point, inner: dict[str, Prediction]) -> None:
        super().__init__(session)
        self.data = at.covariates.data
        self.variables = self.data.variables
        self.at = at
        self.inner = inner

    def coefficient(self, node: Coefficient) -> float:
        if node.kind != "b":
            return super().coefficient(node)
        return float(self.at.b[self.session.e.position(node.eq, node.name)])

    def predicted(self, option_text: str) -> Value:
        prediction, at = self.inner[option_text], self.at
        values = prediction.statistic.values(replace(at, equations=prediction.equations))
        column = np.full(self.data.rows, np.nan)
        column[at.covariates.rows] = values[:, prediction.single_column]
        return column


def _option_text(name: str, argument: str) -> str:
    """xb(#2) is predict(xb equation(#2))."""
    if name == "predict":
        return argument
    return f"xb equation({argument})" if argument.strip() else "xb"


def _called(scope: Scope, name: str, argument: str) -> Value:
    if not isinstance(scope, _PointScope):
        raise StataError(133, f"unknown function {name}()", "It belongs to predictnl and margins.")
    return scope.predicted(_option_text(name, argument))


function("predict", "s", scoped=True)(lambda scope, text: _called(scope, "predict", text))
function("xb", "s", scoped=True)(lambda scope, text: _called(scope, "xb", text))


def inner_predictions(
    session: Session, source: Predictions, text: str, default: str = ""
) -> dict[str, Prediction]:
    """Those that the expression calls, by the options that choose them."""
    found = {}
    for node in walk(parse_expression(text)):
        match node:
            case Apply("predict" | "xb" as name, (Constant(str(argument)),)):
                options = _option_text(name, argument)
                found[options] = source.chosen(options, session.data, default)
    return found


def expression_prediction(
    session: Session, source: Predictions, text: str, inner: dict[str, Prediction]
) -> Prediction:
    expression = compiled(text)
    if expression.random_calls:
        raise StataError(198, "random numbers not allowed in an expression that is differentiated")

    def values(at: Point) -> Floats:
        column = expression.column(_PointScope(session, at, inner))
        if column.dtype == object:
            raise type_mismatch("The expression must give a number.")
        return column[at.covariates.rows, None]

    # The rows are those that the most demanding of the predictions can take.
    statistics = [prediction.statistic for prediction in inner.values()]
    model = max(statistics, key=lambda s: (s.sample_only, bool(s.group)), default=None)
    statistic = replace(
        model or Statistic(text, values),
        labels=text,
        function=values,
        derivatives=lambda at: by_coefficients(values, at, source.e),
        needs=[name for statistic in statistics for name in statistic.needs],
        in_margins=text,
        note=max((statistic.note for statistic in statistics), default=""),
    )
    equations = source.equations if inner else []
    return Prediction(source, "expression", True, parse_options("", ""), statistic, 0, equations)
