"""Results that are derived from a fit: expressions in its coefficients, and their posting."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pystatml.data.matrix import Matrix, Name
from pystatml.errors import type_mismatch
from pystatml.inference.delta import Derived
from pystatml.inference.estimates import Estimates, Results
from pystatml.numerics.arrays import Floats
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.session import Session
from pystatml.syntax.trees import Coefficient


class TrialScope(Scope):
    """A scope in which _b[] reads `b`, which the caller may set to any trial values."""

    def __init__(self, session: Session, e: Estimates, row: int | None = None) -> None:
        super().__init__(session, row=row)
        self.e = e
        self.b = e.b
        self._positions: dict[Coefficient, int] = {}

    def coefficient(self, node: Coefficient) -> float:
        if node not in self._positions:
            self._positions[node] = self.e.position(node.eq, node.name)
        values = self.b if node.kind == "b" else self.e.standard_errors
        return float(values[self._positions[node]])


def function_of_coefficients(
    session: Session, e: Estimates, expressions: Sequence[str]
) -> Callable[[Floats], Floats]:
    """The expressions' values at any b."""
    scope, codes = TrialScope(session, e, row=0), [compiled(text) for text in expressions]

    def values(b: Floats) -> Floats:
        scope.b = b
        found = [code.value(scope) for code in codes]
        if any(isinstance(value, str) for value in found):
            raise type_mismatch("The expression is a string, where a number is needed.")
        return np.array(found, dtype=np.float64)

    return values


def derived_estimates(
    source: Estimates, command: str, names: Sequence[Name | str], derived: Derived
) -> Estimates:
    """A value that `Report` can print and `publish` can store. It has the source's sample."""
    e = Estimates(sample_ids=source.sample_ids)
    e.update(
        N=source.results.get("N"), cmd=command, properties="b V",
        b=Matrix.of(derived.b, ["y1"], names), V=Matrix.of(derived.V, names, names),
    )  # fmt: skip
    return e


def publish(session: Session, e: Estimates, post: bool) -> None:
    """Add the results to the r() that printing left; with `post`, make them the current fit."""
    labels = ("cmd", "properties", "depvar")
    results: Results = {name: value for name, value in e.results.items() if name not in labels}
    session.r = session.r | results
    if post:
        session.post(e)
