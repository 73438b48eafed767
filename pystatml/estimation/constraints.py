"""The constraints() option of estimators."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, conformability_error
from pystatml.estimation.coefficients import Layout
from pystatml.inference.constraints import Constraints
from pystatml.inference.estimates import Estimates
from pystatml.runtime.hypotheses import Restriction, restrictions
from pystatml.runtime.session import Session
from pystatml.syntax.numlist import parse_integers


def constraint_numbers(text: str) -> list[int]:
    return parse_integers(text.replace("-", "/"))


def constraints_from(
    session: Session,
    text: str,
    layout: Layout,
    aliases: dict[str, str],
    skips_foreign: bool = False,
) -> tuple[Constraints, Matrix | None]:
    """The constraints on the estimated parameters, and e(Cns), from a numlist or a matrix.

    `skips_foreign` leaves out those that name a coefficient which the model lacks.
    """
    names = tuple(layout.names)
    return imposed(session, constraint_rows(session, text, names, aliases, skips_foreign), layout)


def imposed(
    session: Session, rows: Sequence[Restriction], layout: Layout
) -> tuple[Constraints, Matrix | None]:
    """As `constraints_from`, for a command that builds the rows itself."""
    names = tuple(layout.names)
    table = np.array([[*row.weights, row.value] for row in rows]).reshape(-1, len(names) + 1)
    constraints = Constraints(table[:, :-1] @ layout.expansion, table[:, -1])
    for index in constraints.redundant:
        session.out.line(f"note: constraint {rows[index].text(names)} is redundant.")
    table = np.delete(table, constraints.redundant, axis=0)
    return constraints, Matrix.of(table, None, [*names, Name("_Cns", "_r")]) if len(table) else None


def constraint_rows(
    session: Session,
    text: str,
    names: Sequence[Name],
    aliases: dict[str, str],
    skips_foreign: bool = False,
) -> list[Restriction]:
    if text in session.matrices:
        return _matrix_rows(session.matrices[text], names)
    model = Estimates({"b": Matrix.of(np.zeros(len(names)), None, names)})
    model.details.equation_aliases = aliases
    numbers = constraint_numbers(text)
    return [row for n in numbers for row in _numbered(session, model, n, skips_foreign)]


def _numbered(
    session: Session, model: Estimates, number: int, skips_foreign: bool
) -> list[Restriction]:
    """Stata would go on without a constraint that it cannot use; the fit is refused here."""
    if number not in session.constraints:
        raise StataError(412, f"constraint {number} not found", "Define it with constraint.")
    try:
        return restrictions(session, model, session.constraints[number])
    except StataError as error:
        if skips_foreign and error.rc in (111, 303):
            return []
        message = f"constraint number {number} caused error r({error.rc})"
        raise StataError(error.rc, message, "\n".join(error.explanation())) from None


def _matrix_rows(matrix: Matrix, names: Sequence[Name]) -> list[Restriction]:
    if matrix.shape[1] != len(names) + 1 or np.isnan(matrix.values).any():
        raise conformability_error(f"A constraint matrix needs {len(names) + 1} complete columns.")
    return [Restriction(row[:-1], float(row[-1])) for row in matrix.values]
