"""The scores of predict: by equation where rows are independent, and else by coefficient."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.models.index_models import ALL_ROWS, Density
from pystatml.numerics.arrays import Floats

#: The line of `help` for `unit_scores`.
UNIT_SCORES = """
    scores  -- The derivative of each case's or panel's log likelihood by each column of e(b), in
            -- its last row. Give stub* or a name for each.
"""


def score_statistic(
    source: Predictions, function: Callable[[Point], Floats], needs: Sequence[str]
) -> Statistic:
    """`function` gives a column for each equation, and then for each free parameter."""
    e = source.e
    free = (e.names[position] for position in source.parameter_positions)
    names = [equation.name or source.depvar for equation in source.equations]
    names += [name if eq in ("/", "") else eq for eq, name in free]
    labels = [f"equation-level score for [{name}] from {e.command}" for name in names]
    return Statistic(labels, function, picked_by="equation", needs=needs)


def density_scores(density: Density, at: Point) -> Floats:
    """Where the density's indexes are the equations and then the free parameters, as in e(b)."""
    indexes = [*at.indexes.T, *at.parameters[:, None]]
    return np.column_stack(density.derivatives(indexes, ALL_ROWS).first)


def unit_scores(
    source: Predictions, function: Callable[[Point], Floats], unit: str, within: str = ""
) -> Statistic:
    """A column for each of e(b), with each case's or panel's score in its last row.

    `function` gives units x `Point.estimated`. The rows of a unit are in the order of `within`.
    """

    def in_last_rows(at: Point) -> Floats:
        scores = np.zeros((len(at.covariates), len(at.b)))
        scores[at.groups.bounds[1:, None] - 1, at.estimated] = function(at)
        return scores

    labels = [f"Score for {name}" for name in source.e.names]
    return Statistic(labels, in_last_rows, group=unit, within=within, sample_only=True)
