"""estat covariance and estat correlation after ivprobit."""

from __future__ import annotations

import numpy as np

from pystatml.data.matrix import Matrix
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates
from pystatml.models.binary_densities import ErrorSystem
from pystatml.numerics.arrays import Floats
from pystatml.output.ruled import lower_triangle
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import OnlyOptions, declares

_MATRIX = OnlyOptions("FORmat()")


@declares(_MATRIX)
def estat_covariance(session: Session, option_text: str) -> None:
    """The covariance matrix of the errors of all the equations."""
    errors = _errors(session.e)
    sigmas = np.append(1, errors.sigmas)
    _show(session, option_text, "cov", errors.correlations * np.outer(sigmas, sigmas), "%9.0g")


@declares(_MATRIX)
def estat_correlation(session: Session, option_text: str) -> None:
    """The correlation matrix of the errors of all the equations."""
    _show(session, option_text, "corr", _errors(session.e).correlations, "%9.4f")


def _errors(e: Estimates) -> ErrorSystem:
    if e.macro("method") != "ml":
        raise StataError(321, "not valid after twostep", "Fit by maximum likelihood.")
    return ErrorSystem(e.b[e.details.parameter_blocks[0][0] :], int(e.scalar("endog_ct")))


def _show(session: Session, option_text: str, result: str, values: Floats, format: str) -> None:
    e, format = session.e, _MATRIX.parse(option_text).text("format", format)
    names = [f"e.{name}" for name in (e.macro("depvar"), *e.macro("instd").split())]
    matrix = Matrix.of(values, names, names)
    session.out.lines(["", *lower_triangle(matrix, "", format, session.out.linesize)])
    session.r = {result: matrix}
