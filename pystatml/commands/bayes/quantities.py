"""What a command after bayes is asked about: parameters, and expressions in them."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from pystatml.commands.bayes.draws import Draws, draws_of
from pystatml.commands.bayes.names import BRACES, braced, is_effect, positions_in
from pystatml.data.dataset import Dataset
from pystatml.data.matrix import Name
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option, type_mismatch
from pystatml.numerics.arrays import Floats
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.numlist import parse_integers
from pystatml.syntax.options import Options

SUBSET_OPTIONS = "skip(integer:0..) chains()"
_LABEL = re.compile(r"\s*(\w+)\s*:(.*)", re.DOTALL)


class Quantity(NamedTuple):
    name: Name
    values: Floats  # chains x draws
    #: Empty for a parameter.
    expression: str = ""

    @property
    def text(self) -> str:
        return self.expression or braced(self.name)


def quantities_in(session: Session, text: str, options: Options) -> list[Quantity]:
    """By default, all the parameters."""
    draws = draws_of(session.e)
    values = _subset(draws, options)
    found: list[Quantity] = []
    for piece, is_expression in _pieces(text if text.strip() else "_all"):
        if is_expression:
            label, expression = labelled(piece, f"expr{1 + sum(bool(q.expression) for q in found)}")
            column = _evaluated(session, expression, draws.names, values)
            found.append(Quantity(Name("", label), column, expression))
        else:
            positions = positions_in(piece, draws.names)
            found += [Quantity(draws.names[at], values[:, :, at]) for at in positions]
    if "showreffects" in options:
        effects = [at for at, name in enumerate(draws.names) if is_effect(name)]
        if not effects:
            options.refuse("showreffects", "Give it to the bayes prefix, which then draws them.")
        found += [Quantity(draws.names[at], values[:, :, at]) for at in effects]
    return found


def _pieces(text: str) -> list[tuple[str, bool]]:
    """Expressions in parentheses, and the lists of parameters between them."""
    pieces, start = [], 0
    for group in re.finditer(r"\(\0*\)", scan.outline(text)):
        pieces += [(text[start : group.start()], False)]
        pieces += [(text[group.start() + 1 : group.end() - 1], True)]
        start = group.end()
    return [*pieces, (text[start:], False)]


def labelled(text: str, default: str) -> tuple[str, str]:
    found = _LABEL.fullmatch(text)
    return (found[1], found[2].strip()) if found else (default, text.strip())


def _subset(draws: Draws, options: Options) -> Floats:
    count = len(draws.values)
    text = options.text("chains", "_all")
    chains = list(range(1, count + 1)) if text == "_all" else parse_integers(text)
    if not chains or not all(1 <= number <= count for number in chains):
        raise invalid_option("chains", f"The chains are numbered from 1 to {count}.")
    step = options.integer("skip", 0, 0, draws.size - 2) + 1
    return draws.values[[number - 1 for number in dict.fromkeys(chains)], ::step]


def _evaluated(session: Session, expression: str, names: list[Name], values: Floats) -> Floats:
    """With the draws standing in for the data."""
    variables = {}

    def variable(found: re.Match[str]) -> str:
        position, *others = positions_in(found[0], names)
        if others:
            raise StataError(198, f"{found[0]} is more than one parameter")
        variables[name := f"__draws{position}"] = Variable.of(
            values[..., position].ravel(), "double"
        )
        return f" {name} "

    code, data = compiled(BRACES.sub(variable, expression)), session.data
    session.data = Dataset(values[..., 0].size, variables)
    try:
        column = code.column(Scope(session))
    finally:
        session.data = data
    if column.dtype == object:
        raise type_mismatch(f"{expression} is a string.")
    if np.isnan(column).any():
        raise StataError(416, f"{expression} is missing for some of the draws")
    return column.astype(np.float64).reshape(values.shape[:2])


def legend(quantities: list[Quantity], options: Options) -> list[str]:
    lines = [f"{q.name.name:>12} : {q.expression}" for q in quantities if q.expression]
    return ["", *lines] if lines and "nolegend" not in options else []
