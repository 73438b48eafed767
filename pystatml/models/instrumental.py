"""Two-stage least squares, and the tests of its assumptions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pystatml.inference.variance import Vce, sandwich
from pystatml.inference.wald import wald_test
from pystatml.models.linear import LeastSquares, least_squares
from pystatml.numerics.arrays import Floats, Mask


def residuals_on(design: Floats, columns: Floats, weights: Floats) -> Floats:
    """Of each column (rows x columns) on `design` (rows x terms), with `weights` (rows)."""
    found = [least_squares(design, column, weights).residuals for column in columns.T]
    return np.reshape(found, columns.shape[::-1]).T


@dataclass(frozen=True)
class TwoStage:
    y: Floats  # rows
    #: Rows x terms; the first `count` are endogenous.
    x: Floats
    count: int
    #: Rows x instruments, the exogenous terms among them; and which are not such terms.
    z: Floats
    is_excluded: Mask
    #: For each row. They sum to the number of observations.
    weights: Floats

    @property
    def size(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def first_stage(self) -> list[LeastSquares]:
        return [least_squares(self.z, x, self.weights) for x in self.x[:, : self.count].T]

    @cached_property
    def first_residuals(self) -> Floats:
        """Rows x count."""
        return np.reshape([fit.residuals for fit in self.first_stage], (self.count, len(self.y))).T

    @cached_property
    def fitted_x(self) -> Floats:
        fitted = self.x.copy()
        fitted[:, : self.count] -= self.first_residuals
        return fitted

    @cached_property
    def fit(self) -> LeastSquares:
        second = least_squares(self.fitted_x, self.y, self.weights)
        residuals = self.y - self.x @ second.b
        return LeastSquares(second.b, second.bread, residuals, float(self.weights @ residuals**2))

    def regression_f(self, design: Floats, y: Floats, tested: Mask, vce: Vce | None) -> float:
        """That `tested` of `design` (rows x terms) do not explain `y` (rows); robust by `vce`."""
        ols, df = least_squares(design, y, self.weights), self.size - design.shape[1]
        variance = ols.bread * ols.residual_squares / df
        if vce is not None:
            variance = sandwich(ols.bread, design * ols.residuals[:, None], self.weights, vce)
            variance *= (self.size - 1) / df
        test = wald_test(ols.b[tested], variance[np.ix_(tested, tested)])
        return test.chi2 / test.df if test.df == tested.sum() else np.nan

    def endogeneity_f(self, vce: Vce | None) -> float:
        """Wu and Hausman's: the first stage's residuals are added to the regression."""
        design = np.column_stack([self.first_residuals, self.x])
        return self.regression_f(design, self.y, np.arange(design.shape[1]) < self.count, vce)

    def endogeneity_score(self, vce: Vce | None) -> float:
        """Durbin's, or with `vce` Wooldridge's."""
        residuals = least_squares(self.x, self.y, self.weights).residuals
        added = residuals_on(self.x, self.first_residuals, self.weights)
        return self._score_test(residuals, added, vce)

    def overidentification_score(self, vce: Vce | None) -> float:
        """Sargan's, or with `vce` Wooldridge's."""
        rest = residuals_on(self.fitted_x, self.z[:, self.is_excluded], self.weights)
        # What is left of the instruments has as many dimensions as there are restrictions.
        lengths = np.linalg.norm(self.z[:, self.is_excluded], axis=0)
        axes = np.linalg.svd(rest / lengths, full_matrices=False)[0]
        return self._score_test(self.fit.residuals, axes[:, : self.restrictions], vce)

    @property
    def restrictions(self) -> int:
        return self.z.shape[1] - self.x.shape[1]

    def _score_test(self, residuals: Floats, added: Floats, vce: Vce | None) -> float:
        """That `residuals` (rows) are uncorrelated with `added` (rows x columns)."""
        weights = self.weights
        if vce is None:
            spread = weights * (weights @ residuals**2) / self.size
        else:
            spread = residuals**2 * (weights if vce.frequency_weights else weights**2)
        return wald_test((weights * residuals) @ added, (added.T * spread) @ added).chi2

    @cached_property
    def partial_endogenous(self) -> Floats:
        """Rows x count: what the exogenous terms leave of the endogenous ones."""
        return residuals_on(self.x[:, self.count :], self.x[:, : self.count], self.weights)

    def shea_r2(self) -> Floats:
        """(count)."""
        plain = least_squares(self.x, self.y, self.weights).bread
        return (np.diag(plain) / np.diag(self.fit.bread))[: self.count]

    def least_eigenvalue(self) -> float:
        """Cragg and Donald's statistic."""
        unexplained, total = (
            (part.T * self.weights) @ part
            for part in (self.first_residuals, self.partial_endogenous)
        )
        ratios = np.linalg.eigvals(np.linalg.solve(unexplained, total - unexplained)).real
        return float(ratios.min() * (self.size - self.z.shape[1]) / self.is_excluded.sum())
