"""The variables, scalars and matrices that depend on the parameters, during a recording.

Each is an ordinary value that also knows its node. So the interpreter drops, renames, preserves and
returns them as it does any other, and needs to know nothing of the record.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pystatml.autodiff.across_rows import gathered
from pystatml.autodiff.graph import Node
from pystatml.data.matrix import Matrix
from pystatml.data.variable import Variable
from pystatml.numerics.arrays import Integers, Mask

#: A matrix of nodes, each a number.
Cells: TypeAlias = NDArray[Any]


class TrackedNumber(float):
    node: Node


class TrackedVariable(Variable):
    __slots__ = ("node",)
    node: Node

    def described(self, **changes: str) -> Variable:
        return tracked_variable(super().described(**changes), self.node)

    def take(self, rows: Integers | Mask) -> Variable:
        count = len(self.values)
        node = gathered(self.node, np.arange(count)[rows], count)
        return tracked_variable(super().take(rows), node)


@dataclass(frozen=True, eq=False)
class TrackedMatrix(Matrix):
    cells: Cells


def is_tracked(value: object) -> bool:
    return isinstance(value, TrackedNumber | TrackedVariable | TrackedMatrix)


def tracked_number(value: float, node: Node) -> float:
    if node.constant is not None:
        return float(value)
    number = TrackedNumber(value)
    number.node = node
    return number


def tracked_variable(plain: Variable, node: Node) -> Variable:
    if node.constant is not None:
        return plain.with_values(plain.values)
    variable = TrackedVariable(
        plain.values, plain.kind, plain.format, plain.label, plain.value_label
    )
    variable.node = node
    return variable


def tracked_matrix(plain: Matrix, cells: Cells) -> Matrix:
    if all(cell.constant is not None for cell in cells.flat):
        return plain.with_values(plain.values)
    return TrackedMatrix(plain.values, plain.rows, plain.cols, cells)
