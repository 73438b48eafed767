"""estat summarize."""

from __future__ import annotations

import numpy as np

from pystatml.data import terms
from pystatml.data.matrix import Matrix
from pystatml.estimation.fitted_sample import intact_sample
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import count, general
from pystatml.output.ruled import STUB_WIDTH, stub_cell
from pystatml.output.term_rows import term_stubs
from pystatml.runtime import variables
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options

_CELLS = "{:>13}{:>14}{:>13}{:>13}"


def summarize_sample(session: Session, varlist: str, options: Options) -> None:
    e, rows = session.e, intact_sample(session)
    names = variables.numeric_varlist(session, varlist) if varlist else _model_terms(e)
    is_weighted = "wexp" in e and "noweights" not in options
    weights = _column(session, e.weight_expression if is_weighted else "1")[rows]
    is_counted = is_weighted and e.macro("wtype") == "fweight"
    values = [_summary(_column(session, name)[rows], weights, is_counted) for name in names]
    if "noheader" not in options:
        size = count(weights.sum() if is_counted else int(rows.sum()))
        title = f"Estimation sample {e.macro('cmd')}"
        session.out.lines(["", f"  {title:<41}Number of obs = {size:>10}"])
    session.out.lines(["", *(f"  {line}" for line in _table(session, names, values))])
    if is_weighted:
        session.out.line(f"  Weights: [{e.macro('wtype')} {e.macro('wexp')}]")
    session.r = {"stats": Matrix.of(values, names, ["mean", "sd", "min", "max"])}


def _model_terms(e: Estimates) -> list[str]:
    free = {place for block in e.details.parameter_blocks for place in range(*block)}
    slopes = [
        terms.unmarked(name)
        for place, (eq, name) in enumerate(e.names)
        if eq != "/" and place not in free and name != "_cons" and terms.is_estimated(name)
        if (eq.strip("/"), name) != ("mills", "lambda")
    ]
    return list(dict.fromkeys([*e.macro("depvar").split(), *slopes]))


def _column(session: Session, expression: str) -> Floats:
    return compiled(expression).column(Scope(session))


def _summary(values: Floats, weights: Floats, is_counted: bool) -> list[float]:
    known = ~np.isnan(values)
    values, weights = values[known], weights[known]
    if not len(values):
        return [np.nan] * 4
    size, mean = weights.sum() if is_counted else len(values), weights @ values / weights.sum()
    variance = weights @ (values - mean) ** 2 / weights.sum() * np.divide(size, size - 1)
    return [mean, np.sqrt(variance), values.min(), values.max()]


def _table(session: Session, names: list[str], values: list[list[float]]) -> list[str]:
    titles = f"{'Variable':>{STUB_WIDTH}} |         Mean      Std. dev.         Min          Max"
    rule = "-" * len(titles)
    lines = [rule, titles, f"{rule[: STUB_WIDTH + 1]}+{rule[STUB_WIDTH + 2 :]}"]
    for stub in term_stubs(list(enumerate(names)), session.data.label_of):
        at = stub.position
        cells = "" if at is None else _CELLS.format(*map(general, values[at]))
        lines.append(f"{stub_cell(stub, STUB_WIDTH)} |{cells}")
    return [*lines, rule]
