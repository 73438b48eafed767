"""A Mata evaluator as the numerical derivatives want it."""

from __future__ import annotations

import numpy as np

from pystatml.mata.errors import MataError
from pystatml.mata.optimization.problem import Given, Problem
from pystatml.models.evaluation import Answer, Specification
from pystatml.numerics.arrays import Floats, Integers, Mask


class MataEvaluation:
    """`b` holds the estimated parameters, and the answer's rows are in the order of the model."""

    def __init__(
        self,
        problem: Problem,
        specification: Specification,
        estimated: Mask,
        order: Integers | slice = slice(None),
    ) -> None:
        """`order` gives, for each row of the model, its place among the evaluator's rows."""
        self.problem = problem
        self.specification = specification
        self._estimated = estimated
        self._order = order
        self._sign = -1.0 if problem.settings.get("which") == "min" else 1.0
        self._hessian_sign = -self._sign if problem.settings.get("negH") == "on" else self._sign

    def whole(self, b: Floats) -> Floats:
        """With zeros for the coefficients that are omitted."""
        coefficients = np.zeros(len(self._estimated))
        coefficients[self._estimated] = b
        return coefficients

    def indexes(self, b: Floats) -> list[Floats]:
        return [eq.design @ b[eq.positions] for eq in self.specification.equations]

    def __call__(self, b: Floats, todo: int = 0, shift: Floats | None = None) -> Answer:
        data = self.problem.data
        if data and self.problem.method.takes_indexes:
            data.shift = self._in_order_of_data(shift)
        elif shift is not None:  # each equation has a constant, which comes last
            b = b.copy()
            b[[eq.positions.stop - 1 for eq in self.specification.equations]] += shift
        try:
            given = self.problem.evaluate(self.whole(b), todo)
        finally:
            if data:
                data.shift = None
        return self._answer(given, todo, len(b))

    def _in_order_of_data(self, shift: Floats | None) -> Floats | None:
        if shift is None or shift.ndim == 1:
            return shift
        moved = np.empty_like(shift)
        moved[:, self._order] = shift
        return moved

    def _answer(self, given: Given, todo: int, count: int) -> Answer:
        model = self.specification
        rows = None if model.gives_total else self._by_row(given.values)
        total = self._sign * given.values[0] if rows is None else model.row_weights @ rows
        answer = Answer(float(total), rows)
        if not todo:
            return answer
        if given.slopes is None:
            scores = np.full((len(model.equations), len(model.row_weights)), np.nan)
            hessian = np.full((count, count), np.nan)
            return answer._replace(scores=scores, gradient=hessian[0], hessian=hessian)
        if given.hessian is not None:
            hessian = self._hessian_sign * given.hessian[np.ix_(self._estimated, self._estimated)]
            answer = answer._replace(hessian=(hessian + hessian.T) / 2)
        if model.gives_total:
            return answer._replace(gradient=self._sign * given.slopes[0, self._estimated])
        scores = self._by_row(given.slopes)
        if self.problem.method.family == "lf":
            return answer._replace(scores=scores.T, gradient=model.summed(scores.T))
        scores = scores[:, self._estimated]
        return answer._replace(by_coefficient=scores, gradient=model.row_weights @ scores)

    def _by_row(self, values: Floats) -> Floats:
        data, count = self.problem.data, len(self.specification.row_weights)
        if len(values) != count:
            rows = np.zeros((count, *values.shape[1:]))
            if len(values) == 1 and np.isnan(values).all():  # it gave up
                return rows + np.nan
            if data is None or self.problem.method.family == "lf":
                hint = f"The evaluator gave {len(values):,} values for {count:,} observations."
                raise MataError(3200, hint=hint)
            rows[data.rows_for(len(values))] = values
            values = rows
        return self._sign * values[self._order]
