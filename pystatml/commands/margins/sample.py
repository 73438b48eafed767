"""Which rows margins averages over, and with what weights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from pystatml.data.signature import data_signature
from pystatml.errors import StataError, no_observations
from pystatml.estimation.fitted_sample import require_sample
from pystatml.estimation.margins.population import Population
from pystatml.estimation.prediction.covariates import Covariates
from pystatml.estimation.prediction.predictions import Prediction, Predictions, note_split_cases
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Grammar, Parsed, Weight

_SUBPOPULATION = Grammar("main if")


def population_of(
    session: Session, parsed: Parsed, predictions: Sequence[Prediction]
) -> Population:
    source, options, data = predictions[0].source, parsed.options, session.data
    rows = selected_rows(session, parsed)
    note_split_cases(session, predictions[0], rows)
    if "noesample" not in options:
        rows &= _estimation_sample(session, source)
    weight = parsed.weight or (None if "noweights" in options else _fitted_weight(source))
    weights = weights_of(session, weight, rows)
    over = variables.numeric_varlist(session, options.text("over")) if "over" in options else []
    for name in over:
        rows &= ~np.isnan(data.numbers(name))
    counts = weights if weight and weight.kind == "fweight" else np.ones(data.rows)
    whole = _complete(session, predictions, rows)
    if "noesample" not in options and (lost := int(rows.sum()) - len(whole)):
        session.out.line(f"note: {plural(lost, 'row')} of the sample left out for missing values.")
    size, part_size, observed = float(counts[whole.rows].sum()), None, whole
    of_cases = {"the weight": weights, **{name: data.numbers(name) for name in over}}
    if "subpop" in options:
        members = _members(session, options.raw("subpop"))
        of_cases["subpop()"] = members.astype(np.float64)
        observed = _complete(session, predictions, rows & members)
        part_size = float(counts[observed.rows].sum())
    if source.alternatives:
        _require_constant_within_cases(whole, of_cases)
    return Population(source, observed, weights[observed.rows], over, size, part_size)


def _require_constant_within_cases(cases: Covariates, columns: Mapping[str, Floats]) -> None:
    for name, column in columns.items():
        if cases.groups and cases.groups.varies(column[cases.rows]).any():
            hint = "Margins average over whole cases. outcome() picks among the alternatives."
            raise StataError(459, f"{name} is not constant within case", hint)


def _estimation_sample(session: Session, source: Predictions) -> Mask:
    e, data = source.e, session.data
    rows = require_sample(session, e, "Fit the model again, or use all the data with noesample.")
    names = e.macro("datasignaturevars").split()
    is_signed = names and all(name in data for name in names)
    if is_signed and data_signature(data, names, rows) != e.macro("datasignature"):
        session.out.line("note: the data have changed since the fit; the new values are used.")
    return rows


def _fitted_weight(source: Predictions) -> Weight | None:
    expression = source.e.weight_expression
    return Weight(source.e.macro("wtype"), expression) if expression else None


def _members(session: Session, text: str) -> Mask:
    parsed = _SUBPOPULATION.parse(text)
    rows = selected_rows(session, parsed)
    if parsed.main:
        rows &= np.nan_to_num(session.data.numbers(variables.varname(session, parsed.main))) != 0
    return rows


def _complete(session: Session, predictions: Sequence[Prediction], rows: Mask) -> Covariates:
    """The rows that have all the covariates, arranged as the predictions need them."""
    prediction = max(predictions, key=lambda p: (bool(p.statistic.group), len(p.equations)))
    for other in predictions:
        if other.equations != prediction.equations:  # it may need other variables
            rows = np.isin(np.arange(len(rows)), other.covariates(session.data, rows).rows)
    covariates = prediction.covariates(session.data, rows)
    if not len(covariates):
        raise no_observations("No selected row has all the covariates.")
    return covariates
