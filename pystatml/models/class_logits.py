"""The conditional logit of each person's choices, under several classes of tastes at once."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data.groups import Groups
from pystatml.inference.likelihood import Likelihood
from pystatml.numerics import kernels
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.threads import map_blocks

if TYPE_CHECKING:
    from pystatml.numerics.compiled.baseline.class_logits import ChoiceSets

# The choice sets in a tile of the kernel, and the numbers of the design in a block of persons.
_LANES = 32
_BLOCK_NUMBERS = 60_000


class ClassLogits:
    """`tastes` are always classes x terms."""

    def __init__(self, x: Floats, chosen: Mask, sets: Groups, persons: Groups) -> None:
        """`x` (rows x terms), `chosen` (rows). `sets` and `persons` both group the rows."""
        self._persons, picks = persons.count, np.flatnonzero(chosen)
        owners = Groups(np.searchsorted(sets.bounds, persons.bounds))
        step = max(_BLOCK_NUMBERS // x.shape[1], _LANES * int(sets.sizes.max()))
        edges = Groups.of_runs([persons.starts // step]).bounds
        self._blocks = []
        for first, stop in pairwise(owners.bounds[edges]):
            members = np.arange(first, stop)
            # Sets of a size share a tile, and its lanes add to different persons where they can.
            members = members[np.lexsort([owners.row_numbers[members], sets.sizes[members]])]
            self._blocks.append(_laid_out(x, members, picks, sets, owners.index))

    def values(self, tastes: Floats) -> Floats:
        """Classes x persons: the log probability of the person's choices."""
        logs, divisors = (
            np.zeros((len(tastes), self._persons)),
            np.ones((len(tastes), self._persons)),
        )
        self._over_blocks(lambda block, _: block.add_values(tastes, logs, divisors))
        return logs - np.log(divisors)

    def scores(self, tastes: Floats) -> Floats:
        """Classes x terms x persons."""
        scores = np.zeros((*tastes.shape, self._persons))
        self._over_blocks(lambda block, _: block.add_derivatives(tastes, scores))
        return scores

    def hessians(self, tastes: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The scores, and classes x terms x terms under `weights` (classes x persons)."""
        scores, weights = np.zeros((*tastes.shape, self._persons)), np.ascontiguousarray(weights)

        def work(block: ChoiceSets, number: int) -> None:
            parts = np.zeros((*lowers.shape[1:], 4))
            block.add_derivatives(tastes, scores, weights, parts)
            lowers[number] = parts.sum(axis=-1)

        lowers = np.zeros((len(self._blocks), *tastes.shape, tastes.shape[1]))
        self._over_blocks(work)
        lower = lowers.sum(axis=0)
        return scores, lower + np.tril(lower, -1).swapaxes(1, 2)

    def _over_blocks(self, work: Callable[[ChoiceSets, int], None]) -> None:
        map_blocks(lambda number, _: work(self._blocks[number], number), len(self._blocks), 1)


class OneClass(Likelihood):
    """The plain conditional logit, in little more memory than the differences of its terms."""

    def __init__(
        self, x: Floats, chosen: Mask, sets: Groups, persons: Groups, weights: Floats
    ) -> None:
        """As `ClassLogits`, with `weights` (persons)."""
        self.weights, self._logits = weights, ClassLogits(x, chosen, sets, persons)

    def contributions(self, b: Floats) -> Floats:
        return self._logits.values(np.array([b]))[0]

    def scores(self, b: Floats) -> Floats:
        return self._logits.scores(np.array([b]))[0].T

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        scores, hessians = self._logits.hessians(np.array([b]), self.weights[None])
        return self.value(b), scores[0] @ self.weights, hessians[0]


def _laid_out(
    x: Floats, members: Integers, picks: Integers, sets: Groups, owners: Integers
) -> ChoiceSets:
    """`members` (the block's sets, by size); each set's chosen row and person (sets)."""
    padding = -len(members) % _LANES
    lanes = np.append(np.full(padding, members[0]), members).reshape(-1, _LANES)
    rejected = sets.sizes[lanes] - 1
    rejected[0, :padding] = 0
    tiles = Groups(np.cumsum([0, *rejected.max(axis=1)], dtype=np.int64))
    slot, chosen = tiles.row_numbers.astype(np.int64)[:, None] - 1, tiles.spread(picks[lanes])
    rows = tiles.spread(sets.starts[lanes]) + slot
    rows = np.where(slot < tiles.spread(rejected), rows + (rows >= chosen), chosen)
    differences = np.array([column.take(rows) - column.take(chosen) for column in x.T])
    return kernels.load("class_logits").ChoiceSets(
        differences, tiles.bounds, rejected.astype(np.float64), owners[lanes]
    )
