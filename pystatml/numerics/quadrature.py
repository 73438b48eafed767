"""Gauss-Hermite rules for integrals against the standard normal density."""

from __future__ import annotations

from functools import cache

import numpy as np

from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats

#: The most nodes in a product grid: 7 points in 7 dimensions pass, and in 8 do not.
MOST_NODES = 2_000_000
#: With more points the outer weights underflow.
MOST_POINTS = 300


@cache
def gauss_hermite(points: int) -> tuple[Floats, Floats]:
    """Ascending nodes, and weights that sum to one. The arrays are shared, so read-only.

    Returns (points), (points).
    """
    if not 1 <= points <= MOST_POINTS:
        raise StataError(198, f"the number of quadrature points must be from 1 to {MOST_POINTS}")
    # The nodes are the eigenvalues of the recurrence's matrix, polished by a Newton step.
    nodes = np.linalg.eigvalsh(np.diag(np.sqrt(np.arange(1.0, points)), -1))
    below, last = _orthonormal_hermite(points, nodes)
    nodes -= last / (np.sqrt(points) * below)
    nodes = (nodes - nodes[::-1]) / 2
    weights = 1 / (points * _orthonormal_hermite(points, nodes)[0] ** 2)
    nodes.flags.writeable = weights.flags.writeable = False
    return nodes, weights


def _orthonormal_hermite(degree: int, x: Floats) -> tuple[Floats, Floats]:
    """The polynomials of degrees `degree - 1` and `degree`, each in the shape of `x`."""
    below, last = np.zeros_like(x), np.ones_like(x)
    for n in range(degree):
        below, last = last, (x * last - np.sqrt(n) * below) / np.sqrt(n + 1)
    return below, last


def product_grid(
    points: int, dimensions: int, way_out: str = "Use fewer integration points."
) -> tuple[Floats, Floats]:
    """The product rule's nodes (dimensions x points^dimensions) and weights (points^dimensions)."""
    size = points**dimensions
    if size > MOST_NODES:
        shown = f"{size:,}" if size < 10**15 else f"{points}^{dimensions}"
        raise StataError(
            915,
            "too many quadrature nodes",
            f"{points} points in each of {dimensions} dimensions make {shown} nodes, "
            f"and the limit is {MOST_NODES:,}.\n{way_out}",
        )
    nodes, weights = gauss_hermite(points)
    places = np.indices((points,) * dimensions).reshape(dimensions, size)
    return nodes[places], np.prod(weights[places], axis=0)
