"""Splits panels of unequal cost into runs of about equal work, for the threads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.threads import LENGTHY, map_blocks

Result = TypeVar("Result")

_MOST_BLOCKS = 1000  # each may hold a Hessian until all are added


@dataclass(frozen=True)
class PanelBlock:
    """Consecutive panels, their rows, and the panels' bounds counted from the first of these."""

    panels: slice
    rows: slice
    bounds: Integers  # panels + 1
    is_lengthy: bool = False

    @property
    def count(self) -> int:
        return len(self.bounds) - 1


def split_panels(bounds: Integers, costs: Floats, budget: float) -> list[PanelBlock]:
    """A new block starts whenever the running cost has passed another multiple of the budget.

    `bounds` (panels + 1), `costs` (panels).
    """
    spent = (np.cumsum(costs) - costs) // max(budget, costs.sum() / _MOST_BLOCKS)
    edges = [*np.flatnonzero(np.diff(spent, prepend=-1)).tolist(), len(costs)]
    return [
        PanelBlock(
            slice(start, stop),
            slice(int(bounds[start]), int(bounds[stop])),
            bounds[start : stop + 1] - bounds[start],
            bool(costs[start:stop].sum() > LENGTHY * budget),
        )
        for start, stop in pairwise(edges)
    ]


def map_panels(work: Callable[[PanelBlock], Result], blocks: Sequence[PanelBlock]) -> list[Result]:
    lengthy = any(block.is_lengthy for block in blocks)
    return map_blocks(lambda index, _: work(blocks[index]), len(blocks), 1, lengthy)
