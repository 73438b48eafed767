"""The current fit, and the predictions that it offers."""

from __future__ import annotations

from pystatml.errors import StataError
from pystatml.estimation.estimator import estimator_of
from pystatml.estimation.prediction.predictions import LinearPredictions, Predictions
from pystatml.estimation.prediction.programs import ProgramPredictions
from pystatml.inference.estimates import Estimates
from pystatml.runtime.call_stack import Program
from pystatml.runtime.interpreter import find_program
from pystatml.runtime.session import Session

_DERIVED_RESULTS = ("margins", "contrast", "pwcompare", "nlcom", "lincom")


def current_fit(session: Session) -> Estimates:
    if session.e.macro("prefix") == "bayes":
        hint = "A Bayesian fit has draws and no e(b); see bayesstats summary and bayestest."
        raise StataError(301, "last estimates not found", hint)
    if "b" not in session.e:
        raise StataError(301, "last estimates not found", "Fit a model first.")
    if (command := session.e.macro("cmd")) in _DERIVED_RESULTS:
        hint = f"{command}, post replaced the fit. Fit it again, or use estimates restore."
        raise StataError(301, f"predictions are not possible after {command}", hint)
    return session.e


def predict_program(session: Session) -> Program | None:
    """The user's own program that e(predict) names."""
    name = session.e.macro("predict")
    return find_program(session, name) if name else None


def predictions_of(session: Session) -> Predictions:
    e = current_fit(session)
    if not e.names:
        raise StataError(322, "the last fit has no coefficients to predict from")
    if program := predict_program(session):
        return ProgramPredictions(session, program)
    if estimator := estimator_of(session, e):
        return estimator.predictions(e)
    if e.macro("predict") not in ("", "ml_p", "_predict"):
        hint = "e(predict) names it. _predict gives the linear prediction."
        raise StataError(199, f"program {e.macro('predict')} not found", hint)
    return LinearPredictions(e)
