"""linktest."""

from __future__ import annotations

import numpy as np

from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.estimation.after_fit import AfterFit
from pystatml.estimation.current_fit import predictions_of
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitted_sample import require_sample
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import parse_options

_LINKTEST = Grammar("if in", "*")
_REFITTED_BY = {"logistic": "logit", "dprobit": "probit"}


def _check(text: str, estimator: Estimator | None) -> None:
    option_text = _LINKTEST.parse(text).options.others
    if estimator:
        parse_options(option_text, estimator.grammar.options)


@declares(AfterFit(_check))
def linktest(session: Session, call: Call) -> None:
    """Fit the last model again on its linear prediction and the square of that.

    A significant _hatsq speaks against the specification. As in Stata, options that the model
    needs, such as ll() of tobit, must be given again. e() stays as it was.

    Syntax:
        linktest [if] [in] [, options_of_the_estimator]
    Example:
        logit union educ exper
        linktest
    """
    parsed, e, data = _LINKTEST.parse(call.text), session.e, session.data
    predictions = predictions_of(session)
    if len(predictions.equations) != 1 or "depvar" not in e:
        raise StataError(131, "not possible after this fit", "It needs a model of one equation.")
    rows = selected_rows(session, parsed) if parsed.qualifiers else require_sample(session, e)
    prediction, index = predictions.chosen("xb", data), np.full(data.rows, np.nan)
    covariates = prediction.covariates(data, rows)
    index[covariates.rows] = prediction.point(covariates).index
    is_weighted = e.weight_expression and not e.details.prefix
    weight = f"[{e.macro('wtype')}={e.weight_expression}]" if is_weighted else ""
    command = e.details.prefix + _REFITTED_BY.get(e.command, e.command)
    session.data = data.copy()
    try:
        session.data.add("_hat", Variable.of(index, "float"))
        session.data.add("_hatsq", Variable.of(session.data.numbers("_hat") ** 2, "float"))
        with session.inner_work():
            model = f"{e.macro('depvar')} _hat _hatsq {weight}"
            execute(session, f"{command} {model}, {parsed.options.others}")
        test = session.e
    finally:
        session.e, session.data = e, data
    square = [name.name.endswith("_hatsq") for name in test.names].index(True)
    statistic = float(np.divide(test.b[square], test.standard_errors[square]))
    session.r = {"t": statistic, "df": test.scalar("df_r")}
