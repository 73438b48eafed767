"""Binary outcomes as a `Density`: plain, heteroskedastic, and with endogenous regressors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.inference.constraints import Constraints
from pystatml.inference.metric import Metric
from pystatml.models.index_models import Density, Derivatives, index_pairs
from pystatml.models.instrumental import TwoStage
from pystatml.models.latent_errors import LOG_ROOT_TWO_PI, NORMAL, LatentError
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats, Mask
from pystatml.numerics.cholesky import cholesky_or_nan

# For differences of exact first derivatives, in the natural units of each index.
_STEP = 1e-5


class Binary(Density):
    def __init__(self, error: LatentError, success: Mask) -> None:
        """`success` (rows)."""
        self.error, self.signs = error, np.where(success, 1.0, -1.0)

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        return self.error.log_cdf(self.signs[rows] * indexes[0])

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        values, first, second = self.error.log_cdf_derivatives(self.signs[rows] * indexes[0])
        return Derivatives(values, [self.signs[rows] * first], {(0, 0): second})


class HeteroskedasticProbit(Density):
    """The indexes are the latent outcome's mean and the log of its standard deviation."""

    def __init__(self, success: Mask) -> None:
        """`success` (rows)."""
        self.signs = np.where(success, 1.0, -1.0)

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        return normal.log_cdf(self.signs[rows] * indexes[0] * np.exp(-indexes[1]))

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        scale = self.signs[rows] * np.exp(-indexes[1])
        bound = scale * indexes[0]
        values, slope, curvature = NORMAL.log_cdf_derivatives(bound)
        shared = slope + bound * curvature
        second = {(0, 0): scale**2 * curvature, (0, 1): -scale * shared, (1, 1): bound * shared}
        return Derivatives(values, [scale * slope, -bound * slope], second)


class ScaleOrigin(Metric):
    """A heteroskedastic probit whose variance terms are measured from `origin` in the search.

    Moving their origin multiplies the latent outcome, and so its coefficients, by a constant.
    """

    def __init__(self, origin: Floats) -> None:
        """`origin` (terms of the variance), whose coefficients are the last parameters."""
        self._origin, self._cut = origin, -len(origin)

    def log_factor(self, b: Floats) -> float:
        return float(self._origin @ b[self._cut :])

    def reported(self, working: Floats) -> Floats:
        return self._factors(working) * working

    def working(self, reported: Floats) -> Floats:
        return reported / self._factors(reported)

    def jacobian(self, working: Floats) -> Floats:
        slopes = np.diag(self._factors(working))
        slopes[: self._cut, self._cut :] = np.outer(
            self.reported(working)[: self._cut], self._origin
        )
        return slopes

    def keeps(self, constraints: Constraints) -> bool:
        """Those that hold for any multiple of the coefficients, as x = 0 and x = z do."""
        origin = constraints.origin[:, None]
        points = np.hstack([origin, origin + constraints.basis])
        points[: self._cut] *= 2
        return all(np.allclose(constraints.whole(constraints.nearest(b)), b) for b in points.T)

    def _factors(self, b: Floats) -> Floats:
        factors = np.ones(len(b))
        factors[: self._cut] = np.exp(self.log_factor(b))
        return factors


class ErrorSystem:
    """The joint normal errors of a probit and of p reduced forms, the probit's first.

    The parameters are atanh of each correlation, row by row below the diagonal, and then the logs
    of the p standard deviations. All results are NaN unless the correlations are admissible.
    """

    def __init__(self, parameters: Floats, count: int) -> None:
        """`parameters` (p (p + 1) / 2 + p), with p = `count`."""
        self.pairs = list(zip(*np.tril_indices(count + 1, -1), strict=True))
        self.sigmas = np.exp(parameters[len(self.pairs) :])
        self.correlations = np.eye(count + 1)
        for (i, j), athrho in zip(self.pairs, parameters, strict=False):
            self.correlations[i, j] = self.correlations[j, i] = np.tanh(athrho)
        factor = cholesky_or_nan(self.correlations)
        self.precision = np.linalg.inv(self.correlations) if np.isfinite(factor).all() else factor
        self.log_determinant = 2 * np.sum(np.log(np.diag(factor)))

    @property
    def conditional_sd(self) -> float:
        """Of the probit's error, given the others."""
        return float(self.precision[0, 0] ** -0.5)

    @property
    def loadings(self) -> Floats:
        """(p): of the probit's error on the standardized others."""
        return -self.precision[0, 1:] / self.precision[0, 0]

    @property
    def reduced_precision(self) -> Floats:
        """p x p: the inverse of the correlations among the reduced forms."""
        return self.precision[1:, 1:] + np.outer(self.loadings, self.precision[0, 1:])

    def conditional_index(self, index: Floats, residuals: Floats) -> Floats:
        """Its CDF is the probability of a success. `index` (rows), `residuals` (p x rows)."""
        return (index + self.loadings / self.sigmas @ residuals) / self.conditional_sd


