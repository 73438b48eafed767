"""Other starts for the multinomial probit, where its covariance is known for several maxima."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pystatml.models.error_covariance import ErrorCovariance, FactorCovariance, PatternCovariance
from pystatml.numerics.arrays import Floats

# Logs of standard deviations: one that has all but vanished, and the least that has not.
_VANISHING, _PRESENT = -2.5, -1.0


def other_starts(
    covariance: ErrorCovariance, start: Floats
) -> Callable[[Floats], Iterator[Floats]] | None:
    """From the point that was found (parameters), others like `start` (parameters)."""
    if isinstance(covariance, FactorCovariance):
        return partial(_other_signs, covariance, start)
    if isinstance(covariance, PatternCovariance) and _ties_correlations(covariance):
        return partial(_vanishing_deviations, covariance)
    return None


def _ties_correlations(covariance: PatternCovariance) -> bool:
    """Whether a correlation is fixed at another value than zero, or equal to another."""
    correlations = covariance.correlations
    is_shared = np.count_nonzero(correlations.numbers) > correlations.count
    return bool(is_shared or correlations.fixed.any())


def _other_signs(covariance: FactorCovariance, start: Floats, found: Floats) -> Iterator[Floats]:
    """The scale's loading is fixed at one, and the search seldom turns the others against it."""
    split = len(start) - len(covariance.names)
    for loadings in (-covariance.start, 0.1 * covariance.start, -found[split:]):
        yield np.append(start[:split], np.clip(loadings, -2, 2))


def _vanishing_deviations(covariance: PatternCovariance, found: Floats) -> Iterator[Floats]:
    """An error can escape a tied correlation by vanishing, and each that does gives a maximum."""
    split, count = len(found) - len(covariance.names), covariance.deviations.count
    logs, unit = slice(split, split + count), np.log(covariance.unit)
    for place in range(split, split + count):
        start = np.append(found[:split], covariance.start)
        start[logs] = np.maximum(found[logs], unit + _PRESENT)
        start[place] = unit + _VANISHING
        yield start
