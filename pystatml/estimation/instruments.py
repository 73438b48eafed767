"""The model of ivregress and ivprobit: depvar [exogenous] (endogenous = instruments)."""

from __future__ import annotations

import re
import textwrap
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pystatml.data.terms import identity, is_base, is_estimated, unmarked
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.coefficients import Design
from pystatml.estimation.request import Request
from pystatml.inference.collinearity import independent_columns
from pystatml.inference.estimates import Estimates
from pystatml.models.instrumental import TwoStage
from pystatml.numerics.arrays import Floats, Mask
from pystatml.runtime.design import expanded_names
from pystatml.runtime.sample import Sample
from pystatml.syntax import scan
from pystatml.syntax.varlists import Term


class InstrumentedText(NamedTuple):
    depvar: str
    exogenous: list[Term]
    endogenous: list[Term]
    instruments: list[Term]

    @property
    def regressors(self) -> list[Term]:
        """The exogenous first, so that of two collinear terms an endogenous one is omitted."""
        return [*self.exogenous, *self.endogenous]

    def sample(self, request: Request) -> Sample:
        return request.sample([*self.regressors, *self.instruments], self.depvar)


def parse_instrumented(request: Request, text: str) -> InstrumentedText:
    groups = [found.span() for found in re.finditer(r"\(\0*\)", scan.outline(text))]
    groups = [(start, end) for start, end in groups if "=" in text[start:end]]
    if len(groups) > 1 or "=" in scan.outline(text):
        raise invalid_syntax("Write (endogenous variables = instruments) once, in parentheses.")
    start, end = groups[0] if groups else (len(text), len(text))
    left, _, right = text[start + 1 : end - 1].partition("=")
    depvar, exogenous = request.model(f"{text[:start]} {text[end:]}")
    model = InstrumentedText(depvar, exogenous, request.terms(left), request.terms(right))
    lists = {"exogenous": exogenous, "excluded exogenous": model.instruments}
    for term in model.endogenous:
        for title, terms in lists.items():
            if term in terms:
                name = "#".join(factor.name for factor in term)
                message = f"{name} included in both endogenous and {title} variable lists"
                raise StataError(498, message)
    return model


@dataclass(frozen=True)
class Instrumented:
    #: In the order of e(b): the endogenous terms, the exogenous ones, the constant.
    regressors: Design
    #: The exogenous terms, the excluded instruments, the constant.
    instruments: Design
    #: The estimated endogenous terms.
    endogenous: list[str]

    @property
    def is_excluded(self) -> Mask:
        included = set(map(identity, self.regressors.names))
        return np.array([identity(n) not in included for n in self.instruments.estimated], bool)

    def two_stage(self, y: Floats, weights: Floats) -> TwoStage:
        x, z, count = self.regressors.matrix, self.instruments.matrix, len(self.endogenous)
        stages = TwoStage(y, x, count, z, self.is_excluded, weights)
        if not _are_independent(stages.fitted_x[:, ::-1], self.regressors.has_constant, x[:, ::-1]):
            hint = "Beside the exogenous terms, the instruments do not move every endogenous one."
            raise StataError(481, "equation not identified", hint)
        return stages

    def require_first_stage_errors(self, way_out: str = "") -> None:
        endogenous = self.regressors.matrix[:, : len(self.endogenous)]
        columns = np.column_stack([self.instruments.matrix[:, ::-1], endogenous])
        if not _are_independent(columns, self.instruments.has_constant, columns):
            hint = f"The instruments predict an endogenous variable exactly. {way_out}".strip()
            raise StataError(481, "endogenous variables are collinear with the instruments", hint)

    def store(self, e: Estimates) -> None:
        def listed(names: list[str]) -> str:
            return " ".join(unmarked(name) for name in names if name != "_cons")

        exogenous = self.regressors.estimated[len(self.endogenous) :]
        e.update(instd=listed(self.endogenous), insts=listed(self.instruments.estimated))
        e.update(exogr=listed(exogenous), endog=e.macro("instd"), exog=e.macro("insts"))


def _are_independent(columns: Floats, has_constant: bool, originals: Floats) -> bool:
    """The constant comes first. A column may not vanish beside its original either."""
    rest = slice(int(has_constant), None)
    sizes = np.sum(originals[:, rest] ** 2, axis=0)
    return bool(independent_columns(columns[:, rest], has_constant, sizes).all())


def instrumented(
    request: Request, model: InstrumentedText, sample: Sample, regressors: Design
) -> Instrumented:
    """`regressors` is the design of `model.regressors`."""
    exogenous = {identity(n) for n in expanded_names(request.data, model.exogenous, sample.rows)}
    endogenous = {identity(n) for n in expanded_names(request.data, model.endogenous, sample.rows)}
    first = [name for name in regressors.names if identity(name) in endogenous - exogenous]
    names = (*first, *(name for name in regressors.names if name not in first))
    order = [regressors.estimated.index(name) for name in names if is_estimated(name)]
    regressors = Design(names, regressors.matrix[:, order], regressors.empty)
    with request.out.muted(True):  # the exogenous terms have had their notes
        terms = [*model.exogenous, *model.instruments]
        instruments = request.design(terms, sample, regressors.has_constant)
    for name in instruments.names:
        if not (is_estimated(name) or is_base(name) or identity(name) in exogenous):
            request.out.line(f"note: {unmarked(name)} omitted because of collinearity.")
    if len(instruments.estimated) < len(regressors.estimated):
        hint = "There must be as many excluded instruments as endogenous terms, or more."
        raise StataError(481, "equation not identified", hint)
    return Instrumented(regressors, instruments, [name for name in first if is_estimated(name)])


def instrument_lines(e: Estimates) -> list[str]:
    if "instd" not in e:
        return ["(no endogenous regressors)"]
    return [
        line
        for title, name in (("Instrumented: ", "instd"), (" Instruments: ", "insts"))
        for line in textwrap.wrap(
            e.macro(name), 78, initial_indent=title, subsequent_indent=" " * 14
        )
    ]
