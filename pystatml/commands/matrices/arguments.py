"""Finds and checks the matrices that commands are given."""

from __future__ import annotations

import numpy as np

from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime.expressions import evaluate_matrix
from pystatml.runtime.session import Session

_SYMMETRY_TOLERANCE = 1e-8


def taken_matrix(session: Session, text: str, keep: bool) -> Matrix:
    """The value of a matrix expression. A matrix given by its name alone is moved, unless kept."""
    value = evaluate_matrix(session, text)
    if not keep:
        session.matrices.pop(text, None)
    return value


def require_complete(matrix: Matrix) -> None:
    if np.isnan(matrix.values).any():
        raise StataError(504, "matrix has missing values")


def is_symmetric(matrix: Matrix, tolerance: float = _SYMMETRY_TOLERANCE) -> bool:
    """Allowing for rounding, on the scale of the diagonal."""
    values = matrix.values
    if len(matrix.rows) != len(matrix.cols):
        return False
    scale = np.sqrt(np.abs(np.nan_to_num(np.diag(values))))
    is_close = np.abs(values - values.T) <= tolerance * np.outer(scale, scale)
    return bool(np.all(is_close | (np.isnan(values) & np.isnan(values.T))))


def require_symmetric(matrix: Matrix) -> None:
    if not is_symmetric(matrix):
        raise StataError(505, "matrix not symmetric")


def sides(text: str, usage: str) -> tuple[list[str], str]:
    """The words before the equals sign, as many as in `usage`, and the text after it."""
    left, equals, right = text.partition("=")
    if not equals or len(left.split()) != len(usage.partition("=")[0].split()) - 1:
        raise invalid_syntax(f"Write matrix {usage}.")
    return left.split(), right.strip()
