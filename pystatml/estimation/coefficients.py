"""Design matrices with their names, and the layout of e(b)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pystatml.data import terms
from pystatml.data.matrix import Matrix, Name
from pystatml.inference.details import Base, Details
from pystatml.numerics.arrays import Floats, Mask


@dataclass(frozen=True)
class Design:
    #: Every term as e(b) names it, base levels and omitted terms included.
    names: tuple[str, ...]
    #: A column for each estimated term only.
    matrix: Floats
    #: The cells of interactions that no observation falls in.
    empty: tuple[str, ...] = ()

    @property
    def estimated(self) -> list[str]:
        return [name for name in self.names if terms.is_estimated(name)]

    @property
    def has_constant(self) -> bool:
        return self.names[-1:] == ("_cons",)

    def only(self, kept: Mask) -> Design:
        """With the other estimated terms marked as omitted."""
        if kept.all():
            return self
        lost = {name for name, stays in zip(self.estimated, kept, strict=True) if not stays}
        names = tuple(terms.marked_omitted(n) if n in lost else n for n in self.names)
        return Design(names, self.matrix[:, kept], self.empty)

    def without_constant(self) -> Design:
        """Where something else takes the constant's place, as the cuts of an ordered model do."""
        return Design(self.names[:-1], self.matrix[:, :-1], self.empty)

    def in_rows(self, rows: Mask) -> Design:
        return Design(self.names, self.matrix[rows], self.empty)


@dataclass
class Layout:
    """The columns of e(b), added in order. The likelihood sees the estimated ones only."""

    names: list[Name] = field(default_factory=list)
    #: How the table shows them.
    details: Details = field(default_factory=Details)
    #: Columns that only repeat another, as equal variances do: position -> the other's position.
    copies: dict[int, int] = field(default_factory=dict)

    def add_equation(self, eq: str, design: Design) -> Layout:
        self.names += [Name(eq, name) for name in design.names]
        self.details.empty += design.empty
        return self

    def add_base(self, eq: str, note: str, design: Design | None = None) -> Layout:
        """An outcome or alternative without coefficients; with a design, e(b) holds zeros."""
        self.details.bases.append(Base(len(self.names), eq, note))
        self.names += [Name(eq, terms.marked_omitted(n)) for n in (design.names if design else ())]
        return self

    def add_parameters(
        self, names: Sequence[str], as_equations: bool = False, positive: bool = False
    ) -> Layout:
        """A block of the table. `as_equations` stores name:_cons in place of /name.

        Intervals for `positive` parameters are formed on the log scale.
        """
        start = len(self.names)
        self.add_block([Name(name, "_cons") if as_equations else Name("/", name) for name in names])
        if positive:
            self.details.positive += range(start, len(self.names))
        return self

    def add_block(self, names: Sequence[Name]) -> Layout:
        """Free parameters under any names."""
        if names:
            self.details.parameter_blocks.append((len(self.names), len(self.names) + len(names)))
        self.names += names
        return self

    @property
    def estimated(self) -> Mask:
        is_own = [
            terms.is_estimated(n.name) and i not in self.copies for i, n in enumerate(self.names)
        ]
        return np.array(is_own, dtype=bool)

    @property
    def expansion(self) -> Floats:
        """The matrix that takes the estimated parameters to all the columns."""
        matrix = np.eye(len(self.names))[:, self.estimated]
        matrix[list(self.copies)] = matrix[list(self.copies.values())]
        return matrix

    def spread(self, values: Floats) -> Floats:
        return self.expansion @ values + 0.0

    def row(self, values: Floats, name: str = "y1") -> Matrix:
        return Matrix.of(self.spread(values), [name], self.names)

    def square(self, values: Floats) -> Matrix:
        return Matrix.of(self.expansion @ values @ self.expansion.T + 0.0, self.names, self.names)
