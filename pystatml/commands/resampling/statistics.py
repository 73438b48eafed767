"""The expression list of bootstrap and its kin: what is kept from each run of the command."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pystatml.data.dataset import is_valid_name
from pystatml.data.matrix import Name, equations
from pystatml.data.terms import identity, is_estimated
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats
from pystatml.runtime.expressions import evaluate_number
from pystatml.runtime.session import Session
from pystatml.syntax import scan

_NAMED = re.compile(r"(\w+)\s*[=:](?!=)(.*)", re.DOTALL)
_VECTOR = re.compile(r"(?:\[(\w+)\])?_(b|se)(?:\[\])?")


class Statistic(NamedTuple):
    #: The name of its variable, and of its row in a table.
    variable: str
    name: Name
    expression: str
    #: "b" or "se" for an element of _b or _se, which `name` identifies; "" for an expression.
    vector: str = ""


@dataclass(frozen=True)
class Statistics:
    items: tuple[Statistic, ...]

    def values(self, session: Session) -> Floats:
        """From the current results. A coefficient that this fit lacks or omitted is missing."""
        coefficients = _by_identity(session.e) if "b" in session.e else {}
        return np.array([_value(session, item, coefficients) for item in self.items])


def _by_identity(e: Estimates) -> dict[object, tuple[bool, float, float]]:
    rows = zip(e.names, e.b, e.standard_errors, strict=True)
    return {
        (name.eq, identity(name.name)): (is_estimated(name.name), b, se) for name, b, se in rows
    }


def _value(
    session: Session, item: Statistic, coefficients: dict[object, tuple[bool, float, float]]
) -> float:
    if not item.vector:
        return evaluate_number(session, item.expression)
    estimated, b, se = coefficients.get((item.name.eq, identity(item.name.name)), (False, 0.0, 0.0))
    # With another base level or omitted term, the other coefficients mean something else too.
    if estimated != is_estimated(item.name.name):
        return np.nan
    return b if item.vector == "b" else se


def parse_statistics(session: Session, text: str, stem: str, is_fit: bool) -> Statistics:
    """Read after one run of the command, which tells what _b, or no list at all, stands for."""
    words = scan.words(re.sub(r"\s*(?<![=!<>])=(?!=)\s*", "=", text), brackets=True)
    items: list[Statistic] = []
    for word in words or _default_list(session, is_fit):
        if word.startswith("(") and scan.parenthesized(word) == [(word[1:-1].strip(), True)]:
            word = word[1:-1].strip()
        if vector := _VECTOR.fullmatch(word):
            items += _elements(session.e, vector[1], vector[2], stem, len(items))
        else:
            named = _NAMED.fullmatch(word)
            name, expression = named.groups() if named else (f"{stem}{len(items) + 1}", word)
            items.append(Statistic(name, Name("", name), expression.strip()))
    variables = [item.variable for item in items]
    if len(set(variables)) < len(variables) or not all(map(is_valid_name, variables)):
        raise StataError(198, "the names of the statistics must be valid and different")
    return Statistics(tuple(items))


def _default_list(session: Session, is_fit: bool) -> list[str]:
    if is_fit and "b" in session.e:
        return ["_b"]
    kind, results = ("e", session.e.results) if is_fit else ("r", session.r)
    words = [
        f"{name}={kind}({name})" for name, value in results.items() if isinstance(value, float)
    ]
    if not words:
        raise StataError(198, "expression list required", "The command stores no results.")
    return words


def _elements(e: Estimates, eq: str | None, vector: str, stem: str, before: int) -> list[Statistic]:
    names = [name for name in e.names if not eq or name.eq == e.equation(eq)]
    has_several = len(equations(e.names)) > 1
    items = []
    for place, name in enumerate(names, before + 1):
        variable = f"{name.eq * has_several}_{vector}_{name.name.removeprefix('_')}"
        variable = variable if is_valid_name(variable) else f"{stem}{place}"
        label = f"_{vector}[{name if has_several else name.name}]"
        items.append(Statistic(variable, name, label, vector))
    return items
