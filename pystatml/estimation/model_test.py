"""The test in a fit's header, that all its slopes are zero."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pystatml.data.matrix import Name, equations
from pystatml.inference import wald
from pystatml.inference.collinearity import independent_in
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Mask
from pystatml.numerics.tails import chi2_tail

# A share of a variance that is far above rounding.
_RESOLVED = 1e-9


class ModelTest(NamedTuple):
    #: Missing where the test is withheld.
    chi2: float
    df: int


def slope_positions(names: Sequence[Name], tested: Sequence[str] | None = None) -> Mask:
    """The coefficients that a model test covers."""
    in_test = [n.eq != "/" if tested is None else n.eq in tested for n in names]
    return np.array(in_test, dtype=bool) & np.array([n.name != "_cons" for n in names], dtype=bool)


def wald_model_test(e: Estimates, slopes: Mask, df: int, constants: int = 0) -> ModelTest:
    """Withheld unless e(V) has the rank for `df` slopes and so many constants besides.

    Few clusters, or an indicator of a single cluster, leave it short. Stata then reports the
    degrees of freedom that remain.
    """
    test = wald.wald_test(e.b[slopes], e.V[np.ix_(slopes, slopes)])
    rank = wald.rank(e.V)
    if e.macro("vce") in ("robust", "cluster") and "N_clust" in e:  # whatever rounding suggests
        rank = min(rank, int(e.scalar("N_clust")) - 1)
    remaining = min(test.df, rank - constants)
    return ModelTest(test.chi2, df) if remaining >= df else ModelTest(np.nan, max(remaining, 0))


def store_model_test(
    e: Estimates, maximum: float, null_value: float | None, may_use_lr: bool
) -> None:
    """For a likelihood. It reads e(b), e(V), e(V_modelbased), e(vce) and `details.tested`."""
    slopes = slope_positions(e.names, e.details.tested)
    df = wald.rank(e.model_based[np.ix_(slopes, slopes)])
    if may_use_lr and null_value is not None:
        kind, test = "LR", ModelTest(max(2 * (maximum - null_value), 0.0), df)
    else:
        kind, test = "Wald", wald_model_test(e, slopes, df, constants_to_cover(e, slopes, df))
    with_slopes = [e.names[position] for position in np.flatnonzero(slopes)]
    e.update(
        df_m=test.df, chi2=test.chi2, p=chi2_tail(test.df, test.chi2), chi2type=kind,
        ll_0=null_value, k_eq_model=len(e.details.tested or equations(with_slopes)),
    )  # fmt: skip


def constants_to_cover(e: Estimates, slopes: Mask, df: int) -> int:
    """The untested parameters that a sandwich must have the rank for too."""
    if e.macro("vce") not in ("robust", "cluster", "hc2", "hc3"):
        return 0
    untested = int(np.count_nonzero(np.diag(e.model_based)[~slopes]))
    if e.scalar("N_clust") <= df + untested:
        return untested
    # A constant far from the data, or a parameter on a boundary, also costs rank, but harmlessly.
    is_resolved = independent_in(e.model_based, _RESOLVED).sum() == df + 1
    return int(untested == 1 and is_resolved)
