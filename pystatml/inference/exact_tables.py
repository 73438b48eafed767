"""Fisher's exact test in a table of any size, by Mehta and Patel's network.

A table is built column by column. What is left of the row totals is a node, and the paths to a
node are gathered by their weight: the product, over the cells, of 1 / count!.
"""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats, Integers

Totals = tuple[int, ...]
#: For each node, how many paths of each log weight lead to it.
Paths = dict[Totals, dict[float, float]]

#: A few seconds' work. A column that is handled within an array costs a small part of a step.
_MOST_STEPS, _IN_ARRAY = 3e6, 0.05
_TIES = 1e-7


def exact_probability(counts: Floats) -> float:
    """Of the tables with the margins of `counts` (rows x columns) that are no likelier than it."""
    table = (counts if counts.shape[0] <= counts.shape[1] else counts.T).astype(np.int64)
    rows, columns = (np.sort(table.sum(axis=axis)) for axis in (1, 0))
    network = _Network(int(table.sum()))
    weigh = network.log_weights
    limit = weigh(table.ravel()) + _TIES
    whole = math.lgamma(table.sum() + 1) + weigh(rows) + weigh(columns)
    paths: Paths = {tuple(rows.tolist()): {0.0: 1.0}}
    for total in columns[:-2].tolist():
        paths = network.onward(paths, total)
    probability = 0.0
    for node, pasts in paths.items():  # the last column is what the one before it leaves
        cells = network.fillings(int(columns[-2]), node)
        ends = np.sort(weigh(cells) + weigh(np.array(node) - cells))
        sums = np.append(0, np.cumsum(np.exp(ends - ends[-1])))
        past, number = np.array(list(pasts.items())).T
        as_rare = sums[np.searchsorted(ends, limit - past, side="right")]
        probability += float(np.sum(number * np.exp(past + ends[-1] - whole) * as_rare))
    return min(probability, 1.0)


class _Network:
    def __init__(self, size: int) -> None:
        self._steps = 0.0
        self._spend(size)
        self._log_factorials = np.array([math.lgamma(n + 1) for n in range(size + 1)])

    def log_weights(self, cells: Integers) -> Floats:
        """Of the cells along the last axis."""
        return -self._log_factorials[cells].sum(axis=-1)

    def fillings(self, total: int, node: Totals) -> Integers:
        """Ways x rows: the columns of this total that fit into what is left."""
        cells = np.zeros((1, 0), dtype=np.int64)
        for place, room in enumerate(node):
            due = total - cells.sum(axis=1)
            least = np.maximum(due - sum(node[place + 1 :]), 0)
            ways = np.minimum(due, room) - least + 1
            self._spend(_IN_ARRAY * float(ways.sum()))
            counts = np.arange(ways.sum()) + np.repeat(least - np.cumsum(ways) + ways, ways)
            cells = np.column_stack([np.repeat(cells, ways, axis=0), counts])
        return cells

    def onward(self, paths: Paths, total: int) -> Paths:
        reached: Paths = defaultdict(lambda: defaultdict(float))
        for node, pasts in paths.items():
            cells = self.fillings(total, node)
            self._spend(len(cells) * len(pasts))
            rests = map(tuple, np.sort(np.array(node) - cells).tolist())
            for weight, rest in zip(self.log_weights(cells).tolist(), rests, strict=True):
                for past, number in pasts.items():
                    reached[rest][round(past + weight, 9)] += number
        return reached

    def _spend(self, steps: float) -> None:
        self._steps += steps
        if self._steps > _MOST_STEPS:
            hint = "The table has too many cells or observations. Use chi2."
            raise StataError(910, "too many tables for the option exact", hint)
