"""matrix symeigen, eigenvalues and svd."""

from __future__ import annotations

import numpy as np

from pystatml.commands.matrices.arguments import require_complete, require_symmetric, sides
from pystatml.data.matrix import Matrix, numbered
from pystatml.errors import conformability_error
from pystatml.numerics.arrays import Floats
from pystatml.runtime.session import Session
from pystatml.runtime.stored_results import existing_matrix


def symeigen(session: Session, text: str) -> None:
    (vectors_name, values_name), matrix = _operands(session, text, "symeigen X v = A")
    require_symmetric(matrix)
    values, vectors = np.linalg.eigh(matrix.values)
    names = numbered("e", len(values))
    vectors = vectors[:, ::-1]
    session.set_matrix(vectors_name, Matrix(vectors * _signs(vectors), matrix.rows, names))
    session.set_matrix(values_name, Matrix.of(values[::-1], cols=names))


def eigenvalues(session: Session, text: str) -> None:
    (real_name, imaginary_name), matrix = _operands(session, text, "eigenvalues re im = A")
    if len(matrix.rows) != len(matrix.cols):
        raise conformability_error("The matrix must be square.")
    values = np.linalg.eigvals(matrix.values)
    values = values[np.argsort(-np.abs(values), kind="stable")]
    session.set_matrix(real_name, Matrix.of(values.real, ["real"]))
    session.set_matrix(imaginary_name, Matrix.of(values.imag, ["complex"]))


def svd(session: Session, text: str) -> None:
    (left_name, values_name, right_name), matrix = _operands(session, text, "svd U w V = A")
    if len(matrix.rows) < len(matrix.cols):
        raise conformability_error("The matrix must have at least as many rows as columns.")
    left, values, right = np.linalg.svd(matrix.values, full_matrices=False)
    signs = _signs(right.T)
    session.set_matrix(left_name, Matrix.of(left * signs, matrix.rows))
    session.set_matrix(values_name, Matrix.of(values))
    session.set_matrix(right_name, Matrix.of(right.T * signs, matrix.cols))


def _operands(session: Session, text: str, usage: str) -> tuple[list[str], Matrix]:
    names, source = sides(text, usage)
    matrix = existing_matrix(session, source)
    require_complete(matrix)
    return names, matrix


def _signs(vectors: Floats) -> Floats:
    """A vector's sign is arbitrary; each is made to sum to a positive number on any machine."""
    sums = vectors.sum(axis=0)
    largest = vectors[np.abs(vectors).round(10).argmax(axis=0), np.arange(vectors.shape[1])]
    return np.sign(np.where(np.abs(sums) > 1e-10, sums, largest))
