"""Other starts for the multinomial probit, where its covariance is known for several maxima."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from pystatml.models.error_covariance import ErrorCovariance, FactorCovariance
from pystatml.numerics.arrays import Floats


def other_starts(
    covariance: ErrorCovariance, start: Floats
) -> Callable[[Floats], Iterator[Floats]] | None:
    """From the point that was found (parameters), others like `start` (parameters)."""
    if not isinstance(covariance, FactorCovariance):
        return None
    split = len(start) - len(covariance.names)

    def starts(found: Floats) -> Iterator[Floats]:
        # The scale alternative's loading is fixed at one, and the search seldom turns the others'
        # signs against it.
        for loadings in (-covariance.start, 0.1 * covariance.start, -found[split:]):
            yield np.append(start[:split], np.clip(loadings, -2, 2))

    return starts
