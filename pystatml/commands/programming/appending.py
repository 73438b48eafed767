"""mat_capp and mat_rapp, which join matrices by the names of their rows or columns."""

from __future__ import annotations

import numpy as np

from pystatml.data.matrix import Matrix, Name, equations
from pystatml.errors import StataError, invalid_option, invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.runtime.stored_results import existing_matrix
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options

_APPEND = Grammar("main", "Miss() cons ts")


@declares(_APPEND)
def append_matrices(session: Session, call: Call) -> None:
    """Put two matrices side by side, matching their rows by name; mat_rapp matches columns.

    miss() fills what one of them lacks, cons puts _cons last in each equation, and ts keeps a
    variable's lags together.

    Syntax:
        mat_capp new : first second [, miss(#) cons ts]
        mat_rapp new : first second [, miss(#) cons ts]
    Example:
        matrix b = e(b)'
        mat_capp both : b b
    """
    parsed = _APPEND.parse(call.text)
    words = parsed.main.replace(":", " : ").split()
    if len(words) != 4 or words[1] != ":":
        raise invalid_syntax(f"Write {call.word} NEW : FIRST SECOND.")
    first, second = (existing_matrix(session, name) for name in words[2:])
    if call.word == "mat_capp":
        joined = _beside(first, second, parsed.options)
    else:
        joined = _beside(first.transposed(), second.transposed(), parsed.options).transposed()
    session.set_matrix(words[0], joined)


def _beside(first: Matrix, second: Matrix, options: Options) -> Matrix:
    if any(len(set(each.rows)) < len(each.rows) for each in (first, second)):
        raise StataError(507, "name conflict", "A name occurs twice, so it cannot be matched.")
    if "miss" not in options and set(first.rows) != set(second.rows):
        raise StataError(507, "name conflict", "The names differ; give the option miss().")
    if (filler := to_number(options.text("miss", "."))) is None:
        raise invalid_option("miss", "It takes a number or a missing value.")
    names = _arranged(list(dict.fromkeys(first.rows + second.rows)), options)
    places = {name: place for place, name in enumerate(names)}
    values, split = np.full((len(names), len(first.cols + second.cols)), filler), len(first.cols)
    values[[places[name] for name in first.rows], :split] = first.values
    values[[places[name] for name in second.rows], split:] = second.values
    return Matrix(values, tuple(names), first.cols + second.cols)


def _arranged(names: list[Name], options: Options) -> list[Name]:
    def family(name: Name) -> Name:
        operator, _, variable = name.name.rpartition(".")
        return Name(name.eq, variable) if "ts" in options and not operator[:1].isdigit() else name

    order, firsts = equations(names), {family(name): i for i, name in list(enumerate(names))[::-1]}

    def rank(name: Name) -> tuple[int, bool, int]:
        return (
            order.index(name.eq),
            "cons" in options and name.name == "_cons",
            firsts[family(name)],
        )

    return sorted(names, key=rank)
