"""Zellner's seemingly unrelated regressions, by feasible generalized least squares."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.models.linear import LeastSquares, least_squares
from pystatml.numerics.arrays import Floats


class LinearSystem:
    def __init__(self, designs: Sequence[Floats], outcomes: Floats, weights: Floats) -> None:
        """Each design is rows x its terms; `outcomes` (rows x equations), `weights` (rows)."""
        self.designs, self.outcomes, self.weights = designs, outcomes, weights
        self.edges = np.cumsum([0, *(design.shape[1] for design in designs)])
        # Every sum of products that is needed is also one of this triangle's columns.
        stacked = np.column_stack([*designs, outcomes]) * np.sqrt(weights)[:, None]
        self.triangle = np.asarray(np.linalg.qr(stacked, mode="r"))

    def residuals(self, b: Floats) -> Floats:
        """`b` (all terms) -> rows x equations."""
        pairs = zip(self.designs, np.split(b, self.edges[1:-1]), strict=True)
        return self.outcomes - np.column_stack([design @ own for design, own in pairs])

    def products(self, b: Floats) -> Floats:
        """Of the residuals: equations x equations."""
        residuals = self.residuals(b)
        return residuals.T * self.weights @ residuals

    def fitted(self, covariance: Floats, basis: Floats, origin: Floats) -> LeastSquares:
        """Under this covariance of the errors (equations x equations).

        The coefficients are held to `origin` (terms) plus the span of `basis` (terms x free).
        """
        whitening, terms = np.linalg.inv(np.linalg.cholesky(covariance)), self.edges[-1]
        by_term = np.repeat(whitening, np.diff(self.edges), axis=1)
        design = np.vstack([self.triangle[:, :terms] * row for row in by_term])
        target = (whitening @ self.triangle[:, terms:].T).ravel()
        fit = least_squares(design @ basis, target - design @ origin)
        return fit._replace(b=origin + basis @ fit.b, bread=basis @ fit.bread @ basis.T)
