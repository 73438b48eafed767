"""The matrix command."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from pystatml.commands.matrices import decompositions
from pystatml.commands.matrices import listing as matrix_lists
from pystatml.commands.matrices import variables as matrix_data
from pystatml.commands.matrices.arguments import sides
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, conformability_error, invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate, evaluate_matrix
from pystatml.runtime.interpreter import execute
from pystatml.runtime.matrix_elements import positions_named
from pystatml.runtime.session import Session
from pystatml.runtime.settings import STATA_VERSION
from pystatml.syntax import scan
from pystatml.syntax.declarations import Dispatch, Leads, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import to_number
from pystatml.syntax.old_spellings import modern_spelling

Subcommand = Callable[[Session, str], None]

_WHOLE = re.compile(r"(\w+)\s*=(.*)", re.DOTALL)
_SUBSCRIPTED = re.compile(r"(\w+)\s*\[(.*)\]", re.DOTALL)
_ASSIGNMENT = re.compile(r"\w+\s*[=[]")
_RENAME = Grammar("main", "replace")


def _define(session: Session, text: str) -> None:
    if found := _WHOLE.fullmatch(text):
        session.set_matrix(found[1], evaluate_matrix(session, found[2]))
        return
    target, expression = scan.partition(text, "=")
    name = _subscripted(target if expression else "")[0]
    whole, part = _own_matrix(session, name), evaluate_matrix(session, expression or "").values
    top, start = corner_of(session, target)
    values = whole.values.copy()
    place = values[top : top + part.shape[0], start : start + part.shape[1]]
    if place.shape != part.shape:
        raise conformability_error(f"The value does not fit into {name} at that place.")
    place[:] = part
    session.matrices[name] = whole.with_values(values)


def corner_of(session: Session, target: str) -> tuple[int, int]:
    """The row and column, from 0, that A[row, column] names."""
    name, row, column = _subscripted(target)
    whole = _own_matrix(session, name)
    return _position(session, row, whole.rows), _position(session, column, whole.cols)


@lru_cache(maxsize=1024)
def _subscripted(target: str) -> tuple[str, str, str]:
    found = _SUBSCRIPTED.fullmatch(target)
    if not found or len(indexes := scan.split(found[2], ",")) != 2:
        raise invalid_syntax("Write matrix NAME = EXPRESSION, or NAME[ROW, COLUMN] = EXPRESSION.")
    return found[1], indexes[0], indexes[1]


def _position(session: Session, text: str, names: tuple[Name, ...]) -> int:
    index = evaluate(session, text)
    if isinstance(index, str):
        if not (found := positions_named(names, index)):
            raise StataError(111, f"{index} not found")
        return found[0]
    if not 1 <= index < len(names) + 1:
        raise conformability_error(f"The subscript {index:g} is outside 1 to {len(names)}.")
    return int(index) - 1


def _own_matrix(session: Session, name: str) -> Matrix:
    if name not in session.matrices:
        raise StataError(111, f"matrix {name} not found")
    return session.matrices[name]


def _input(session: Session, text: str) -> None:
    (name,), literal = sides(text, "input A = (1, 2 \\ 3, 4)")
    lines = literal.removeprefix("(").removesuffix(")").split("\\")
    rows = [[to_number(word) for word in line.replace(",", " ").split()] for line in lines]
    if not all(row and None not in row for row in rows):
        raise invalid_syntax("matrix input takes numbers only.")
    if len(set(map(len, rows))) > 1:
        raise conformability_error("The rows differ in length.")
    session.set_matrix(name, Matrix.of(np.array(rows, dtype=np.float64)))


def _set_names(session: Session, text: str, of_rows: bool, equations: bool) -> None:
    """The last name is repeated where there are too few."""
    (name,), listed = sides(text, "rownames A = NAMES")
    matrix = _own_matrix(session, name)
    old = matrix.rows if of_rows else matrix.cols
    words = _name_words(listed) or ([""] if equations else [])
    if not 0 < len(words) <= len(old):
        kind = "rows" if of_rows else "columns"
        raise conformability_error(f"There are {len(words)} names for {len(old)} {kind}.")
    words += words[-1:] * (len(old) - len(words))
    new = tuple(
        _renamed(known, f"{word}:" if equations and ":" not in word else word)
        for known, word in zip(old, words, strict=True)
    )
    rows, columns = (new, matrix.cols) if of_rows else (matrix.rows, new)
    session.matrices[name] = Matrix(matrix.values, rows, columns)


def _name_words(text: str) -> list[str]:
    """Quotes may enclose a whole name, or either side of its colon."""
    apart = (name for word in scan.words(text) for name in _adjoining(word))
    words = (scan.unquote(word) if word.startswith('`""') else word for word in apart)
    return [":".join(map(scan.unquote, scan.split(word, ":"))) for word in words]


def _adjoining(word: str) -> list[str]:
    """Quoted names need no blank between them."""
    parts = scan.list_words(word)
    return parts if all(map(scan.starts_quote, parts)) else [word]


def _renamed(known: Name, word: str) -> Name:
    """A word may give the equation, the name within it, or both."""
    eq, name = Name.parse(word)
    return Name(eq if eq or ":" in word else known.eq, name or known.name)


def _drop(session: Session, text: str) -> None:
    if not text:
        raise invalid_syntax("Write matrix drop NAMES, or matrix drop _all.")
    names = list(session.matrices) if text == "_all" else text.split()
    for name in names:
        _own_matrix(session, name)
    for name in names:
        session.matrices.pop(name, None)


@declares(_RENAME)
def _rename(session: Session, text: str) -> None:
    parsed = _RENAME.parse(text)
    if len(names := parsed.main.split()) != 2:
        raise invalid_syntax("Write matrix rename OLD NEW.")
    old, new = names
    matrix = _own_matrix(session, old)
    if new in session.matrices and "replace" not in parsed.options:
        raise StataError(110, f"matrix {new} already defined")
    session.set_matrix(new, matrix)
    if new != old:
        del session.matrices[old]


@declares(Grammar())
def _dir(session: Session, text: str) -> None:
    Grammar().parse(text)
    for name, matrix in reversed(session.matrices.items()):
        session.out.line(f"{name:>13}[{matrix.shape[0]},{matrix.shape[1]}]")


_SUBCOMMANDS: dict[str, Subcommand] = {
    "DEFine": _define,
    "SUBstitute": _define,
    "INput": _input,
    "ROWNames": partial(_set_names, of_rows=True, equations=False),
    "COLNames": partial(_set_names, of_rows=False, equations=False),
    "ROWEq": partial(_set_names, of_rows=True, equations=True),
    "COLEq": partial(_set_names, of_rows=False, equations=True),
    "drop": _drop,
    "REName": _rename,
    "Dir": _dir,
    "List": matrix_lists.list_,
    "SCOre": matrix_data.score,
    "ACcum": matrix_data.accum,
    "VECACcum": matrix_data.vecaccum,
    "OPACcum": matrix_data.opaccum,
    "SYMEigen": decompositions.symeigen,
    "EIGENVALues": decompositions.eigenvalues,
    "svd": decompositions.svd,
}


_MATRIX = Dispatch("matrix", _SUBCOMMANDS, lacking="glsaccum dissimilarity")


def _checked(text: str) -> str:
    """The command that an old form stands for."""
    if _ASSIGNMENT.match(text):
        return ""
    if not (modern := modern_spelling("matrix", text, STATA_VERSION)):
        _MATRIX.check(text)
    return modern or ""


@declares(Leads(_checked))
def matrix(session: Session, call: Call) -> None:
    """Define, name, list and decompose matrices.

    In an expression, a comma parts the columns and a backslash the rows. `help operators` and `help
    matrix_functions` list what it may hold. `matrix score` makes the variable x b from a row of
    coefficients, and `matrix accum` the cross products X'X.

    Syntax:
        matrix [define] A = matrix_expression
        matrix [define] A[row, column] = matrix_expression
        matrix input A = (# [,] # ... \\ ...)
        matrix list A [, format(%fmt) title(text) noblank nohalf noheader nonames nodotz]
        matrix {rownames|colnames|roweq|coleq} A = names
        matrix {dir | drop {names|_all} | rename old new [, replace]}
        matrix score [type] newvar = b [if] [in] [, equation(name|##) missval(#) replace forcezero]
        matrix accum A = varlist [if] [in] [weight] [, noconstant deviations means(M)]
        matrix vecaccum a = varlist [if] [in] [weight] [, noconstant]
        matrix opaccum A = varlist [if] [in], group(varname) opvar(varname) [noconstant]
        matrix {symeigen X v | eigenvalues re im | svd U w V} = A
    Example:
        matrix R = (1, .5 \\ .5, 1)
        matrix L = cholesky(R)
        matrix list L
    """
    if found := _WHOLE.fullmatch(call.text):
        session.set_matrix(found[1], evaluate_matrix(session, found[2]))
    elif _ASSIGNMENT.match(call.text):
        _define(session, call.text)
    elif modern := modern_spelling("matrix", call.text, session.frame.version):
        execute(session, modern)
    else:
        subcommand, rest = _MATRIX.chosen(call.text)
        subcommand(session, rest)
