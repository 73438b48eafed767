"""Linear statements about coefficients, as `constraint`, `test` and `lincom` take them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pystatml.data import terms
from pystatml.data.matrix import Name, equations
from pystatml.errors import StataError, invalid_syntax
from pystatml.inference.estimates import Estimates, find_coefficient
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import general
from pystatml.runtime import variables
from pystatml.runtime.expressions import Scope
from pystatml.runtime.expressions.scalars import compile_value
from pystatml.syntax import scan
from pystatml.syntax.expressions import parse_expression
from pystatml.syntax.trees import Binary, Coefficient, Node, Operated, Symbol, Unary, walk
from pystatml.syntax.varlists import Term

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

_EQUATIONS = re.compile(r"\[([^\[\]]+)\]\s*(?::(.*))?", re.DOTALL)
_ONE_COEFFICIENT = re.compile(r"/|\[|_b\[|_coef\[|\w+:")
# As in Stata, x1-x3 is a difference here and not a range; /name is a free parameter.
_ARITHMETIC = re.compile(r"[-+^]|\s\*\s|\S\*[\w(\[/.]|\S/|/\s")
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?")


class Restriction(NamedTuple):
    """weights @ b = value"""

    weights: Floats
    value: float = 0.0

    def text(self, names: tuple[Name, ...]) -> str:
        """As Stata lists it: [eq]a - 2*[eq]b = 0."""
        pieces = []
        for position in np.flatnonzero(self.weights):
            weight, (eq, name) = self.weights[position], names[position]
            factor = "" if abs(weight) == 1 else f"{general(abs(weight))}*"
            pieces.append(f"{'-' if weight < 0 else '+'} {factor}{f'[{eq}]' if eq else ''}{name}")
        return f"{' '.join(pieces).removeprefix('+ ') or '0'} = {general(self.value)}"


def restrictions(
    session: Session, estimates: Estimates, text: str, constants: bool = False, common: bool = False
) -> list[Restriction]:
    """From `a = b = c`, a list of coefficients, `[eq]`, `[eq1 = eq2]` or `[eq1 = eq2]: list`.

    With `constants`, the last three forms take in _cons too. With `common`, equations are
    compared on the coefficients that they all have.
    """
    text = text.strip()
    if whole := _EQUATIONS.fullmatch(text):
        chosen = [estimates.equation(eq.strip()) for eq in re.split("==?", whole[1])]
        first = _within_equation(session, estimates, chosen[0], whole[2] or "", constants)
        return _across_equations(estimates, first, chosen[1:], common)
    sides = scan.split(text.replace("==", "="), "=")
    if len(sides) == 1 and not _ARITHMETIC.search(scan.outline(text)):
        return all_zero(estimates, listed_coefficients(session, estimates, text))
    forms = [linear_form(session, estimates, side) for side in sides]
    others = forms[1:] or [np.zeros_like(forms[0])]
    return [Restriction((forms[0] - form)[:-1], form[-1] - forms[0][-1] + 0.0) for form in others]


def all_zero(estimates: Estimates, positions: list[int]) -> list[Restriction]:
    return [Restriction(_unit(estimates, position)) for position in positions]


def linear_form(session: Session, estimates: Estimates, text: str) -> Floats:
    """The weight of each coefficient in a linear expression, and then its constant term."""
    return _Linear(session, estimates).form(parse_expression(text))


class _Linear:
    def __init__(self, session: Session, estimates: Estimates) -> None:
        self.session = session
        self.estimates = estimates

    def form(self, node: Node) -> Floats:
        if not any(map(self._is_coefficient, walk(node))):
            value = compile_value(node)(Scope(self.session, row=0))
            if isinstance(value, str) or value != value:
                raise StataError(131, "not possible with test", "A constant is not a number.")
            return np.append(np.zeros(len(self.estimates.names)), value)
        match node:
            case Coefficient("b", eq, name):
                return np.append(_unit(self.estimates, self.estimates.position(eq, name)), 0)
            case Symbol(name) | Operated(name):
                return self.form(Coefficient("b", "", name))
            case Unary("-", operand):
                return 0.0 - self.form(operand)
            case Binary("+" | "-" | "*" | "/" as operator, left, right):
                return _combined(operator, self.form(left), self.form(right))
        raise _not_linear()

    def _is_coefficient(self, node: Node) -> bool:
        if isinstance(node, Symbol):
            is_named = find_coefficient(self.estimates.names, "", node.name) is not None
            known = (self.session.scalars, self.session.matrices, ("_pi", "_N"))
            return is_named or not any(node.name in names for names in known)
        return isinstance(node, Operated) or (isinstance(node, Coefficient) and node.kind == "b")


def _combined(operator: str, left: Floats, right: Floats) -> Floats:
    if operator in "+-":
        return left + right if operator == "+" else left - right
    if not right[:-1].any() and (operator == "*" or right[-1]):
        return left * right[-1] if operator == "*" else left / right[-1]
    if operator == "*" and not left[:-1].any():
        return left[-1] * right
    raise _not_linear()


def _not_linear() -> StataError:
    hint = "The expression must be linear in the coefficients; see testnl and nlcom."
    return StataError(131, "not possible with test", hint)


def _unit(estimates: Estimates, position: int) -> Floats:
    return np.eye(1, len(estimates.names), position)[0]


def listed_coefficients(session: Session, estimates: Estimates, text: str) -> list[int]:
    """The positions that a list names. A name without an equation means it in every equation."""
    positions: list[int] = []
    for word in scan.words(text, brackets=True):
        if _NUMBER.fullmatch(word):
            raise invalid_syntax(f"{word} is a number, not a coefficient.")
        if word.startswith("[") or not _ONE_COEFFICIENT.match(word):
            eq, _, word = word[1:].partition("]") if word.startswith("[") else ("", "", word)
            if not word.startswith(("_b[", "_coef[")):
                positions += _named(session, estimates, eq and estimates.equation(eq), word)
                continue
            word = f"[{eq}]{word}"
        typed = word if word[0] in "/[_" else f"_b[{word}]"
        positions += np.flatnonzero(linear_form(session, estimates, typed)[:-1]).tolist()
    if not positions:
        raise StataError(111, "no such variables", f"{text} names no coefficient of the model.")
    return positions


def _named(session: Session, estimates: Estimates, eq: str, word: str) -> list[int]:
    """The coefficients that a name, wildcard, range or term such as i.region stands for."""
    within = [(i, n.name) for i, n in enumerate(estimates.names) if eq in ("", n.eq)]
    if exact := [i for i, name in within if terms.identity(name) == terms.identity(word)]:
        return exact
    if eq and word == "_cons":
        return [estimates.position(eq, word)]
    found = varlist_coefficients(session, estimates, eq, word)
    if not found and "#" in word:  # in a coefficient's name, what has no level is continuous
        marked = "#".join(part if "." in part else f"c.{part}" for part in word.split("#"))
        found = varlist_coefficients(session, estimates, eq, marked)
    if not found and not re.search(r"[*?-]", word):
        raise StataError(111, f"{word} not found", "It is not in the model.")
    return found


def varlist_coefficients(session: Session, estimates: Estimates, eq: str, text: str) -> list[int]:
    """The positions of a varlist's terms, in one equation or all. Base levels are left out."""
    wanted = variables.terms(session, text)
    return [
        position
        for position, name in enumerate(estimates.names)
        if eq in ("", name.eq) and any(_is_of_term(name.name, term) for term in wanted)
    ]


