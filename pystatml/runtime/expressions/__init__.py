"""Evaluates expressions. Each is parsed and compiled to closures once, and then reused."""

from pystatml.runtime.expressions.expression import (
    Expression,
    compiled,
    evaluate,
    evaluate_matrix,
    evaluate_number,
    is_true,
)
from pystatml.runtime.expressions.scope import Scope

__all__ = [
    "Expression",
    "Scope",
    "compiled",
    "evaluate",
    "evaluate_matrix",
    "evaluate_number",
    "is_true",
]