class EndogenousProbit(Density):
    """The indexes are the probit's, each reduced form's, and the parameters of `ErrorSystem`."""

    def __init__(self, success: Mask, endogenous: Floats) -> None:
        """`success` (rows), `endogenous` (p x rows)."""
        self.signs, self.endogenous = np.where(success, 1.0, -1.0), endogenous
        self.count = len(endogenous)

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        system, residuals = self._errors(indexes, rows)
        standard = residuals / system.sigmas[:, None]
        squares = np.sum(standard * (system.reduced_precision @ standard), axis=0)
        log_scale = system.log_determinant / 2 - np.log(system.conditional_sd)
        log_scale += np.sum(np.log(system.sigmas) + LOG_ROOT_TWO_PI)
        bound = self.signs[rows] * system.conditional_index(indexes[0], residuals)
        return normal.log_cdf(bound) - squares / 2 - log_scale

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        steps = np.full(len(indexes), _STEP)
        steps[1 : 1 + self.count] *= self._errors(indexes, rows)[0].sigmas

        def slopes(place: int, step: float) -> Floats:
            moved = [index + step if i == place else index for i, index in enumerate(indexes)]
            return np.array(self._first(moved, rows)) / (2 * step)

        changes = [slopes(i, step) + slopes(i, -step) for i, step in enumerate(steps)]
        second = {(i, j): changes[i][j] for i, j in index_pairs(len(indexes))}
        return Derivatives(self.values(indexes, rows), self._first(indexes, rows), second)

    def _first(self, indexes: Sequence[Floats], rows: slice) -> list[Floats]:
        system, residuals = self._errors(indexes, rows)
        sd, loadings, precision = system.conditional_sd, system.loadings, system.reduced_precision
        standard, signs = residuals / system.sigmas[:, None], self.signs[rows]
        index, pulls = system.conditional_index(indexes[0], residuals), precision @ standard
        by_index = signs * normal.mills_ratio(signs * index) / sd
        by_standard = np.outer(loadings, by_index) - pulls
        by_correlations = []
        for i, j in system.pairs:
            # How this correlation moves the conditional mean, half the conditional variance, and
            # the density of the reduced forms.
            r, c = i - 1, j - 1
            if j == 0:
                mean, variance, density = pulls[r], -loadings[r], 0.0
            else:
                mean = -pulls[r] * loadings[c] - pulls[c] * loadings[r]
                variance, density = loadings[r] * loadings[c], pulls[r] * pulls[c] - precision[r, c]
            slope = by_index * (mean - index * variance / sd) + density
            by_correlations.append(slope * (1 - system.correlations[i, j] ** 2))
        by_means, by_log_sigmas = -by_standard / system.sigmas[:, None], -by_standard * standard - 1
        return [by_index, *by_means, *by_correlations, *by_log_sigmas]

    def _errors(self, indexes: Sequence[Floats], rows: slice) -> tuple[ErrorSystem, Floats]:
        """With the residuals of the reduced forms (p x rows)."""
        system = ErrorSystem(np.concatenate(indexes[1 + self.count :]), self.count)
        return system, self.endogenous[:, rows] - np.array(indexes[1 : 1 + self.count])


def endogenous_probit_start(stages: TwoStage, control: Floats) -> Floats:
    """Consistent values, from the probit on the regressors and the first stage's residuals.

    `control` (terms + p) holds the coefficients of that probit.
    """
    count, residuals = stages.count, stages.first_residuals
    reduced = (residuals.T * stages.weights) @ residuals / stages.size
    shared = reduced @ control[-count:]
    first_row = np.append(1 + control[-count:] @ shared, shared)
    covariance = np.vstack([first_row, np.column_stack([shared, reduced])])
    sigmas = np.sqrt(np.diag(covariance))
    correlations = (covariance / np.outer(sigmas, sigmas))[np.tril_indices(count + 1, -1)]
    forms = [fit.b for fit in stages.first_stage]
    errors = np.arctanh(correlations), np.log(sigmas[1:])
    return np.concatenate([control[:-count] / sigmas[0], *forms, *errors])
