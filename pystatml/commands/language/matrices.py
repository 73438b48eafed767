"""The matrix command."""

from __future__ import annotations

from pystatml.errors import invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_matrix
from pystatml.runtime.session import Session
from pystatml.syntax import scan


def matrix(session: Session, call: Call) -> None:
    """Define matrices.

    Syntax:
        matrix name = matrix_expression
    Example:
        matrix R = (1, .5 \\ .5, 1)
    """
    name, expression = scan.partition(call.text, "=")
    if expression is None:
        raise invalid_syntax("Write matrix NAME = EXPRESSION.")
    session.set_matrix(name, evaluate_matrix(session, expression))
