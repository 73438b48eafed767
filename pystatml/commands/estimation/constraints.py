"""The constraint command, and the constraints() option of estimators."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

import numpy as np

from pystatml.commands.estimation.coefficients import Layout
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, conformability_error, invalid_syntax
from pystatml.inference.constraints import Constraints
from pystatml.inference.estimates import Estimates
from pystatml.runtime.call import Call
from pystatml.runtime.hypotheses import Restriction, restrictions
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.numlist import parse_integers


def constraint(session: Session, call: Call) -> None:
    """Define linear constraints, for the constraints() option of an estimator.

    Syntax:
        constraint [define] # {exp = exp | coefficients | [eq1 = eq2][: varlist]}
        constraint {dir|list|drop} [numlist|_all]
        constraint get #
        constraint free
    Example:
        constraint 1 [2]age = [3]age
    """
    word, rest = scan.first_word(call.text)
    subcommand = abbreviations.expand(word, "DEfine DIr List drop get free")
    defined = session.constraints
    if subcommand in (None, "define"):
        number, text = scan.first_word(rest) if subcommand else (word, rest)
        if not number.isdecimal() or not 1 <= int(number) <= 1999 or not text:
            raise invalid_syntax("Write constraint NUMBER STATEMENT, with a number from 1 to 1999.")
        defined[int(number)] = text
    elif subcommand == "free":
        session.r = {"free": float(next(n for n in count(1) if n not in defined))}
    elif subcommand == "get":
        text = defined.get(int(rest), "") if rest.isdecimal() else ""
        session.r = {"defined": float(bool(text)), "contents": text}
    else:
        numbers = sorted(defined) if rest in ("", "_all") else _numbers(rest)
        for known in filter(defined.__contains__, numbers):
            if subcommand == "drop":
                del defined[known]
            else:
                session.out.line(f"{known:6}:  {defined[known]}")


def _numbers(text: str) -> list[int]:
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
    if text in session.matrices:
        rows = _matrix_rows(session.matrices[text], names)
    else:
        model = Estimates({"b": Matrix.of(np.zeros(len(names)), None, names)})
        model.hidden["equation_aliases"] = aliases
        rows = [
            row
            for number in _numbers(text)
            for row in _numbered(session, model, number, skips_foreign)
        ]
    table = np.array([[*row.weights, row.value] for row in rows]).reshape(-1, len(names) + 1)
    constraints = Constraints(table[:, :-1] @ layout.expansion, table[:, -1])
    for index in constraints.redundant:
        session.out.line(f"note: constraint {rows[index].text(names)} is redundant.")
    table = np.delete(table, constraints.redundant, axis=0)
    return constraints, Matrix.of(table, None, [*names, Name("_Cns", "_r")]) if len(table) else None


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
