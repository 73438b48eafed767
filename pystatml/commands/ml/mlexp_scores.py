"""predict after mlexp, whose scores come from the expression itself."""

from __future__ import annotations

import numpy as np

from pystatml.commands.ml.expression_evaluator import evaluated
from pystatml.commands.predict.command import add_variable, linear_predict, new_variables
from pystatml.errors import StataError
from pystatml.estimation.current_fit import current_fit
from pystatml.estimation.fitted_sample import intact_sample
from pystatml.estimation.prediction.predictions import LinearPredictions
from pystatml.inference.differences.calibrated import Differences, Surface
from pystatml.numerics.arrays import Floats
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import compiled
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.substitutable import Parameter, substituted

_PREDICT = Grammar("main if in", "*")


class MlexpPredictions(LinearPredictions):
    statistics = "xb stdp SCores"


def _parse(text: str) -> tuple[Parsed, bool]:
    parsed = _PREDICT.parse(text)
    options = MlexpPredictions.parsed_options(parsed.options.others)
    if "scores" in options:
        options.refuse("xb stdp equation nooffset", "It does not go with scores.")
    return parsed, "scores" in options


@declares(ParsedBy(_parse))
def mlexp_p(session: Session, call: Call) -> None:
    """What predict runs after mlexp. There is a score for each parameter or linear combination.

    Syntax:
        mlexp_p [type] {newvars | stub*} [if] [in] [, xb stdp scores equation(name)]
    Example:
        mlexp (lnnormalden(lwage, {xb: educ _cons}, {sigma=1}))
        mlexp_p double s*, scores
    """
    parsed, wants_scores = _parse(call.text)
    if not wants_scores:
        linear_predict(session, call)
        return
    scores, selected = _scores(session), selected_rows(session, parsed)
    targets = new_variables(session, parsed.main, len(scores))
    if len(targets) != len(scores):
        rc, words = (102, "few") if len(targets) < len(scores) else (103, "many")
        raise StataError(rc, f"too {words} variables specified", f"There are {len(scores)} scores.")
    for (name, kind), (equation, values) in zip(targets, scores.items(), strict=True):
        label = f"equation-level score for [{equation}] from mlexp"
        add_variable(session, name, kind, np.where(selected, values, np.nan), label)


def _scores(session: Session) -> dict[str, Floats]:
    """By equation, in all the rows of the data."""
    e = current_fit(session)
    if "lexp" not in e:
        raise StataError(301, "last estimates not found", "Fit a model with mlexp first.")
    parameters: dict[str, Parameter] = {}
    expression = compiled(substituted(e.macro("lexp"), parameters))
    prediction = LinearPredictions(e).chosen("xb", session.data)
    covariates = prediction.covariates(session.data, intact_sample(session))
    indexes = prediction.point(covariates).indexes.T
    symbols = [parameter.symbol for parameter in parameters.values()]

    def moved(move: Floats) -> Floats:
        values = dict(zip(symbols, indexes + move[:, None], strict=True))
        return evaluated(session, expression, values, covariates.rows)

    surface = Surface(moved, moved(np.zeros(len(symbols))), np.abs(indexes).max(axis=1), 0.01)
    scores = np.full((len(symbols), session.data.rows), np.nan)
    scores[:, covariates.rows] = Differences(list(parameters)).slopes(surface)
    return dict(zip(parameters, scores, strict=True))