def _is_of_term(name: str, term: Term) -> bool:
    parts = terms.parts_of(name)
    if terms.is_base(name) or sorted(p.name for p in parts) != sorted(f.name for f in term):
        return False
    return all(
        any(
            part.name == factor.name
            and (part.level is not None) == bool(factor.categorical)
            and (not factor.levels or part.level in factor.levels)
            for part in parts
        )
        for factor in term
    )


def _within_equation(
    session: Session, estimates: Estimates, eq: str, subset: str, constants: bool
) -> list[int]:
    names = estimates.names
    if subset.strip():
        words = scan.words(subset, brackets=True)
        return [position for word in words for position in _named(session, estimates, eq, word)]
    if eq not in equations(names):  # [lnsig] for /lnsig
        return [estimates.position(eq, "_cons")]
    own = [i for i, name in enumerate(names) if name.eq == eq]
    return [i for i in own if constants or names[i].name != "_cons"] or own


def _across_equations(
    estimates: Estimates, first: list[int], others: list[str], common: bool
) -> list[Restriction]:
    names = estimates.names
    if not others:
        return all_zero(estimates, first)
    if common:
        first = [
            i
            for i in first
            if all(find_coefficient(names, eq, names[i].name) is not None for eq in others)
        ]
    return [
        Restriction(_unit(estimates, i) - _unit(estimates, _counterpart(names, eq, names[i].name)))
        for eq in others
        for i in first
    ]


def _counterpart(names: tuple[Name, ...], eq: str, name: str) -> int:
    if (position := find_coefficient(names, eq, name)) is None:
        hint = f"Equation {eq} has no {name}. The option common compares what they share."
        raise StataError(111, "variables differ between equations", hint)
    return position
