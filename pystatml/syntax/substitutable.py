"""Substitutable expressions, whose parameters stand in braces: {b0}, {s=1}, {xb: x1 x2 _cons}."""

from __future__ import annotations

import re
from typing import NamedTuple

from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.syntax.numlist import to_number

_BRACES = re.compile(r"\{([^{}]*)\}")
_INSIDE = re.compile(r"\s*/?(\w+)\s*(?:(:)(.*)|=(.+))?", re.DOTALL)
_FORMS = "Write {name}, {name=value}, {name: varlist} or, once that is declared, {name:}."


class Parameter(NamedTuple):
    """A single parameter, or a linear combination of variables."""

    name: str
    #: The varlist of a combination, which may hold _cons; "" for a single parameter.
    covariates: str = ""
    start: float = 0.0

    @property
    def symbol(self) -> str:
        """What stands for it in the plain expression."""
        return f"__{self.name}"


def substituted(text: str, parameters: dict[str, Parameter]) -> str:
    """The expression with symbols for the braces. What it declares is added to `parameters`."""
    plain = _BRACES.sub(lambda found: f" {_declared(found[1], parameters).symbol} ", text)
    if "{" in plain or "}" in plain:
        raise invalid_syntax(f"The braces do not match. {_FORMS}")
    return plain


def _declared(text: str, parameters: dict[str, Parameter]) -> Parameter:
    found = _INSIDE.fullmatch(text)
    start = to_number(found[4].strip()) if found and found[4] else 0.0
    if not found or start is None:
        raise invalid_syntax(f"{{{text}}} is no parameter. {_FORMS}")
    name, covariates = found[1], " ".join(re.sub(r",\s*xb\s*$", "", found[3] or "").split())
    if "=" in covariates:
        raise unsupported("a starting value inside a linear combination", "Use from().")
    known = parameters.get(name)
    if known is None and found[2] and not covariates:
        raise StataError(198, f"linear combination {name} is used before it is declared", _FORMS)
    if known and covariates not in ("", known.covariates):
        raise StataError(198, f"{name} is declared twice", f"Refer to it as {{{name}:}}.")
    if known and bool(known.covariates) != bool(found[2]):
        raise StataError(198, f"{name} is both a parameter and a linear combination")
    if known is None or found[4]:
        parameters[name] = Parameter(name, covariates, start)
    return parameters[name]
