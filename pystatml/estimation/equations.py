"""Equations in parentheses, as commands with several of them take: (name: y = x, noconstant)."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from pystatml.errors import invalid_syntax
from pystatml.estimation.request import Request
from pystatml.runtime import variables
from pystatml.syntax import scan
from pystatml.syntax.options import parse_options
from pystatml.syntax.varlists import Term


class EquationText(NamedTuple):
    name: str
    depvar: str
    terms: list[Term]
    has_constant: bool
    #: The variable of offset(), or "".
    offset: str


def parse_equations(request: Request, text: str) -> list[EquationText]:
    """An equation is named after its dependent variable, unless it has a name of its own."""
    equations, seen = [], Counter[str]()
    for piece, is_enclosed in scan.parenthesized(text):
        if not is_enclosed:
            raise invalid_syntax(f"Each equation stands in parentheses; {piece} does not.")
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
    options = parse_options(text or "", "NOCONstant OFFset()")
    offset = options.text("offset") and variables.varname(request.session, options.text("offset"))
    return "noconstant" not in options, offset
