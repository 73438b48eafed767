"""dtable's tests of whether a variable differs between groups. Each gives a p-value."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.summaries.observed import Observed
from pystatml.inference import contingency
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail, f_tail


def of_continuous(test: str, groups: Sequence[Observed]) -> float:
    groups = [group for group in groups if len(group.values)]
    if len(groups) < 2:
        return np.nan
    return _kruskal_wallis(groups) if test == "kwallis" else _analysis_of_variance(groups)


def _weights(group: Observed) -> Floats:
    return np.ones(len(group.values)) if group.weights is None else group.weights


def _squares(groups: Sequence[Observed]) -> tuple[float, float]:
    """The sums of squares between the groups and within them."""
    mean = sum(group.sum for group in groups) / sum(group.weight for group in groups)
    between = sum(group.weight * (group.mean - mean) ** 2 for group in groups)
    within = sum(_weights(group) @ (group.values - group.mean) ** 2 for group in groups)
    return between, float(within)


def _analysis_of_variance(groups: Sequence[Observed]) -> float:
    """The F test of a regression on the groups."""
    (between, within), df_model = _squares(groups), len(groups) - 1
    df_residual = sum(group.count for group in groups) - len(groups)
    if within <= 0 or df_residual < 1:
        return np.nan
    return f_tail(df_model, df_residual, (between / df_model) / (within / df_residual))


def _kruskal_wallis(groups: Sequence[Observed]) -> float:
    """As a share of the variance of the midranks, which corrects for ties."""
    values, codes = np.unique(np.concatenate([g.values for g in groups]), return_inverse=True)
    ties = np.bincount(codes, np.concatenate([_weights(group) for group in groups]))
    midranks = np.cumsum(ties) - (ties - 1) / 2
    ranked = [
        Observed(midranks[np.searchsorted(values, g.values)], g.weights, g.kind) for g in groups
    ]
    between, within = _squares(ranked)
    if len(values) < 2:
        return np.nan
    return chi2_tail(len(groups) - 1, (ties.sum() - 1) * between / (between + within))


def of_factor(test: str, counts: Floats) -> float:
    """`counts` is groups x levels."""
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return np.nan
    if test == "fisher":
        return contingency.fisher_exact(counts)[0]
    chi2 = contingency.pearson_chi2 if test == "pearson" else contingency.likelihood_ratio_chi2
    return chi2_tail((counts.shape[0] - 1) * (counts.shape[1] - 1), chi2(counts))
