"""Outcome probabilities with the random effects integrated out over their prior."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.models.effect_loadings import Loadings
from pystatml.numerics.arrays import Floats
from pystatml.numerics.effect_integrals import BlockIntegrals
from pystatml.numerics.effect_rules import Rule
from pystatml.numerics.panel_blocks import PanelBlock
from pystatml.numerics.threads import map_blocks

_BLOCK_COST = 150_000  # rows times nodes


class MarginalProbabilities(NamedTuple):
    #: Rows x outcomes, the base in its place.
    values: Floats
    #: Rows x outcomes x equations.
    by_index: Floats
    #: Rows x outcomes x parameters of the loadings.
    by_parameter: Floats


class IntegratedOutcomes:
    """The probabilities as a function of the linear indexes, which are rows x equations.

    Every row uses the nodes that the rule gives the first panel, without adaptation.
    """

    def __init__(self, base: int, loadings: Loadings, theta: Floats, rule: Rule) -> None:
        self._rule, self._free = rule, loadings.free_places
        self._matrix = loadings.matrix(theta)
        self._equations = equations = len(self._matrix)
        self._order = np.insert(np.arange(equations), base, equations)
        self._chain = loadings.slopes(theta)[:, loadings.free].T
        # The probabilities sum to one, so the base's derivatives follow from the others'.
        self._with_base = np.insert(np.eye(equations), base, -1, axis=0)

    def probabilities(self, indexes: Floats) -> Floats:
        """Rows x equations -> rows x outcomes."""
        return self._integrate(indexes, None)

    def derivatives(self, indexes: Floats) -> MarginalProbabilities:
        """`indexes` (rows x equations)."""
        rows, equations = indexes.shape
        slopes = np.zeros((rows, equations, equations + len(self._free)))
        values = self._integrate(indexes, slopes)
        slopes = np.tensordot(self._with_base, slopes, (1, 1))
        by_index, by_parameter = slopes[..., :equations], slopes[..., equations:] @ self._chain
        return MarginalProbabilities(values, by_index.swapaxes(0, 1), by_parameter.swapaxes(0, 1))

    def _integrate(self, indexes: Floats, slopes: Floats | None) -> Floats:
        """As `probabilities`; adds to `slopes` (rows x equations x (equations + free loadings))."""
        indexes = np.ascontiguousarray(indexes, dtype=np.float64)
        values = np.zeros((len(indexes), self._equations + 1))
        unused_outcomes = np.zeros(len(indexes), dtype=np.int64)

        def of_rows(start: int, stop: int) -> None:
            block = PanelBlock(slice(0, 1), slice(start, stop), np.array([0, stop - start]))
            integrals = BlockIntegrals(block, indexes, unused_outcomes, self._matrix, self._rule)
            integrals.add_prior_means(self._free, values, slopes)

        map_blocks(of_rows, len(indexes), max(32, _BLOCK_COST // len(self._rule.log_weights)))
        return values[:, self._order]
