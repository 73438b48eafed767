"""predict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pystatml.commands.data.generate import report_missing
from pystatml.data import storage
from pystatml.data.variable import Variable
from pystatml.errors import StataError, type_mismatch
from pystatml.estimation.after_fit import AfterFit, check_prediction
from pystatml.estimation.current_fit import current_fit, predict_program, predictions_of
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitted_sample import require_sample, require_unchanged_data
from pystatml.estimation.prediction.covariates import Covariates
from pystatml.estimation.prediction.predictions import (
    LinearPredictions,
    Prediction,
    Predictions,
    show_notes,
)
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar

_GRAMMAR = Grammar("main if in", "*")
_LONGEST_LABEL = 80


def _check(text: str, estimator: Estimator | None) -> None:
    check_prediction(_GRAMMAR.parse(text).options.others, estimator)


def _check_linear(text: str) -> None:
    LinearPredictions.parsed_options(_GRAMMAR.parse(text).options.others)


@declares(AfterFit(_check))
def predict(session: Session, call: Call) -> None:
    """Predictions from the last fit, as new variables, in or out of its sample.

    The statistics differ between estimators, and the help of each lists its own, as `help mlogit`
    does. Where a statistic has a value for each outcome, give a name for each, or stub* for stub1,
    stub2 and so on, or one name with outcome(). Add `if e(sample)` for the rows of the fit alone.

    Syntax:
        predict [type] {newvar | newvarlist | stub*} [if] [in] [, statistic outcome(outcome)
            equation(eqname) nooffset]
    Example:
        mlogit occupation educ
        predict p*, pr
    """
    name = session.e.macro("predict")
    if name in ("ml_p", "mlexp_p") or predict_program(session):
        execute(session, f"{name} {call.text}")
    else:
        _predict(session, call.text, predictions_of(session))


@declares(ParsedBy(_check_linear))
def linear_predict(session: Session, call: Call) -> None:
    """The linear prediction after any fit, for programs that e(predict) names.

    Syntax:
        _predict [type] newvar [if] [in] [, xb stdp equation(eqname) nooffset]
    Example:
        mlogit occupation educ
        _predict double index, xb equation(#2)
    """
    _predict(session, call.text, LinearPredictions(current_fit(session)))


def _predict(session: Session, text: str, predictions: Predictions) -> None:
    parsed = _GRAMMAR.parse(text)
    prediction = predictions.chosen(parsed.options.others, session.data)
    statistic = prediction.statistic
    targets = _targets(session, prediction, parsed.main)
    if len(targets) == 1 and statistic.picked_by:
        prediction = replace(prediction, column=targets[0][0])
    labels = [statistic.titles[column] for column, _ in targets]
    if statistic.errors_option in prediction.options:
        errors = _targets(session, prediction, prediction.options.text(statistic.errors_option))
        targets += [(column + len(statistic.titles), target) for column, target in errors]
        labels += [f"S.E. of {statistic.titles[column]}" for column, _ in errors]
    values = predicted(session, prediction, selected_rows(session, parsed), len(statistic.titles))
    if not prediction.was_named:
        session.out.line(
            f"(option {prediction.name} assumed; {statistic.description or labels[0]})"
        )
    for (column, (name, kind)), label in zip(targets, labels, strict=True):
        add_variable(session, name, kind, values[:, column], label)
    report_missing(session, session.data[targets[0][1][0]])


def predicted(session: Session, prediction: Prediction, selected: Mask, columns: int) -> Floats:
    """All the rows of the data x the statistic's columns."""
    covariates = usable_rows(session, prediction, selected)
    if not len(covariates):
        return np.full((session.data.rows, 2 * columns), np.nan)
    found = prediction.statistic.values(prediction.point(covariates))
    values = np.full((session.data.rows, found.shape[1]), np.nan)
    values[covariates.rows] = found
    values[~selected] = np.nan
    return values


def usable_rows(session: Session, prediction: Prediction, selected: Mask) -> Covariates:
    if prediction.statistic.sample_only:
        require_sample(session, prediction.source.e)
        require_unchanged_data(prediction.source.e, session.data)
    show_notes(session, [prediction], selected)
    return prediction.covariates(session.data, selected)


def add_variable(session: Session, name: str, kind: str, values: Floats, label: str) -> None:
    values = np.where(np.isfinite(values), values, np.nan)
    variable = Variable.of(values, kind or session.settings.type, label[:_LONGEST_LABEL])
    session.data.add(name, variable)


def _targets(
    session: Session, prediction: Prediction, text: str
) -> list[tuple[int, tuple[str, str]]]:
    """Each new variable's column, name and storage type."""
    statistic, column = prediction.statistic, prediction.column
    columns: Sequence[int] = range(len(statistic.titles)) if column is None else [column]
    names = new_variables(session, text, len(columns))
    if len(names) == 1 and statistic.picked_by:
        columns = columns[:1]
    elif len(names) == 1 and statistic.lone_column is not None:
        columns = [statistic.lone_column]
    if len(names) != len(columns):
        is_short = len(names) < len(columns)
        raise StataError(
            102 if is_short else 103,
            f"too {'few' if is_short else 'many'} variables specified",
            f"Here {prediction.name} makes {plural(len(columns), 'variable')}.",
        )
    return list(zip(columns, names, strict=True))


def new_variables(session: Session, text: str, count: int) -> list[tuple[str, str]]:
    """Names with their storage types; stub* stands for `count` numbered ones."""
    *kind, last = text.split() or [""]
    if last.endswith("*"):
        text = f"{' '.join(kind)} ({' '.join(f'{last[:-1]}{n + 1}' for n in range(count))})"
    elif len(kind) > 1 and storage.is_type_name(kind[0]) and "(" not in text:
        text = f"{kind[0]} ({' '.join([*kind[1:], last])})"
    names = variables.new_varlist(session, text)
    if any(kind and storage.is_string_type(kind) for _, kind in names):
        raise type_mismatch("A prediction is a number.")
    return names
