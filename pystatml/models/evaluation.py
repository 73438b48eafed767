"""What the numerical derivatives need to know of a user's evaluator and its model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from pystatml.data.groups import Groups
from pystatml.numerics.arrays import Floats, Mask


class Answer(NamedTuple):
    """Derivatives are over the estimated parameters, and None unless they were asked for."""

    #: The log likelihood, weighted.
    total: float
    #: Each row's part in it, before weighting; None under the d methods.
    rows: Floats | None
    #: Equations x rows: the derivatives of those parts by the equations' values.
    scores: Floats | None = None
    gradient: Floats | None = None
    hessian: Floats | None = None
    #: Rows x parameters: the scores of a gf1 or gf2 evaluator, which has none by equation.
    by_coefficient: Floats | None = None


class IndexEquation(NamedTuple):
    title: str
    #: Rows x terms, and the places of those terms among the parameters.
    design: Floats
    positions: slice


@dataclass(frozen=True)
class Specification:
    """A model of linear indexes, as arrays."""

    #: The names of the evaluator and of the parameters, for messages.
    program: str
    titles: Sequence[str]
    equations: Sequence[IndexEquation]
    #: For each parameter.
    is_constant: Mask
    #: The places of the parameters that constraints leave free; and parameters x those.
    free: Sequence[int]
    free_basis: Floats
    #: A weight for each unit, and the same for each row. Without groups, the units are rows.
    weights: Floats
    row_weights: Floats
    groups: Groups | None
    #: The evaluator gives the sum alone, and not each row's part in it.
    gives_total: bool

    def summed(self, scores: Floats) -> Floats:
        """The gradient, from scores that are equations x rows."""
        pairs = zip(scores * self.row_weights, self.equations, strict=True)
        return np.concatenate([row @ equation.design for row, equation in pairs])


class Evaluation(Protocol):
    """`b` holds the estimated parameters."""

    specification: Specification

    def __call__(self, b: Floats, todo: int = 0, shift: Floats | None = None) -> Answer:
        """With `todo` derivatives. `shift`, a number for each equation, is added to its index."""

    def indexes(self, b: Floats) -> list[Floats]:
        """For each equation, its value in each row."""


class Exact(Protocol):
    """Derivatives that need no differences. Each method gives None where it has none."""

    #: Whether it has given any.
    was_used: bool

    def value(self, b: Floats) -> float | None: ...

    def gradient(self, b: Floats) -> tuple[float, Floats] | None: ...

    def along_axes(self, b: Floats) -> tuple[float, Floats, Floats] | None:
        """The value, and the gradient and Hessian along the likelihood's axes."""

    def scores(self, b: Floats) -> Floats | None:
        """Rows x parameters."""

    def confirm(self, b: Floats) -> bool:
        """Whether those that were given can be trusted, by a check at the end of a fit."""

    def give_up(self, reason: str) -> None:
        """From now on it gives none."""
