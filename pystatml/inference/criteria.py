"""Information criteria."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.inference import wald
from pystatml.inference.estimates import Estimates


class Criteria(NamedTuple):
    """The fields are named as the columns of r(S)."""

    N: float
    ll0: float
    ll: float
    df: float
    AIC: float
    BIC: float


def free_parameters(e: Estimates) -> float:
    if "rank" in e or "V" not in e:
        return e.scalar("rank")
    return float(wald.rank(e.V))


def criteria(e: Estimates, size: float | None = None) -> Criteria:
    """Where rows are not the independent units, the estimator counts those in e(N_ic)."""
    size = size or e.scalar("N_ic" if "N_ic" in e else "N")
    ll, df = e.scalar("ll"), free_parameters(e)
    return Criteria(size, e.scalar("ll_0"), ll, df, 2 * (df - ll), df * np.log(size) - 2 * ll)
