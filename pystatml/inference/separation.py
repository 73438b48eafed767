"""The search for a covariate that separates the successes from the failures."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pystatml.numerics.arrays import Floats, Mask

# Real separation shows in the first rows too, which spares a pass over a large sample.
_FIRST_LOOK = 2000


class Separation(NamedTuple):
    """Times `sign`, the term is at most `failure` in failures and at least `success` otherwise."""

    term: str
    sign: int
    failure: float
    success: float
    #: Whether any row lies above `success`, and any below `failure`.
    has_above: bool
    has_below: bool

    @property
    def is_one_sided(self) -> bool:
        """Both outcomes occur at one extreme value, so the model can be fitted to those rows."""
        return self.failure == self.success and not (self.has_above and self.has_below)


def first_separation(
    columns: Mapping[str, Floats], success: Mask, has_constant: bool
) -> Separation | None:
    """Each column has a value for each row, as `success` does."""
    for term, column in columns.items():
        if _overlap(column[:_FIRST_LOOK], success[:_FIRST_LOOK]) or column.min() == column.max():
            continue
        for sign in (1, -1):
            signed = sign * column
            highest, lowest = signed[~success].max(), signed[success].min()
            if highest <= lowest and (has_constant or highest <= 0 <= lowest):
                above, below = bool(np.any(signed > lowest)), bool(np.any(signed < highest))
                return Separation(term, sign, highest, lowest, above, below)
    return None


def _overlap(column: Floats, success: Mask) -> bool:
    positive, negative = column[success], column[~success]
    if not (len(positive) and len(negative)):
        return False
    return bool(positive.min() < negative.max() and negative.min() < positive.max())
