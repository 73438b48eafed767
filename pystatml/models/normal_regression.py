"""The linear regression as a likelihood."""

from __future__ import annotations

import numpy as np

from pystatml.inference.likelihood import Likelihood
from pystatml.numerics.arrays import Floats


class NormalRegression(Likelihood):
    """The parameters are the coefficients, then the variance. Sums cost nothing per row."""

    def __init__(self, design: Floats, y: Floats, weights: Floats) -> None:
        """`design` (rows x terms); `y` and `weights` (rows)."""
        self.weights, self._size = weights, float(weights.sum())
        self._columns = np.column_stack([design, y])
        self._root = np.asarray(np.linalg.qr(self._columns * np.sqrt(weights)[:, None], mode="r"))

    def start(self) -> Floats:
        b = np.linalg.lstsq(self._root[:, :-1], self._root[:, -1], rcond=1e-15)[0]
        residuals = self._root @ np.append(-b, 1)
        return np.append(b, max(residuals @ residuals / self._size, 1e-12))

    def contributions(self, b: Floats) -> Floats:
        residuals = self._columns @ np.append(-b[:-1], 1)
        return -(residuals**2 / b[-1] + np.log(2 * np.pi * b[-1])) / 2

    def scores(self, b: Floats) -> Floats:
        scaled = self._columns @ np.append(-b[:-1], 1) / b[-1]
        return np.column_stack(
            [self._columns[:, :-1] * scaled[:, None], (scaled**2 - 1 / b[-1]) / 2]
        )

    def value(self, b: Floats) -> float:
        residuals = self._root[:, -1] - self._root[:, :-1] @ b[:-1]
        return float(-(residuals @ residuals / b[-1] + self._size * np.log(2 * np.pi * b[-1])) / 2)

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        scaled = (self._root[:, -1] - self._root[:, :-1] @ b[:-1]) / b[-1]
        by_variance = (scaled @ scaled - self._size / b[-1]) / 2
        return self.value(b), np.append(scaled @ self._root[:, :-1], by_variance)

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        (value, gradient), design, variance = self.gradient(b), self._root[:, :-1], b[-1]
        hessian = np.empty((len(b), len(b)))
        hessian[:-1, :-1] = design.T @ design
        hessian[-1] = hessian[:, -1] = gradient
        hessian[-1, -1] = 2 * gradient[-1] + self._size / (2 * variance)
        return value, gradient, -hessian / variance
