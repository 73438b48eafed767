"""Variance estimators: from the Hessian, and from the scores of independent units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.curvature import Curvature
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.threads import map_blocks

# Rows at a time, so that the scores are never copied whole.
_BLOCK = 8192


@dataclass(frozen=True)
class Strata:
    """The first stage of a survey design. Arrays have one entry for each sampling unit."""

    stratum: Integers
    #: The share of its stratum's population units that was sampled; zero with replacement.
    rate: Floats
    #: What a stratum with one unit adds: "missing", "certainty", "scaled" or "centered".
    single_unit: str = "missing"

    @property
    def sizes(self) -> Integers:
        return np.bincount(self.stratum)

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.stratum) - len(self.sizes)


@dataclass(frozen=True)
class Vce:
    #: "oim", "opg", "robust", "cluster" or "linearized".
    kind: str = "oim"
    #: Each unit's cluster or sampling unit, numbered from 0; None where each is its own.
    clusters: Integers | None = None
    #: A frequency weight stands for that many independent units.
    frequency_weights: bool = False
    strata: Strata | None = None

    @property
    def is_sandwich(self) -> bool:
        return self.kind not in ("oim", "opg")

    def cluster_count(self, weights: Floats) -> float:
        if self.clusters is not None:
            return float(self.clusters.max() + 1)
        return float(weights.sum() if self.frequency_weights else len(weights))


def outer_product_variance(scores: Floats, weights: Floats) -> Floats:
    """In two passes: the second regains the digits that nearly collinear scores lose."""
    axes = Curvature(-(scores.T * weights) @ scores).standard_axes()
    turned = scores @ axes
    return axes @ Curvature(-(turned.T * weights) @ turned).inverse() @ axes.T


def sandwich(bread: Floats, scores: Floats, weights: Floats, vce: Vce) -> Floats:
    variance = _variance_of_total(bread, scores, weights, vce)
    return (variance + variance.T) / 2


def _variance_of_total(bread: Floats, scores: Floats, weights: Floats, vce: Vce) -> Floats:
    """Multiplying by the bread after squaring the scores would cancel twice as many digits."""
    if vce.strata is not None:
        assert vce.clusters is not None
        totals = totals_by(vce.clusters, scores, len(vce.strata.stratum), weights)
        return _stratified(totals @ bread, vce.strata)
    count = vce.cluster_count(weights)
    if count < 2:
        raise StataError(2001, "insufficient observations", "A robust variance needs two clusters.")
    if vce.clusters is not None:
        totals = totals_by(vce.clusters, scores, int(count), weights) @ bread
        return count / (count - 1) * totals.T @ totals
    squares = weights if vce.frequency_weights else weights**2

    def block(start: int, stop: int) -> Floats:
        influence = scores[start:stop] @ bread
        return (influence.T * squares[start:stop]) @ influence

    return count / (count - 1) * np.sum(map_blocks(block, len(scores), _BLOCK), axis=0)


def totals_by(codes: Integers, values: Floats, count: int, weights: Floats | float = 1.0) -> Floats:
    """The weighted column sums within each of `count` groups."""
    totals = np.zeros((count, values.shape[1]))
    for total, column in zip(totals.T, values.T, strict=True):
        total[:] = np.bincount(codes, column * weights, count)
    return totals


def _stratified(totals: Floats, strata: Strata) -> Floats:
    sizes = strata.sizes
    means = totals_by(strata.stratum, totals, len(sizes)) / sizes[:, None]
    is_single = sizes == 1
    if strata.single_unit == "centered":
        means[is_single] = totals.mean(axis=0)
    deviations = totals - means[strata.stratum]
    factors = (1 - strata.rate) * (sizes / np.maximum(sizes - 1, 1))[strata.stratum]
    variance = (deviations.T * factors) @ deviations
    if strata.single_unit == "scaled" and not is_single.all():
        return variance / np.mean(~is_single)
    is_undefined = strata.single_unit == "missing" and is_single.any()
    return np.zeros_like(variance) if is_undefined else variance
