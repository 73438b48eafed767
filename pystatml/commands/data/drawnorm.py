"""drawnorm and corr2data: variables with given means and covariances."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pystatml.commands.files.paths import require_saved
from pystatml.data.dataset import Dataset
from pystatml.data.variable import Variable
from pystatml.errors import StataError, conformability_error, no_observations
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import count
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_matrix
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import parse_numlist, to_number
from pystatml.syntax.options import Options

_GRAMMAR = Grammar(
    "main",
    "N(integer:1..) Means() SDs() CORR() COV() CStorage({Full|Lower|Upper}) Double CLEAR "
    "SEED() FORCEPSD [cov|sds] [corr|cov]",
)
_FIRST_VERSION_WITH_RNORMAL = 11
_TOLERANCE = 1e-8


@declares(_GRAMMAR)
def drawnorm(session: Session, call: Call) -> None:
    """Create jointly normal variables, which are by default independent and standard.

    The means, standard deviations, correlations or covariances are given as the name of a matrix,
    or as a list of numbers. n() is the number of observations.

    Syntax:
        drawnorm newvars [, n(#) means(vector) sds(vector) corr(matrix) cov(matrix)
            cstorage(full|lower|upper) forcepsd double seed(#) clear]
    Example:
        drawnorm u v, n(1000) corr(1, .5 \\ .5, 1) clear
        correlate u v
    """
    _create(session, call.text, _drawn)


@declares(_GRAMMAR)
def corr2data(session: Session, call: Call) -> None:
    """Create variables whose sample means and covariances are exactly those given.

    The single values are not Stata's, so only what depends on those moments alone agrees with it.

    Syntax:
        corr2data newvars [, n(#) means(vector) sds(vector) corr(matrix) cov(matrix)
            cstorage(full|lower|upper) forcepsd double seed(#) clear]
    Example:
        corr2data u v, n(100) corr(1, .5 \\ .5, 1) clear
    """
    _create(session, call.text, _orthonormal)


def _create(
    session: Session, text: str, standard: Callable[[Session, Options, int], list[Floats]]
) -> None:
    """`standard` gives so many uncorrelated columns of mean zero and variance one."""
    parsed = _GRAMMAR.parse(text)
    options = parsed.options
    data = _prepared_data(session, options)
    new = variables.new_varlist(session, parsed.main)
    data.require_room(data.rows, 3 * len(new))
    root = _root(_covariance(session, options, len(new)), "forcepsd" in options)
    means = _vector(session, options, "means", len(new), 0)
    columns = standard(session, options, len(new))
    for (name, own_kind), weights, mean in zip(new, root, means, strict=True):
        values = sum(weight * column for weight, column in zip(weights, columns, strict=True))
        data.add(name, Variable.of(values + mean, own_kind or _kind(session, options)))
    session.out.line(f"(obs {count(data.rows)})")


def _kind(session: Session, options: Options) -> str:
    return "double" if "double" in options else session.settings.type


def _drawn(session: Session, options: Options, number: int) -> list[Floats]:
    if "seed" in options:
        session.set_seed(options.text("seed"))
    kind, rows = _kind(session, options), session.data.rows
    return [Variable.of(_normals(session, rows), kind).values for _ in range(number)]


def _orthonormal(session: Session, options: Options, number: int) -> list[Floats]:
    """From a generator of its own, so that the user's later draws stay as they would be."""
    if (rows := session.data.rows) <= number:
        raise StataError(2001, "insufficient observations", "It takes more rows than variables.")
    draws = np.random.default_rng(abs(options.integer("seed", 0))).normal(size=(rows, number))
    return list(np.linalg.qr(draws - draws.mean(axis=0))[0].T * np.sqrt(rows - 1))


def _prepared_data(session: Session, options: Options) -> Dataset:
    rows = options.integer("n", session.data.rows)
    if not rows:
        raise no_observations("Give the number of observations in n().")
    if rows != session.data.rows or "clear" in options:
        require_saved(session, options)
        session.data = Dataset(rows)
    return session.data


def _normals(session: Session, rows: int) -> Floats:
    if session.frame.version < _FIRST_VERSION_WITH_RNORMAL:
        return normal.quantile(session.random.uniforms(rows))
    return session.random.normals(rows)


def _numbers(session: Session, options: Options, name: str) -> Floats:
    text = options.required(name)
    if all(to_number(word) is not None for word in text.split()):
        values = np.array(parse_numlist(text))
    else:
        values = evaluate_matrix(session, f"({text})").values.ravel()
    if np.isnan(values).any():
        raise StataError(504, f"{name}() has missing values")
    return values


def _vector(session: Session, options: Options, name: str, size: int, default: float) -> Floats:
    values = _numbers(session, options, name) if name in options else np.full(size, default)
    if len(values) != size:
        raise conformability_error(f"{name}() needs {size} numbers, one for each variable.")
    return values


def _covariance(session: Session, options: Options, size: int) -> Floats:
    name, sds = options.one_of("corr cov"), _vector(session, options, "sds", size, 1)
    if np.any(sds < 0):
        raise StataError(198, "sds() must not be negative")
    matrix = _square(_numbers(session, options, name), options, size) if name else np.eye(size)
    if not np.allclose(matrix, matrix.T, rtol=_TOLERANCE, atol=0):
        raise StataError(505, f"{name}() is not symmetric")
    if name == "corr" and not np.allclose(np.diag(matrix), 1):
        raise StataError(198, "diagonal elements of corr() should be 1", "See the option cov().")
    return matrix * np.outer(sds, sds)


def _square(values: Floats, options: Options, size: int) -> Floats:
    storage = options.keyword("cstorage", "full")
    needed = size * size if storage == "full" else size * (size + 1) // 2
    if len(values) != needed:
        raise conformability_error(f"The matrix needs {needed} numbers for {size} variables.")
    if storage == "full":
        return values.reshape(size, size)
    matrix = np.empty((size, size))
    rows, columns = np.tril_indices(size) if storage == "lower" else np.triu_indices(size)
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix


def _root(covariance: Floats, force: bool) -> Floats:
    """The Cholesky factor, or where there is none, a root from the eigenvectors."""
    try:
        return np.linalg.cholesky(covariance).astype(np.float64)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
    if values[0] < -_TOLERANCE * abs(values[-1]) and not force:
        raise StataError(506, "matrix not positive (semi)definite", "See the option forcepsd.")
    return vectors * np.sqrt(np.maximum(values, 0))
