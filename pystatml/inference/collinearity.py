"""Finds the columns that add nothing to those before them."""

from __future__ import annotations

import numpy as np

from pystatml.data.groups import Groups
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.threads import map_blocks

# The share of a column's variation that the others must leave unexplained. Rounding to
# `float` leaves about 1e-15, and a square of calendar years about 1e-7.
TOLERANCE = 1e-11
# What centring a constant column can leave behind, as a share of its square.
_ROUNDING = 1e-26
_SINGULAR = 1e-13
_BLOCK = 8192


def independent_columns(columns: Floats, constant: bool, sizes: Floats | None = None) -> Mask:
    """Of two collinear columns the later is left out; the constant, if any, counts as first."""
    return unexplained_shares(columns, constant, sizes) > 0


def unexplained_shares(columns: Floats, constant: bool, sizes: Floats | None = None) -> Floats:
    """What the earlier columns leave of each one's sum of squares; zero where it is collinear.

    `sizes` are the sums of squares before the caller took out group means.
    """
    rows, count = columns.shape
    means = columns.mean(axis=0) if constant and rows else np.zeros(count)

    def cross_products(start: int, stop: int) -> Floats:
        centred = columns[start:stop] - means
        return centred.T @ centred

    gram = sum(map_blocks(cross_products, rows, _BLOCK), np.zeros((count, count)))
    spread = np.diag(gram).copy()
    floor = np.maximum(
        TOLERANCE * spread, _ROUNDING * (rows * means**2 if sizes is None else sizes)
    )
    return _sweep(gram, floor) / np.where(spread > 0, spread + rows * means**2, 1)


def shares_within(columns: Floats, groups: Groups, order: Integers | None = None) -> Floats:
    """As `unexplained_shares`, of what varies within the groups, with the columns in `order`."""
    order = np.arange(columns.shape[1]) if order is None else order

    def cross_products(start: int, stop: int) -> Floats:
        bounds = groups.bounds[start : stop + 1]
        block = columns[bounds[0] : bounds[-1]].T
        # Differences from a group's first row span what deviations from its mean do.
        moves = block - np.repeat(block[:, bounds[:-1] - bounds[0]], np.diff(bounds), axis=1)
        return moves @ moves.T

    step = 1 + _BLOCK * groups.count // (2 * len(columns))
    gram = np.sum(map_blocks(cross_products, groups.count, step), axis=0)[np.ix_(order, order)]
    spread, sizes = np.diag(gram), np.einsum("ij,ij->j", columns, columns)[order]
    floor = np.maximum(TOLERANCE * spread, _ROUNDING * sizes)
    return _sweep(gram, floor) / np.where(spread > 0, spread, 1)


def independent_in(variance: Floats, tolerance: float = _SINGULAR) -> Mask:
    """Which quantities are not, by their variance matrix, determined by those before them."""
    return _sweep(variance, np.maximum(tolerance * np.diag(variance), 0)) > 0


def _sweep(gram: Floats, floor: Floats) -> Floats:
    """The pivots of a Cholesky factorization in the given order, which skips those that vanish."""
    factor = np.zeros_like(gram)
    pivots = np.zeros(len(gram))
    for j in range(len(gram)):
        residual = gram[j:, j] - factor[j:, :j] @ factor[j, :j]
        if residual[0] > floor[j]:
            pivots[j] = residual[0]
            factor[j:, j] = residual / np.sqrt(residual[0])
    return pivots
