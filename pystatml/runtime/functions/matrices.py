"""Functions of matrices, and functions that make them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data.matrix import Matrix, Name, equations, require_room
from pystatml.errors import StataError, conformability_error, unsupported
from pystatml.numerics.arrays import Floats
from pystatml.runtime.functions import function
from pystatml.runtime.matrix_elements import element, position_of

if TYPE_CHECKING:
    from pystatml.runtime.expressions.scope import Scope

# Products such as A*V*A' are symmetric only up to rounding.
_ASYMMETRY = 1e-10
# A pivot that has shrunk to this share of its first value is taken for zero.
_SINGULAR = 1e-13

function("el", "m a a", keeps_missing=True)(element)
function("rowsof", "m")(lambda matrix: len(matrix.rows))
function("colsof", "m")(lambda matrix: len(matrix.cols))
function("rownumb", "m s", rowwise=True)(lambda matrix, name: position_of(matrix.rows, name))
function("colnumb", "m s", rowwise=True)(lambda matrix, name: position_of(matrix.cols, name))
function("roweqnumb", "m s", rowwise=True)(lambda matrix, eq: _equation_number(matrix.rows, eq))
function("coleqnumb", "m s", rowwise=True)(lambda matrix, eq: _equation_number(matrix.cols, eq))
function("matmissing", "m")(lambda matrix: np.isnan(matrix.values).any())
function("trace", "m")(lambda matrix: np.trace(_square(matrix)))
function("diag0cnt", "m")(lambda matrix: np.sum(np.diag(_square(matrix)) == 0))
function("det", "m")(lambda matrix: np.linalg.det(_complete(_square(matrix))))


def _equation_number(names: Sequence[Name], eq: str) -> float:
    known = equations(names)
    return known.index(eq) + 1 if eq in known else np.nan


def _square(matrix: Matrix) -> Floats:
    if len(matrix.rows) != len(matrix.cols):
        raise conformability_error("The matrix is not square.")
    return matrix.values


def _complete(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise StataError(504, "matrix has missing values")
    return values


def _symmetric(matrix: Matrix) -> Floats:
    values = _complete(_square(matrix))
    if not is_symmetric(matrix):
        raise StataError(505, "matrix not symmetric")
    return values


def _same_shape(first: Matrix, second: Matrix) -> tuple[Floats, Floats]:
    if first.shape != second.shape:
        raise conformability_error("The matrices differ in size.")
    return first.values, second.values


def _shape(rows: float, columns: float) -> tuple[int, int]:
    if not (rows >= 1 and columns >= 1):
        raise StataError(198, "invalid matrix size", "A matrix has at least one row and column.")
    require_room(rows, columns)
    return int(rows), int(columns)


@function("issymmetric issym", "m")
def is_symmetric(matrix: Matrix) -> bool:
    values = matrix.values
    if matrix.is_symmetric or len(matrix.rows) != len(matrix.cols):
        return matrix.is_symmetric
    scales = np.sqrt(abs(np.diag(values)))
    allowed = _ASYMMETRY * (np.outer(scales, scales) + abs(values))
    return bool(np.all(abs(values - values.T) <= allowed))


@function("mreldif", "m m")
def largest_relative_difference(first: Matrix, second: Matrix) -> float:
    x, y = _same_shape(first, second)
    return float(np.where(np.isnan(x) & np.isnan(y), 0, abs(x - y) / (abs(y) + 1)).max())


@function("I", "n", gives_matrix=True)
def identity(size: float) -> Matrix:
    return Matrix.of(np.eye(*_shape(size, size)))


@function("J", "n n n", gives_matrix=True)
def constant(rows: float, columns: float, value: float) -> Matrix:
    return Matrix.of(np.full(_shape(rows, columns), value))


@function("matuniform", "n n", scoped=True, gives_matrix=True)
def uniform_matrix(scope: Scope, rows: float, columns: float) -> Matrix:
    height, width = _shape(rows, columns)
    return Matrix.of(scope.session.random.uniforms(height * width).reshape(height, width))


@function("get", "s", scoped=True, gives_matrix=True)
def system_matrix(scope: Scope, name: str) -> Matrix:
    if name == "Rr":
        return _last_restrictions(scope)
    stored = {"_b": "b", "VCE": "V", "Cns": "Cns"}.get(name)
    if stored is None:
        raise unsupported(f"get({name})", "get() takes _b, VCE, Cns or Rr.")
    matrix = scope.session.e.results.get(stored)
    if not isinstance(matrix, Matrix):
        raise StataError(301, "last estimates not found")
    return matrix


def _last_restrictions(scope: Scope) -> Matrix:
    if scope.session.last_test is None:
        raise StataError(302, "last test not found")
    return scope.session.last_test


@function("cholesky", "m", gives_matrix=True)
def cholesky(matrix: Matrix) -> Matrix:
    try:
        return matrix.with_values(np.asarray(np.linalg.cholesky(_symmetric(matrix)), np.float64))
    except np.linalg.LinAlgError:
        raise StataError(506, "matrix not positive definite") from None


@function("inv", "m", gives_matrix=True)
def inverse(matrix: Matrix) -> Matrix:
    try:
        values = np.asarray(np.linalg.inv(_complete(_square(matrix))), np.float64)
    except np.linalg.LinAlgError:
        hint = "The matrix is singular; invsym() gives a generalized inverse."
        raise StataError(504, "matrix has missing values", hint) from None
    if matrix.is_symmetric:
        values = (values + values.T) / 2
    return Matrix(_complete(values), matrix.cols, matrix.rows)


@function("invsym syminv", "m", gives_matrix=True)
def symmetric_inverse(matrix: Matrix) -> Matrix:
    return Matrix(swept_inverse(_symmetric(matrix)), matrix.cols, matrix.rows)


def swept_inverse(symmetric: Floats, first: Sequence[int] = ()) -> Floats:
    """Sweeps on `first`, then on the largest pivot left. Rows with no positive one become zeros."""
    work = symmetric.copy()
    least_pivots = _SINGULAR * abs(np.diag(work))
    swept = np.zeros(len(work), dtype=bool)
    while (usable := ~swept & (np.diag(work) > least_pivots)).any():
        largest = int(np.where(usable, np.diag(work), 0).argmax())
        pivot = next((place for place in first if usable[place]), largest)
        _sweep(work, pivot)
        swept[pivot] = True
    return np.where(np.outer(swept, swept), 0.0 - (work + work.T) / 2, 0.0)


def _sweep(work: Floats, place: int) -> None:
    """The symmetric sweep, in place: sweeping every row gives minus the inverse."""
    pivot, column = work[place, place], work[:, place].copy()
    work -= np.outer(column, column / pivot)
    work[place, :] = work[:, place] = column / pivot
    work[place, place] = -1 / pivot


@function("sweep", "m n", gives_matrix=True)
def sweep(matrix: Matrix, row: float) -> Matrix:
    work = _complete(_square(matrix)).copy()
    if not 1 <= row <= len(work):
        raise conformability_error("The matrix has no such row.")
    place = int(row) - 1
    pivot, across, down = work[place, place], work[place].copy(), work[:, place].copy()
    work -= np.outer(down, across / pivot)
    work[place, :], work[:, place], work[place, place] = across / pivot, -down / pivot, 1 / pivot
    rows, cols = list(matrix.rows), list(matrix.cols)
    rows[place], cols[place] = cols[place], rows[place]
    return Matrix(_complete(work), tuple(rows), tuple(cols))


@function("diag", "m", gives_matrix=True)
def diagonal_matrix(vector: Matrix) -> Matrix:
    if 1 not in vector.shape:
        raise conformability_error("diag() takes a row or a column.")
    names = vector.cols if len(vector.rows) == 1 else vector.rows
    require_room(len(names), len(names))
    return Matrix(np.diag(vector.values.ravel()), names, names)


@function("vecdiag", "m", gives_matrix=True)
def diagonal(matrix: Matrix) -> Matrix:
    return Matrix.of(np.diag(_square(matrix)), cols=matrix.cols)


@function("vec", "m", gives_matrix=True)
def stacked(matrix: Matrix) -> Matrix:
    names = [Name(column.name, row.name) for column in matrix.cols for row in matrix.rows]
    return Matrix.of(matrix.values.T.reshape(-1, 1), names)


@function("vech", "m", gives_matrix=True)
def stacked_triangle(matrix: Matrix) -> Matrix:
    columns, rows = np.triu_indices(len(_square(matrix)))
    return stacked(matrix).select((columns * len(matrix.rows) + rows).tolist(), [0])


@function("corr", "m", gives_matrix=True)
def correlations(matrix: Matrix) -> Matrix:
    values = _symmetric(matrix)
    if np.any(np.diag(values) <= 0):
        raise StataError(508, "matrix has zero or negative values on diagonal")
    deviations = np.sqrt(np.diag(values))
    scaled = values / np.outer(deviations, deviations)
    np.fill_diagonal(scaled, 1.0)
    return matrix.with_values(scaled)


@function("hadamard", "m m", gives_matrix=True)
def elementwise_product(first: Matrix, second: Matrix) -> Matrix:
    x, y = _same_shape(first, second)
    return first.with_values(np.where(np.isfinite(x * y), x * y, np.nan))
