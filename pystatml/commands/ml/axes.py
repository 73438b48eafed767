"""Orthonormal combinations of the covariates, along which their scale and centre do not matter."""

from __future__ import annotations

import numpy as np

from pystatml.commands.ml.model import Model
from pystatml.inference.metric import Metric
from pystatml.numerics.arrays import Floats

_COLLINEAR = 1e-9
# With less of a covariate left than this, rounding the Hessian shows in the standard errors.
_NEARLY_COLLINEAR = 1e-4


class Axes(Metric):
    """Directions that keep to the constraints, and each move the equations by one, on average."""

    def __init__(self, model: Model) -> None:
        count, free = len(model.b), model.free
        # With the constants first, each later axis is a centred covariate.
        order = np.argsort(
            [model.names[position].name != "_cons" for position in free], kind="stable"
        )
        basis, free = model.free_basis[:, order], [free[place] for place in order]
        roots = [
            np.linalg.qr(eq.design.matrix, mode="r") @ basis[eq.positions] for eq in model.equations
        ]
        stacked = np.vstack([*roots, np.zeros((len(free), len(free)))]) / np.sqrt(len(model.sample))
        root, lengths = np.asarray(np.linalg.qr(stacked, mode="r")), np.linalg.norm(stacked, axis=0)
        collinear = np.flatnonzero(np.abs(np.diag(root)) <= _COLLINEAR * lengths)
        root[collinear, collinear] = np.where(lengths > 0, lengths, 1)[collinear]
        #: As with a year and its square.
        self.is_nearly_collinear = not len(collinear) and bool(
            np.any(np.abs(np.diag(root)) < _NEARLY_COLLINEAR * lengths)
        )
        self.names = [model.titles[position] for position in free]
        #: The equation that each axis belongs to.
        self.equations = np.searchsorted(
            [eq.positions.stop for eq in model.equations], free, "right"
        )
        #: Parameters x axes, and its inverse.
        self.directions = basis @ np.linalg.inv(root)
        self.coordinates = root @ np.eye(count)[free]

    def reported(self, working: Floats) -> Floats:
        return self.directions @ working

    def working(self, reported: Floats) -> Floats:
        return self.coordinates @ reported

    def jacobian(self, working: Floats) -> Floats:
        return self.directions
