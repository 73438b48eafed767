"""Inverses, solvers and decompositions. As in Mata, what cannot be computed is missing."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from pystatml.data.missing import MISSING
from pystatml.mata.errors import MataError, lacking
from pystatml.mata.library.registry import (
    BUILTINS,
    as_value,
    builtin,
    reals,
    square,
    with_twin_in_place,
)
from pystatml.mata.library.shapes import symmetric_from_lower
from pystatml.mata.values import Cell
from pystatml.numerics.arrays import Floats
from pystatml.runtime.functions.matrices import swept_inverse

_EPSILON = float(np.finfo(float).eps)
# Mata's solvers call a matrix singular if a pivot is below this share of the mean pivot.
_SINGULAR = 1e-13


def _or_missing(shape: tuple[int, ...], compute: Callable[..., Floats], *given: Floats) -> Floats:
    if any(np.isnan(matrix).any() for matrix in given):
        return np.full(shape, MISSING)
    try:
        return compute(*given) if all(shape) else np.empty(shape)
    except np.linalg.LinAlgError:
        return np.full(shape, MISSING)


def _require_pivots(pivots: Floats, tolerance: float) -> None:
    """A positive tolerance multiplies the usual one, and a negative one takes its place."""
    sizes, tolerance = np.abs(pivots), 1.0 if tolerance != tolerance else tolerance
    if np.any(sizes <= (tolerance * _SINGULAR * sizes.mean() if tolerance > 0 else -tolerance)):
        raise np.linalg.LinAlgError


def _solver(solve: Callable[[Floats, Floats, float], Floats]) -> Callable[..., Floats]:
    def solution(a: Floats, b: Floats, tolerance: float = 1.0) -> Floats:
        if len(a) != len(b):
            raise MataError(3200)
        return _or_missing((a.shape[1], b.shape[1]), lambda a, b: solve(a, b, tolerance), a, b)

    return solution


@with_twin_in_place("invsym", "Q v?")
def symmetric_inverse(a: Floats, first: Iterable[float] = ()) -> Floats:
    """The columns listed in `first` are the last to be dropped."""
    order = [int(place) - 1 for place in first]
    if not all(0 <= place < len(a) for place in order):
        raise MataError(3300)
    return _or_missing(a.shape, lambda a: swept_inverse(symmetric_from_lower(a), order), a)


@with_twin_in_place("cholesky", "Q")
def cholesky(a: Floats) -> Floats:
    return _or_missing(a.shape, np.linalg.cholesky, symmetric_from_lower(a))


@builtin("cholsolve", "Q R n?")
@_solver
def solve_by_cholesky(a: Floats, b: Floats, tolerance: float) -> Floats:
    root = np.linalg.cholesky(a)
    _require_pivots(np.diag(root), tolerance)
    return np.linalg.solve(root.T, np.linalg.solve(root, b))


@with_twin_in_place("cholinv", "Q n?")
def inverse_by_cholesky(a: Floats, tolerance: float = 1.0) -> Floats:
    return symmetric_from_lower(solve_by_cholesky(a, np.eye(len(a)), tolerance))


@builtin("lusolve", "Q R n?")
@_solver
def solve_by_elimination(a: Floats, b: Floats, tolerance: float) -> Floats:
    from scipy.linalg.lapack import dgesv

    factors, _, solution, _ = dgesv(a, b)
    _require_pivots(np.diag(factors), tolerance)
    return solution


@builtin("qrsolve", "R R")
@_solver
def solve_by_rotation(a: Floats, b: Floats, tolerance: float) -> Floats:
    """Least squares. The rows of the columns that others explain are zero."""
    from scipy.linalg import qr

    q, r, order = qr(a, mode="economic", pivoting=True)
    pivots = np.abs(np.diag(r))
    rank = np.count_nonzero(pivots > _SINGULAR * pivots.mean())
    solution = np.zeros((a.shape[1], b.shape[1]))
    solution[order[:rank]] = np.linalg.solve(r[:rank, :rank], q[:, :rank].T @ b)
    return solution


def _triangular(cut: Callable[[Floats], Floats]) -> Callable[..., Floats]:
    return _solver(lambda a, b, tolerance: solve_by_elimination(cut(a), b, tolerance))


builtin("solvelower", "Q R n?")(_triangular(np.tril))
builtin("solveupper", "Q R n?")(_triangular(np.triu))
with_twin_in_place("luinv", "Q n?")(lambda a, *tol: solve_by_elimination(a, np.eye(len(a)), *tol))
with_twin_in_place("qrinv", "R")(lambda a: solve_by_rotation(a, np.eye(len(a))))


@with_twin_in_place("pinv", "R")
def pseudoinverse(a: Floats) -> Floats:
    return _or_missing(a.T.shape, lambda a: np.linalg.pinv(a, _EPSILON * max(a.shape)), a)


builtin("svsolve", "R R")(_solver(lambda a, b, tolerance: pseudoinverse(a) @ b))


@builtin("svdsv", "R")
def singular_values(a: Floats) -> Floats:
    return _or_missing((min(a.shape), 1), lambda a: np.linalg.svd(a, compute_uv=False)[:, None], a)


@builtin("svd", "R & & &")
def singular_decomposition(a: Floats, left: Cell, values: Cell, right: Cell) -> None:
    if len(a) < a.shape[1]:
        raise MataError(3200)
    u, s, vt = np.linalg.svd(a, full_matrices=False)
    left.value, values.value, right.value = as_value(u), as_value(s[:, None]), as_value(vt)


@builtin("fullsvd", "R & & &")
def full_singular_decomposition(a: Floats, left: Cell, values: Cell, right: Cell) -> None:
    u, s, vt = np.linalg.svd(a)
    left.value, values.value, right.value = as_value(u), as_value(s[:, None]), as_value(vt)


def _solve_in_place(name: str, a: Floats, b: Cell, *tolerance: float) -> None:
    b.value = as_value(BUILTINS[name].implementation(a, reals(b.value), *tolerance))


for _name in ("cholsolve", "lusolve", "solvelower", "solveupper"):
    builtin(f"_{_name}", "Q & n?")(partial(_solve_in_place, _name))


@builtin("qrd", "R & &")
def rotation(a: Floats, orthogonal: Cell, triangle: Cell) -> None:
    orthogonal.value, triangle.value = map(as_value, np.linalg.qr(a, "complete"))


@builtin("rank", "R n?")
def rank(a: Floats, tolerance: float = 1.0) -> float:
    values = singular_values(a)
    least = tolerance * _EPSILON * len(a) * values.max(initial=0) if tolerance > 0 else -tolerance
    return MISSING if np.isnan(values).any() else float(np.sum(values > least))


builtin("det", "Q")(lambda a: MISSING if np.isnan(a).any() else np.linalg.det(a))
builtin("dettriangular", "Q")(lambda a: np.prod(np.diag(a)))


@builtin("trace", "R R? n?")
def trace(a: Floats, b: Floats | None = None, is_transposed: float = 0) -> float:
    if b is None:
        return np.trace(square(a))
    a = a if is_transposed else a.T
    if a.shape != b.shape:
        raise MataError(3200)
    return float(np.sum(a * b))


@builtin("norm", "R n?")
def norm(a: Floats, power: float = 2) -> float:
    if np.isnan(a).any() or not a.size:
        return MISSING if a.size else 0.0
    order = np.inf if power != power else power
    return float(
        np.linalg.norm(a.ravel(), order) if 1 in a.shape else np.linalg.norm(a, order or "fro")
    )


@builtin("cond", "R n?")
def condition_number(a: Floats, power: float = 2) -> float:
    return norm(a, power) * norm(pseudoinverse(a), power) if rank(a) == min(a.shape) else MISSING


def _eigensystem(a: Floats) -> tuple[Floats, Floats]:
    """The largest value comes first."""
    if np.isnan(a).any():
        return np.full(a.shape, MISSING), np.full((1, len(a)), MISSING)
    values, vectors = np.linalg.eigh(a)
    return vectors[:, ::-1], values[None, ::-1]


builtin("symeigenvalues", "Q")(lambda a: _eigensystem(a)[1])


@builtin("symeigensystem _symeigensystem", "Q & &")
def eigensystem(a: Floats, vectors: Cell, values: Cell) -> None:
    vectors.value, values.value = (as_value(part.copy()) for part in _eigensystem(a))


def _general_eigensystem(a: Floats) -> tuple[Floats, Floats]:
    """The value that is largest in size comes first."""
    if np.isnan(a).any():
        return _eigensystem(a)
    values, vectors = np.linalg.eig(a)
    if np.abs(values.imag).max(initial=0) > _SINGULAR * np.abs(values).max(initial=0):
        raise lacking("arithmetic with complex numbers", "This matrix has complex eigenvalues.")
    order = np.argsort(-np.abs(values), kind="stable")
    return vectors.real[:, order], values.real[None, order]


builtin("eigenvalues _eigenvalues", "Q")(lambda a: _general_eigensystem(a)[1])


@builtin("eigensystem _eigensystem", "Q & &")
def general_eigensystem(a: Floats, vectors: Cell, values: Cell) -> None:
    vectors.value, values.value = map(as_value, _general_eigensystem(a))


def _of_eigenvalues(a: Floats, function: Callable[[Floats], Floats]) -> Floats:
    vectors, values = _eigensystem(a)
    return symmetric_from_lower((vectors * function(values)) @ vectors.T)


with_twin_in_place("matpowersym", "Q n")(lambda a, p: _of_eigenvalues(a, lambda x: x**p))
with_twin_in_place("matexpsym", "Q")(lambda a: _of_eigenvalues(a, np.exp))
with_twin_in_place("matlogsym", "Q")(lambda a: _of_eigenvalues(a, np.log))


@builtin("convolve", "v R")
def convolution(response: Floats, signal: Floats) -> Floats:
    if not len(response) % 2 or 1 not in signal.shape:
        raise MataError(3200)
    full = np.convolve(response, signal.ravel())[None].astype(np.float64)
    return full.T if len(signal) > 1 else full
