"""The equation-level scores of predict, for the models that are a `Density`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.models.index_models import ALL_ROWS, Density
from pystatml.numerics.arrays import Floats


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
