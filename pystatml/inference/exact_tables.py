"""Fisher's exact test in a table of any size, by Mehta and Patel's network.

A table is built column by column. What is left of the row totals is a node, and the paths to a
node are gathered by their weight: the product, over the cells, of 1 / count!.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats

Totals = tuple[int, ...]

_MOST_STEPS = 3_000_000
_TIES = 1e-7


def exact_probability(counts: Floats) -> float:
    """Of the tables with the margins of `counts` (rows x columns) that are no likelier than it."""
    table = counts if counts.shape[0] <= counts.shape[1] else counts.T
    rows, columns = (tuple(sorted(map(int, table.sum(axis=axis)))) for axis in (1, 0))
    network = _Network(columns)
    limit, whole = _log_weight(tuple(map(int, table.flat))) + _TIES, network.log_total(rows, 0)
    probability = 0.0
    paths: dict[Totals, dict[float, float]] = {rows: {0.0: 1.0}}
    for stage in range(len(columns) + 1):
        onward: dict[Totals, dict[float, float]] = defaultdict(lambda: defaultdict(float))
        for node, pasts in paths.items():
            lightest, heaviest = network.extremes(node, stage)
            share = network.log_total(node, stage) - whole
            for past, number in pasts.items():
                if past + heaviest <= limit:
                    probability += number * math.exp(past + share)
                elif past + lightest <= limit:
                    for weight, rest in network.edges(node, stage):
                        onward[rest][round(past + weight, 9)] += number
        paths = onward
    return min(probability, 1.0)


def _log_weight(cells: Totals) -> float:
    return -sum(math.lgamma(cell + 1) for cell in cells)


def _fillings(total: int, room: Totals) -> Iterator[Totals]:
    if len(room) == 1:
        yield (total,)
        return
    for first in range(max(0, total - sum(room[1:])), min(total, room[0]) + 1):
        yield from ((first, *rest) for rest in _fillings(total - first, room[1:]))


class _Network:
    def __init__(self, columns: Totals) -> None:
        self._columns = columns
        self._steps = 0
        self.extremes = cache(self._extremes)

    def log_total(self, node: Totals, stage: int) -> float:
        """Of the weights of all the ways on from a node."""
        return math.lgamma(sum(node) + 1) + _log_weight(node) + _log_weight(self._columns[stage:])

    def edges(self, node: Totals, stage: int) -> Iterator[tuple[float, Totals]]:
        for cells in _fillings(self._columns[stage], node):
            self._steps += 1
            if self._steps > _MOST_STEPS:
                hint = "The table has too many cells or observations. Use chi2."
                raise StataError(910, "too many tables for the option exact", hint)
            rest = sorted(total - cell for total, cell in zip(node, cells, strict=True))
            yield _log_weight(cells), tuple(rest)

    def _extremes(self, node: Totals, stage: int) -> tuple[float, float]:
        """The least and the greatest log weight of a way on."""
        if stage >= len(self._columns) - 1:
            return _log_weight(node), _log_weight(node)
        ways = [
            (weight, self.extremes(rest, stage + 1)) for weight, rest in self.edges(node, stage)
        ]
        return min(w + ends[0] for w, ends in ways), max(w + ends[1] for w, ends in ways)
