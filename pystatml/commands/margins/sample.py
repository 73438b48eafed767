"""Which rows margins averages over, and with what weights."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from pystatml.commands.margins.terms import OPERATOR
from pystatml.data.signature import data_signature
from pystatml.errors import StataError, no_observations
from pystatml.estimation.fitted_sample import require_sample
from pystatml.estimation.margins.population import Population
from pystatml.estimation.prediction.covariates import Covariates
from pystatml.estimation.prediction.predictions import Prediction, Predictions, show_notes
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Grammar, Parsed, Weight
from pystatml.syntax.options import Options

_SUBPOPULATION = Grammar("main if")


def population_of(
    session: Session, parsed: Parsed, predictions: Sequence[Prediction]
) -> Population:
    source, options, data = predictions[0].source, parsed.options, session.data
    selected = selected_rows(session, parsed)
    show_notes(session, predictions, selected)
    if "noesample" not in options:
        selected &= _estimation_sample(session, source)
    over = over_variables(session, options)
    for name in over:
        selected &= ~np.isnan(data.numbers(name))
    weight = parsed.weight or (
        None if options.one_of("noweights nowght") else _fitted_weight(source)
    )
    weights = weights_of(session, weight, rows := selected.copy())
    subpopulation = options.raw("subpop") or _fitted_subpopulation(source, options)
    members = _members(session, subpopulation)
    observed = _complete(session, predictions, rows & members)
    if "noesample" not in options and (lost := int(np.sum(rows & members)) - len(observed)):
        session.out.line(f"note: {plural(lost, 'row')} of the sample left out for missing values.")
    if source.alternatives:
        columns = {name: data.numbers(name) for name in over}
        columns |= {"the weight": weights, "subpop()": members.astype(np.float64)}
        _require_constant_within_cases(_complete(session, predictions, rows), columns)
    elif subpopulation and any(each.statistic.is_unnamed_share for each in predictions):
        # The rows outside it would no longer compete for the choice.
        columns = {"subpop()": members.astype(np.float64)}
        _require_constant_within_cases(_complete(session, predictions, rows), columns)
    counts = weights if weight and weight.kind == "fweight" else np.ones(data.rows)
    # Rows outside the subpopulation count, and in a survey so do those of weight zero.
    others = (selected if source.e.macro("prefix") == "svy" else rows) & ~(rows & members)
    part = float(counts[observed.rows].sum())
    sizes = part + float(counts[others].sum()), part if subpopulation else None
    fitted = _fitted_rows(session, source, options) or observed
    return Population(source, observed, weights[observed.rows], over, *sizes, fitted)


def over_variables(session: Session, options: Options) -> list[str]:
    text = OPERATOR.sub("", options.text(options.one_of("over by")))
    return variables.numeric_varlist(session, re.sub(r"\bi\.", "", text)) if text else []


def _fitted_subpopulation(source: Predictions, options: Options) -> str:
    is_wanted = source.e.macro("prefix") == "svy" and "noesample" not in options
    return source.e.macro("subpop") if is_wanted else ""


def _fitted_rows(session: Session, source: Predictions, options: Options) -> Covariates:
    rows = source.e.in_sample(session.data)
    rows = rows & _members(session, _fitted_subpopulation(source, options))
    return Covariates(session.data, np.flatnonzero(rows))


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
