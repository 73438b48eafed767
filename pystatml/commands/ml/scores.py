"""The scores of the equations after a fit: ml score, predict, and the option score()."""

from __future__ import annotations

import numpy as np

from pystatml.commands.ml.model import MODEL_OPTIONS, Definition, Model
from pystatml.commands.ml.running import prepared_likelihood, require_feasible, running
from pystatml.commands.predict.command import add_variable, linear_predict, new_variables
from pystatml.data.terms import is_estimated
from pystatml.errors import StataError
from pystatml.estimation.prediction.predictions import LinearPredictions
from pystatml.numerics.arrays import Floats
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar

# The scores are those of e(sample), which is what `missing` asks for; predict passes on `scores`.
_SCORE = Grammar("main if in", "EQuation() MISSing SCores")
_PREDICT = Grammar("main if in", "SCores *")
_DEFINITION = Grammar("main if", MODEL_OPTIONS)


def _check_prediction(text: str) -> None:
    options = _PREDICT.parse(text).options
    if "scores" in options:
        _SCORE.parse(f", {options.others}")
    else:
        LinearPredictions.parsed_options(options.others)


@declares(ParsedBy(_check_prediction))
def ml_p(session: Session, call: Call) -> None:
    """What predict runs after ml: the linear prediction, its standard error, or the scores.

    Syntax:
        ml_p [type] {newvars | stub*} [if] [in] [, xb stdp scores equation(eq) nooffset]
    Example:
        program logit_lf
            args lnf xb
            quietly replace `lnf' = $ML_y1*`xb' - ln(1 + exp(`xb'))
        end
        ml model lf logit_lf (union = educ), maximize
        ml_p double s*, scores
    """
    parsed = _PREDICT.parse(call.text)
    if "scores" in parsed.options:
        score(session, call, f"{parsed.main} {parsed.qualifiers}, {parsed.options.others}")
    else:
        linear_predict(session, call)


@declares(_SCORE)
def ml_score(session: Session, call: Call) -> None:
    """Another name for ml score.

    Syntax:
        ml_score [type] {newvars | stub*} [if] [in] [, equation(eq) missing]
    Example:
        program logit_lf
            args lnf xb
            quietly replace `lnf' = $ML_y1*`xb' - ln(1 + exp(`xb'))
        end
        ml model lf logit_lf (union = educ), maximize
        ml_score s
    """
    score(session, call, call.text)


@declares(_SCORE)
def score(session: Session, call: Call, text: str) -> None:
    parsed = _SCORE.parse(text)
    model = _fitted_model(session, call)
    chosen = list(range(len(model.equations)))
    if "equation" in parsed.options:
        name = model.equation(parsed.options.text("equation")).name
        chosen = [i for i in chosen if model.equations[i].name == name]
    elif len(new_variables(session, parsed.main, len(chosen))) == 1:
        chosen = chosen[:1]
    targets = score_variables(session, parsed.main, len(chosen))
    scores = np.where(selected_rows(session, parsed), _scores(session, model), np.nan)
    for place, (name, kind) in zip(chosen, targets, strict=True):
        label = f"Equation-level score for [{model.equations[place].name}]"
        add_variable(session, name, kind, scores[place], label)


def score_variables(session: Session, text: str, count: int) -> list[tuple[str, str]]:
    """The names and storage types of the new variables."""
    targets = new_variables(session, text, count)
    if len(targets) != count:
        rc, word = (102, "few") if len(targets) < count else (103, "many")
        hint = f"Name {count}, one for each equation, or write stub*."
        raise StataError(rc, f"too {word} variables specified", hint)
    return targets


def _fitted_model(session: Session, call: Call) -> Model:
    """The last fit's model again, in its estimation sample and at its estimates."""
    e = session.e
    if not e.has(Definition):
        raise StataError(301, "last estimates not found", "ml score follows a fit by ml.")
    fitted = e.record(Definition)
    with session.out.muted():
        model = Model(
            session, call, _DEFINITION.parse(f"{fitted.main} if e(sample), {fitted.options}")
        )
    model.version = fitted.version
    if [is_estimated(name.name) for name in e.names] != model.layout.estimated.tolist():
        raise StataError(459, "data have changed since estimation", "Fit the model again first.")
    model.b = e.b[model.layout.estimated]
    return model


def _scores(session: Session, model: Model) -> Floats:
    """Equations x the rows of the data."""
    scores = np.full((len(model.equations), session.data.rows), np.nan)
    with session.out.muted(), running(session, model) as evaluator:
        require_feasible(evaluator)
        scores[:, evaluator.workspace.rows] = prepared_likelihood(evaluator).equation_scores(
            model.b
        )
    return scores
