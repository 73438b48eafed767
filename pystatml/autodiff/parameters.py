"""Where a graph begins: the coefficients, and the values of the equations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pystatml.autodiff.graph import Graph, Node, Operation
from pystatml.autodiff.tangents import Basis, Tangent
from pystatml.inference.preconditioning import Axes
from pystatml.models.evaluation import Evaluation
from pystatml.numerics.arrays import Floats, Integers
from pystatml.runtime.values import Value, tidy


class Point(NamedTuple):
    b: Floats
    #: The highest derivative that will be asked for.
    order: int


class Source(Operation):
    """It has no operands, and is computed from the `Point`."""

    def __init__(self, read: Callable[[Point], Value], tangent: Tangent, size: int = 0) -> None:
        self.read, self.tangent, self.size = read, tangent, size

    def compute(self, *values: Value) -> Value:
        return tidy(self.read(*values))


class Parameters:
    def __init__(
        self,
        evaluator: Evaluation,
        axes: Axes,
        is_scalar: Sequence[bool],
        rows: int,
        places: Integers | None,
    ) -> None:
        """The data have `rows` rows, of which `places` are the sample's, if not all in order."""
        self.graph = Graph()
        self.evaluator, self.is_scalar, self.rows, self.places = evaluator, is_scalar, rows, places
        self.equations = evaluator.specification.equations
        #: Derivatives are by `root @ b`. For covariates like a year and its square, these are
        #: orthonormal combinations, so that the Hessian loses no digits.
        self.root = np.eye(self.equations[-1].positions.stop)
        is_rotated = axes.is_nearly_collinear and len(axes.parameters) == len(self.root)
        designs: list[Floats | None] = []
        for equation, is_single in zip(self.equations, is_scalar, strict=True):
            design = equation.design
            if is_rotated and not is_single:
                design, self.root[equation.positions, equation.positions] = np.linalg.qr(design)
            designs.append(None if is_single else self._spread(design.T, 0.0))
        self.basis = Basis(designs)
        self.order = self._source(Source(lambda point: float(point.order), {}))

    def _source(self, source: Source) -> Node:
        node = Node(self.graph, source)
        node.is_smooth = bool(source.tangent)
        return node

    def _spread(self, values: Floats, elsewhere: float) -> Floats:
        if self.places is None:
            return values
        spread = np.full((*values.shape[:-1], self.rows), elsewhere)
        spread[..., self.places] = values
        return spread

    @cached_property
    def coefficients(self) -> list[Node]:
        inverse = np.linalg.inv(self.root)

        def coefficient(number: int, place: int) -> Node:
            span = self.equations[number].positions
            term = 1.0 if self.is_scalar[number] else inverse[place, span, None]
            return self._source(Source(lambda point: point.b[place], {number: term}))

        return [
            coefficient(number, place)
            for number, equation in enumerate(self.equations)
            for place in range(equation.positions.start, equation.positions.stop)
        ]

    @cached_property
    def indexes(self) -> list[Node]:
        """The equations' values. They are missing outside the sample, unless they are constants."""

        def index(number: int) -> Node:
            if self.is_scalar[number]:
                return self.coefficients[self.equations[number].positions.start]

            def read(point: Point) -> Floats:
                return self._spread(self.evaluator.indexes(point.b)[number], np.nan)

            return self._source(Source(read, {number: 1.0}, self.rows))

        return [index(number) for number in range(len(self.equations))]
