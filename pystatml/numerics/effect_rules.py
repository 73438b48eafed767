"""Rules for integrating each panel's standard normal latent variables out of its likelihood."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from pystatml.errors import StataError
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.numerics.points import LARGEST_BASE, first_primes, halton, is_prime
from pystatml.numerics.quadrature import MOST_NODES, gauss_hermite, product_grid

# Draws beyond this many bytes are made afresh at each evaluation.
_STORED_BYTES = 2**27
_LARGEST_BURN = 10**12


class Rule(ABC):
    dimensions: int
    log_weights: Floats  # nodes
    #: Whether each panel's nodes are to be moved to its posterior.
    adaptive = False
    #: For a product of several rules, the nodes and log weights of one.
    axis: tuple[Floats, Floats] | None = None

    @abstractmethod
    def nodes(self, panels: slice) -> Floats:
        """Panels x dimensions x nodes, with a single panel if all have the same."""


class GaussHermite(Rule):
    """The product rule. `way_out` ends the message that refuses too large a grid."""

    def __init__(
        self,
        points: int,
        dimensions: int,
        adaptive: bool = True,
        way_out: str = "Use fewer integration points.",
    ) -> None:
        if adaptive and points < 3:
            raise StataError(
                198,
                "adaptive quadrature needs at least 3 integration points",
                "Fewer cannot measure both the mean and the variance of a panel's effects.",
            )
        nodes, weights = product_grid(points, dimensions, way_out)
        self.dimensions, self.adaptive = dimensions, adaptive
        self._nodes = np.ascontiguousarray(nodes[None])
        self.log_weights = np.log(np.maximum(weights, np.finfo(float).tiny))
        if dimensions > 1 and points > 1:
            nodes, weights = gauss_hermite(points)
            self.axis = nodes, np.log(weights)

    def nodes(self, panels: slice) -> Floats:
        return self._nodes


class HaltonDraws(Rule):
    """Panel i, counted from 0, takes elements burn + i draws + 1 to burn + (i + 1) draws."""

    def __init__(
        self, draws: int, dimensions: int, primes: Sequence[int] | None = None, burn: int = 0
    ) -> None:
        self.primes = first_primes(dimensions) if primes is None else list(primes)
        _require_distinct_primes(self.primes, dimensions)
        if not 1 <= draws <= MOST_NODES:
            raise StataError(198, f"the number of draws must be from 1 to {MOST_NODES:,}")
        if not 0 <= burn <= _LARGEST_BURN:
            raise StataError(198, f"the number of draws to burn must be 0 to {_LARGEST_BURN:,}")
        self.draws, self.dimensions, self.burn = draws, dimensions, burn
        self.log_weights = np.full(draws, -np.log(draws))
        self._stored: dict[tuple[int, int], Floats] = {}

    def nodes(self, panels: slice) -> Floats:
        span = panels.start, panels.stop
        if (nodes := self._stored.get(span)) is None:
            nodes = self._draw(panels.start, panels.stop - panels.start)
            if 8 * panels.stop * self.dimensions * self.draws <= _STORED_BYTES:
                self._stored[span] = nodes
        return nodes

    def _draw(self, first: int, panels: int) -> Floats:
        """Panels x dimensions x draws."""
        nodes = np.empty((panels, self.dimensions, self.draws))
        for dimension, prime in enumerate(self.primes):
            points = halton(prime, self.burn + first * self.draws + 1, panels * self.draws)
            nodes[:, dimension] = normal.quantile(points).reshape(panels, self.draws)
        return nodes


def _require_distinct_primes(primes: list[int], dimensions: int) -> None:
    if len(primes) != dimensions or len(set(primes)) != dimensions:
        raise StataError(
            198, f"Halton draws need one prime for each random effect: {dimensions}, all different"
        )
    for prime in primes:
        if not is_prime(prime):
            raise StataError(198, f"{prime} is not a prime below {LARGEST_BASE:,}")
