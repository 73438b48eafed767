"""The log likelihood of mlexp: an expression in the values of the equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from pystatml.commands.ml.equations import Equation
from pystatml.data.variable import Variable
from pystatml.errors import type_mismatch
from pystatml.models.evaluation import Answer, Specification
from pystatml.numerics.arrays import Floats, Integers
from pystatml.runtime.expressions import Expression, Scope
from pystatml.runtime.session import Session


def evaluated(
    session: Session, expression: Expression, indexes: Mapping[str, Floats], rows: Integers
) -> Floats:
    """The expression in these rows, given the values there of the parameters' symbols."""
    scope = Scope(session)
    scope.variables = dict(scope.variables)
    for symbol, index in indexes.items():
        column = np.full(scope.data.rows, np.nan)
        column[rows] = index
        scope.variables[symbol] = Variable(column, "double")
    values = expression.column(scope)
    if values.dtype == object:
        raise type_mismatch("The log likelihood must be a number.")
    return values[rows]


class ExpressionEvaluator:
    def __init__(
        self,
        session: Session,
        specification: Specification,
        equations: dict[str, Equation],
        rows: Integers,
        expressions: Sequence[Expression],
    ) -> None:
        """`equations` are by their symbols. After the likelihood may come a derivative for each."""
        self.session = session
        self.specification = specification
        self.equations = equations
        self.rows = rows
        self.likelihood, *self.derivatives = expressions

    def indexes(self, b: Floats) -> list[Floats]:
        return [equation.index(b[equation.positions]) for equation in self.equations.values()]

    def __call__(self, b: Floats, todo: int = 0, shift: Floats | None = None) -> Answer:
        indexes = self.indexes(b)
        if shift is not None:
            indexes = [index + step for index, step in zip(indexes, shift, strict=True)]
        given = dict(zip(self.equations, indexes, strict=True))
        values = evaluated(self.session, self.likelihood, given, self.rows)
        total = float(self.specification.weights @ values)
        if not todo:
            return Answer(total, values)
        scores = np.array(
            [evaluated(self.session, each, given, self.rows) for each in self.derivatives]
        )
        return Answer(total, values, scores, self.specification.summed(scores))
