"""The commands that evaluators call: mleval, and the sums over the estimation sample."""

from __future__ import annotations

import numpy as np

from pystatml.commands.ml.equations import Equation
from pystatml.commands.ml.state import State
from pystatml.commands.ml.workspace import BesideModel, Workspace
from pystatml.data.groups import level_codes
from pystatml.data.matrix import Matrix, Name
from pystatml.data.variable import Variable
from pystatml.errors import StataError, conformability_error, invalid_syntax, type_mismatch
from pystatml.inference.variance import totals_by
from pystatml.numerics.arrays import Floats
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.session import Session
from pystatml.runtime.stored_results import existing_matrix
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed

EVAL = Grammar("main =", "Eq() Scalar")
SUM = Grammar("main = if", "NOWeight")
_MATRIX_SUM = Grammar("main = if", "Eq()")
_BY_SUM = Grammar("main if", "Eq() by()")


@declares(EVAL)
def mleval(session: Session, call: Call) -> None:
    """In an evaluator, the value of one equation: a variable, or for a constant alone a scalar.

    Syntax:
        mleval newvar = vector [, eq(#)]
        mleval scalarname = vector, scalar [eq(#)]
    Example:
        program normal_d0
            args todo b lnf
            tempvar mean
            tempname lnsigma
            mleval `mean' = `b', eq(1)
            mleval `lnsigma' = `b', eq(2) scalar
            mlsum `lnf' = lnnormalden($ML_y1, `mean', exp(`lnsigma'))
        end
        ml model d0 normal_d0 (lwage = educ) /lnsigma, maximize
    """
    workspace, parsed = _workspace(session, call), EVAL.parse(call.text)
    (name,), model = _names(parsed, 1, "mleval NAME = VECTOR"), workspace.model
    equation = model.equation(parsed.options.text("eq", "1"))
    vector = existing_matrix(session, parsed.expression).values
    if vector.shape != (1, len(model.layout.names)):
        raise conformability_error(
            f"mleval takes the row of {len(model.layout.names)} coefficients."
        )
    coefficients = vector[0, equation.columns]
    if "scalar" not in parsed.options:
        session.data.add(name, Variable(workspace.spread(equation.index(coefficients)), "double"))
    elif equation.is_scalar:
        session.set_scalar(name, coefficients.item())
    else:
        hint = f"Equation {equation.name} is more than a constant, so its value is a variable."
        raise StataError(198, "option scalar not allowed", hint)


@declares(SUM)
def mlsum(session: Session, call: Call) -> None:
    """In an evaluator, a weighted sum over the sample. One missing term makes it missing.

    Syntax:
        mlsum scalarname = exp [if] [, noweight]
    Example:
        program logit_d0
            args todo b lnf
            tempvar xb
            mleval `xb' = `b'
            mlsum `lnf' = $ML_y1*`xb' - ln(1 + exp(`xb'))
        end
        ml model d0 logit_d0 (union = educ), maximize
    """
    workspace, parsed = _workspace(session, call), SUM.parse(call.text)
    (name,) = _names(parsed, 1, "mlsum SCALAR = EXPRESSION")
    terms = _terms(workspace, parsed.expression, parsed, "noweight" not in parsed.options)
    total = float(terms.sum())
    if not np.isfinite(total):
        total, workspace.missing_terms = np.nan, np.isnan(terms)
    session.set_scalar(name, total)


@declares(_MATRIX_SUM)
def mlvecsum(session: Session, call: Call) -> None:
    """In an evaluator, one equation's part of the gradient, from the derivative by its value.

    Syntax:
        mlvecsum lnf rowvector = exp [if] [, eq(#)]
    Example:
        program logit_d1
            args todo b lnf g
            tempvar xb
            mleval `xb' = `b'
            mlsum `lnf' = $ML_y1*`xb' - ln(1 + exp(`xb'))
            mlvecsum `lnf' `g' = $ML_y1 - invlogit(`xb'), eq(1)
        end
        ml model d1 logit_d1 (union = educ), maximize
    """
    workspace, parsed = _workspace(session, call), _MATRIX_SUM.parse(call.text)
    lnf, name = _names(parsed, 2, "mlvecsum LNF VECTOR = EXPRESSION")
    equation = workspace.model.equation(parsed.options.text("eq", "1"))
    sums = _terms(workspace, parsed.expression, parsed) @ equation.design.matrix
    _store(session, lnf, name, sums[None], None, equation)


