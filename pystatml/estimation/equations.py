"""Equations in parentheses, as commands with several of them take: (name: y = x, noconstant)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from pystatml.errors import invalid_syntax
from pystatml.estimation.request import Request
from pystatml.runtime import variables
from pystatml.syntax import scan
from pystatml.syntax.options import parse_options
from pystatml.syntax.varlists import Term

_OPTIONS = "NOCONstant OFFset()"


class EquationText(NamedTuple):
    name: str
    depvar: str
    terms: list[Term]
    has_constant: bool
    #: The variable of offset(), or "".
    offset: str


def check_equations(text: str) -> None:
    """Refuse what is wrong with them on any data."""
    for piece in _enclosed(text):
        parse_options(scan.partition(piece, ",")[1] or "", _OPTIONS)


def _enclosed(text: str) -> Iterator[str]:
    for piece, is_enclosed in scan.parenthesized(text):
        if not is_enclosed:
            raise invalid_syntax(f"Each equation stands in parentheses; {piece} does not.")
        yield piece


def _by_outcome(request: Request, text: str) -> list[str]:
    """(y1 y2 = x) stands for (y1 = x) (y2 = x)."""
    left, right = scan.partition(text, "=")
    name, named = scan.partition(left, ":")
    if right is None or len(outcomes := request.terms(left if named is None else named)) < 2:
        return [text]
    if named is not None:
        raise invalid_syntax(f"The name {name} can go to one equation only.")
    return [f"{request.split_model([term])[0]} = {right}" for term in outcomes]


def parse_equations(request: Request, text: str) -> list[EquationText]:
    """An equation is named after its dependent variable, unless it has a name of its own."""
    equations, seen = [], Counter[str]()
    pieces = [piece for whole in _enclosed(text) for piece in _by_outcome(request, whole)]
    for piece in pieces:
        equation = parse_equation(request, piece)
        seen[equation.name] += 1
        suffix = f"_{seen[equation.name]}" if seen[equation.name] > 1 else ""
        equations.append(equation._replace(name=equation.name + suffix))
    return equations


def parse_equation(request: Request, text: str) -> EquationText:
    """From `[name:] depvar [=] indepvars [, noconstant offset(varname)]`."""
    model, option_text = scan.partition(text, ",")
    name, rest = scan.partition(model, ":")
    depvar, terms = request.model((name if rest is None else rest).replace("=", " ", 1))
    name = name if rest is not None and name else depvar.replace(".", "_")
    return EquationText(name, depvar, terms, *equation_options(request, option_text))


def equation_options(request: Request, text: str | None) -> tuple[bool, str]:
    """Whether an equation has a constant, and its offset."""
    options = parse_options(text or "", _OPTIONS)
    offset = options.text("offset") and variables.varname(request.session, options.text("offset"))
    return "noconstant" not in options, offset
