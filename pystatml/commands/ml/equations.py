"""The equations of ml model: from their text to design matrices."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pystatml.data.dataset import is_valid_name
from pystatml.data.terms import is_estimated
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.coefficients import Design
from pystatml.estimation.old_names import has_parameter_equations
from pystatml.estimation.request import Request
from pystatml.numerics.arrays import Floats, Integers
from pystatml.runtime import variables
from pystatml.runtime.design import columns_named
from pystatml.runtime.sample import Sample
from pystatml.syntax import scan
from pystatml.syntax.options import parse_options
from pystatml.syntax.varlists import Term

_PIECE = re.compile(r"\s*(?:\((\0*)\)|/\s*(\w+))")
_FORM = "Write each equation as ([name:] [depvars =] [indepvars] [, options]) or as /name."


_OPTIONS = "NOCONstant Offset() Exposure() FREEParm [offset|exposure]"


class Statement(NamedTuple):
    """An equation as the user wrote it."""

    name: str
    depvars: list[str]
    terms: list[Term]
    has_constant: bool = True
    offset: str = ""
    #: The offset is the logarithm of its variable.
    is_exposure: bool = False
    #: e(b) calls it /name.
    is_free: bool = False

    @property
    def offset_title(self) -> str:
        return f"ln({self.offset})" if self.is_exposure else self.offset


@dataclass(frozen=True)
class Equation:
    """An equation in the rows of the sample."""

    statement: Statement
    design: Design
    #: Missing in rows that lack a covariate; the design holds zeros there.
    offset: Floats | None
    #: Its place among the estimated parameters.
    positions: slice
    #: The same parameters' places in e(b).
    columns: Integers

    @property
    def name(self) -> str:
        return self.statement.name

    @cached_property
    def is_scalar(self) -> bool:
        return self.design.names == ("_cons",) and self.offset is None

    @cached_property
    def is_estimated(self) -> list[bool]:
        return [is_estimated(name) for name in self.design.names]

    @property
    def title(self) -> str:
        return f"/{self.name}" if self.is_scalar else f"equation {self.name}"

    def index(self, coefficients: Floats) -> Floats:
        index = self.design.matrix @ coefficients
        return index if self.offset is None else index + self.offset

    @cached_property
    def unit(self) -> Floats:
        """The coefficients whose index is closest to one in every row."""
        matrix = self.design.matrix
        if self.design.has_constant:
            return np.eye(matrix.shape[1])[-1]
        scale = np.linalg.norm(matrix, axis=0) + np.finfo(float).tiny
        return np.linalg.lstsq(matrix / scale, np.ones(len(matrix)), rcond=None)[0] / scale


def parse_statements(request: Request, text: str) -> list[Statement]:
    shape, position = scan.outline(text).rstrip(), 0
    statements: list[Statement] = []
    has_free = not has_parameter_equations(request)
    while position < len(shape):
        if not (found := _PIECE.match(shape, position)):
            raise invalid_syntax(f"{text[position:].strip()} is not an equation.\n{_FORM}")
        if found[2]:
            statement = Statement(found[2], [], [], is_free=has_free)
        else:
            statement = _parse(request, text[slice(*found.span(1))], f"eq{len(statements) + 1}")
        if any(statement.name == earlier.name for earlier in statements):
            raise StataError(110, f"equation or parameter /{statement.name} multiply defined")
        statements.append(statement)
        position = found.end()
    if not statements:
        raise invalid_syntax(f"The model has no equation.\n{_FORM}")
    return statements


def _parse(request: Request, text: str, default_name: str) -> Statement:
    text, option_text = scan.partition(text, ",")
    options = parse_options(option_text or "", _OPTIONS)
    name, text = _before(text, ":")
    name = scan.unquote(name)
    outcomes, covariates = _before(text, "=")
    if name and not is_valid_name(f"eq{name}"[:32]):
        raise StataError(198, f"{name} invalid name", _FORM)
    if re.search(r"\b(if|in)\s", scan.outline(covariates)):
        raise invalid_syntax("if and in stand after the last equation, outside its parentheses.")
    kind = options.one_of("offset exposure")
    statement = Statement(
        name or default_name,
        _depvars(request, outcomes),
        request.terms(covariates),
        "noconstant" not in options,
        kind and variables.varname(request.session, options.text(kind)),
        is_exposure=kind == "exposure",
        is_free="freeparm" in options,
    )
    if statement.is_free and (statement.terms or kind or not statement.has_constant):
        raise StataError(198, "option freeparm not allowed", "It is for a constant alone.")
    if not (statement.terms or statement.has_constant or kind):
        raise StataError(198, f"equation {statement.name} is empty", "Leave out noconstant.")
    return statement


def _before(text: str, separator: str) -> tuple[str, str]:
    head, rest = scan.partition(text, separator)
    return ("", head) if rest is None else (head, rest)


def _depvars(request: Request, text: str) -> list[str]:
    terms = request.terms(text)
    if any(len(term) > 1 or term[0].categorical for term in terms):
        raise StataError(198, "depvars may not be factor variables")
    return [term[0].name for term in terms]


def built_equations(
    request: Request, statements: list[Statement], sample: Sample
) -> list[Equation]:
    equations, position, column = [], 0, 0
    for statement in statements:
        design, offset = _columns(request, statement, sample)
        columns = column + np.flatnonzero([is_estimated(name) for name in design.names])
        positions = slice(position, position + len(columns))
        equations.append(Equation(statement, design, offset, positions, columns))
        position, column = positions.stop, column + len(design.names)
    return equations


def _columns(
    request: Request, statement: Statement, sample: Sample
) -> tuple[Design, Floats | None]:
    """Under the option `missing`, each equation is complete in rows of its own."""
    offset = _offset(request, statement, sample)
    complete = request.complete(statement.terms, statement.offset)[sample.rows]
    if complete.all():
        return request.design(statement.terms, sample, statement.has_constant), offset
    if not complete.any():
        raise StataError(2000, "no observations", f"Equation {statement.name} has no complete row.")
    design = request.design(statement.terms, sample.keep(complete), statement.has_constant)
    matrix = columns_named(request.data, design.estimated, sample.rows)
    matrix[~complete] = 0
    return replace(design, matrix=matrix), np.where(
        complete, 0 if offset is None else offset, np.nan
    )


def _offset(request: Request, statement: Statement, sample: Sample) -> Floats | None:
    if not statement.offset:
        return None
    values = request.column(statement.offset, sample)
    if statement.is_exposure and np.any(values <= 0):
        raise StataError(459, "exposure() must be greater than zero")
    return np.log(values) if statement.is_exposure else values


def check_equation_options(text: str) -> None:
    for piece, is_equation in scan.parenthesized(text):
        parse_options((is_equation and scan.partition(piece, ",")[1]) or "", _OPTIONS)