@declares(_MATRIX_SUM)
def mlmatsum(session: Session, call: Call) -> None:
    """In an evaluator, one block of the Hessian, from the second derivative by two equations.

    Syntax:
        mlmatsum lnf matrix = exp [if] [, eq(#[,#])]
    Example:
        program logit_d2
            args todo b lnf g H
            tempvar xb
            mleval `xb' = `b'
            mlsum `lnf' = $ML_y1*`xb' - ln(1 + exp(`xb'))
            mlvecsum `lnf' `g' = $ML_y1 - invlogit(`xb'), eq(1)
            mlmatsum `lnf' `H' = -invlogit(`xb')*invlogit(-`xb'), eq(1,1)
        end
        ml model d2 logit_d2 (union = educ), maximize
    """
    workspace, parsed = _workspace(session, call), _MATRIX_SUM.parse(call.text)
    lnf, name = _names(parsed, 2, "mlmatsum LNF MATRIX = EXPRESSION")
    first, second = _equation_pair(workspace, parsed)
    terms = _terms(workspace, parsed.expression, parsed)
    _store(
        session, lnf, name, (first.design.matrix.T * terms) @ second.design.matrix, first, second
    )


@declares(_BY_SUM)
def mlmatbysum(session: Session, call: Call) -> None:
    """In an evaluator for grouped data, the part of the Hessian that ties a group's rows together.

    For each group of by() it forms (sum of a) (sum of b x1)' (sum of c x2), and it adds these up.
    a, b and c are variables, and x1 and x2 the covariates of the two equations. Without c, b stands
    in for it.

    Syntax:
        mlmatbysum lnf matrix a b [c] [if], by(varname) [eq(#[,#])]
    Example:
        program clogit_d2
            args todo b lnf g H
            tempvar xb p
            tempname own shared
            mleval `xb' = `b'
            quietly bysort id: egen double `p' = pc(exp(`xb')), prop
            mlsum `lnf' = $ML_y1*ln(`p')
            mlvecsum `lnf' `g' = $ML_y1 - `p'
            mlmatsum `lnf' `own' = `p'
            mlmatbysum `lnf' `shared' $ML_y1 `p', by(id)
            matrix `H' = `shared' - `own'
        end
        webuse travel, clear
        ml model d2 clogit_d2 (choice = travelcost termtime, noconstant), maximize
    """
    workspace, parsed = _workspace(session, call), _BY_SUM.parse(call.text)
    if len(words := parsed.main.split()) not in (4, 5):
        raise invalid_syntax("Write mlmatbysum LNF MATRIX A B [C], by(VARNAME).")
    lnf, name, a, b, c = (*words, words[-1])[:5]
    key = session.data[variables.varname(session, parsed.options.required("by"))].values
    levels, codes = level_codes(workspace.gather(key))

    def totals(variable: str, equation: Equation) -> Floats:
        terms = _terms(workspace, variable, parsed, is_weighted=False)
        return totals_by(codes, terms[:, None] * equation.design.matrix, len(levels))

    first, second = _equation_pair(workspace, parsed)
    factors = np.bincount(codes, _terms(workspace, a, parsed))
    _store(session, lnf, name, (totals(b, first).T * factors) @ totals(c, second), first, second)


def _workspace(session: Session, call: Call) -> Workspace:
    if workspace := session.state(State).workspace:
        return workspace
    if model := session.state(State).model:
        return BesideModel(session, model)
    hint = "To try an evaluator, give ml model and then ml check or ml report."
    raise StataError(198, f"{call.word} works only in an evaluator that ml is running", hint)


def _names(parsed: Parsed, count: int, form: str) -> list[str]:
    names = parsed.main.split()
    if len(names) != count or not parsed.expression:
        raise invalid_syntax(f"Write {form}. Is a macro empty?")
    return names


def _equation_pair(workspace: Workspace, parsed: Parsed) -> tuple[Equation, Equation]:
    words = parsed.options.text("eq", "1").replace(",", " ").split()
    if len(words) not in (1, 2):
        raise invalid_syntax("Write eq(#) or eq(#,#).")
    return workspace.model.equation(words[0]), workspace.model.equation(words[-1])


def _terms(
    workspace: Workspace, expression: str, parsed: Parsed, is_weighted: bool = True
) -> Floats:
    """The expression in the sample's rows, and zero where the `if` leaves a row out."""
    scope = Scope(workspace.session)
    column = compiled(expression).column(scope)
    if column.dtype == object:
        raise type_mismatch("The terms of a sum must be numbers.")
    if parsed.condition:
        column = np.where(compiled(parsed.condition).holds(scope), column, 0.0)
    terms, model = workspace.gather(column), workspace.model
    return terms * model.row_weights if is_weighted and model.sample.weight_kind else terms


def _store(
    session: Session, lnf: str, name: str, sums: Floats, rows: Equation | None, columns: Equation
) -> None:
    """Base levels and omitted terms get zeros. A missing sum makes the likelihood missing."""
    down, across = rows.is_estimated if rows else [True], columns.is_estimated
    values = np.zeros((len(down), len(across)))
    if np.isfinite(sums).all():
        values[np.ix_(down, across)] = sums
    else:
        session.set_scalar(lnf, np.nan)
    row_names = _coefficient_names(rows) if rows else (Name("", "r1"),)
    session.set_matrix(name, Matrix(values, row_names, _coefficient_names(columns)))


def _coefficient_names(equation: Equation) -> tuple[Name, ...]:
    return tuple(Name("", name) for name in equation.design.names)
