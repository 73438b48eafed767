"""Orthonormal combinations of the covariates, along which their scale and centre do not matter."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.inference.metric import Metric
from pystatml.numerics.arrays import Floats, Mask

_COLLINEAR = 1e-9
# With less of a covariate left than this, rounding the Hessian shows in the standard errors.
_NEARLY_COLLINEAR = 1e-4


class Axes(Metric):
    """Directions that keep to the constraints, and each move the equations by one, on average."""

    def __init__(
        self, designs: Sequence[Floats], is_constant: Mask, free: Sequence[int], basis: Floats
    ) -> None:
        """Each design is rows x terms; together their terms are the parameters.

        `free` are the places of those that constraints leave free, and `basis` is parameters x
        free parameters.
        """
        # With the constants first, each later axis is a centred covariate.
        order = np.argsort(~is_constant[list(free)], kind="stable")
        basis, free = basis[:, order], [free[place] for place in order]
        ends = np.cumsum([design.shape[1] for design in designs])
        blocks = zip(designs, np.split(basis, ends[:-1]), strict=True)
        roots = [np.linalg.qr(design, mode="r") @ block for design, block in blocks]
        stacked = np.vstack([*roots, np.zeros((len(free), len(free)))]) / np.sqrt(len(designs[0]))
        root, lengths = np.asarray(np.linalg.qr(stacked, mode="r")), np.linalg.norm(stacked, axis=0)
        collinear = np.flatnonzero(np.abs(np.diag(root)) <= _COLLINEAR * lengths)
        root[collinear, collinear] = np.where(lengths > 0, lengths, 1)[collinear]
        #: As with a year and its square.
        self.is_nearly_collinear = not len(collinear) and bool(
            np.any(np.abs(np.diag(root)) < _NEARLY_COLLINEAR * lengths)
        )
        #: The parameter that each axis brings in, and the equation that it belongs to.
        self.parameters = free
        self.equations = np.searchsorted(ends, free, "right")
        #: Parameters x axes, and its inverse.
        self.directions = basis @ np.linalg.inv(root)
        self.coordinates = root @ np.eye(len(basis))[free]

    def reported(self, working: Floats) -> Floats:
        return self.directions @ working

    def working(self, reported: Floats) -> Floats:
        return self.coordinates @ reported

    def jacobian(self, working: Floats) -> Floats:
        return self.directions
