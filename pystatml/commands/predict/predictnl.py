"""predictnl."""

from __future__ import annotations

import numpy as np

from pystatml.commands.data.generate import report_missing
from pystatml.commands.predict.command import add_variable, new_variables, usable_rows
from pystatml.errors import invalid_option, invalid_syntax
from pystatml.estimation.current_fit import predictions_of
from pystatml.estimation.prediction.expressions import expression_prediction, inner_predictions
from pystatml.estimation.prediction.predictions import Prediction
from pystatml.inference.differences import by_standard_errors
from pystatml.numerics.arrays import Floats, Mask
from pystatml.numerics.tails import critical_value, two_sided_p
from pystatml.output.formats import general
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_GRAMMAR = Grammar(
    "main = if in", "se() VARiance() Wald() p() ci() Level(real:10..99.99) g() df(real:1..)"
)


@declares(_GRAMMAR)
def predictnl(session: Session, call: Call) -> None:
    """A function of the predictions and coefficients in each row, with its standard error.

    The expression may hold variables, _b[name], predict(options) for anything that `predict` gives,
    and xb(equation). The standard errors come from the delta method.

    Syntax:
        predictnl [type] newvar = exp [if] [in] [, se(newvar) variance(newvar) wald(newvar)
            p(newvar) ci(newvar newvar) level(#) g(stub) df(#)]
    Options:
        se(newvar); variance(newvar) -- Store the standard error, and the variance.
        wald(newvar); p(newvar) -- Store the Wald test that the value is zero, and its p-value.
        ci(newvar newvar) -- Store the confidence limits, at the level().
        g(stub) -- Store the derivative by each coefficient.
        df(#) -- Use F and t with these degrees of freedom.
    Example:
        mlogit occupation educ
        predictnl ratio = predict(outcome(2)) / predict(outcome(1)), se(se) ci(low high)
    """
    parsed, source = _GRAMMAR.parse(call.text), predictions_of(session)
    options, text, e = parsed.options, parsed.expression, source.e
    names = new_variables(session, parsed.main, 1)
    if len(names) > 1 or not text:
        raise invalid_syntax("One new name, an equals sign and an expression are needed.")
    (name, kind), inner = names[0], inner_predictions(session, source, text)
    prediction = expression_prediction(session, source, text, inner)
    level = options.real("level", session.settings.level)
    df = options.real("df", e.scalar("df_r"))
    wants_slopes = bool(set(options) - {"level", "df"})
    values, slopes = _evaluated(session, prediction, selected_rows(session, parsed), wants_slopes)
    add_variable(session, name, kind, values, "Prediction")
    results = (
        _inference(values, np.sum(slopes @ e.V * slopes, axis=1), level, df) if wants_slopes else {}
    )
    for option in (option for option in results if option in options):
        targets = options.text(option).split()
        if len(targets) != len(results[option]):
            raise invalid_option(option, f"It takes {len(results[option])} new name(s).")
        for target, (label, column) in zip(targets, results[option].items(), strict=True):
            add_variable(session, target, kind, column, label)
    for number, column in enumerate(slopes.T if "g" in options else (), 1):
        label = f"d({name})/d({e.names[number - 1]})"
        add_variable(session, f"{options.required('g')}{number}", kind, column, label)
    report_missing(session, session.data[name])
    if "ci" in options:
        values_used = "Z" if np.isnan(df) else f"t({general(df)})"
        session.out.line(
            f"note: confidence intervals calculated using {values_used} critical values."
        )


def _evaluated(
    session: Session, prediction: Prediction, selected: Mask, wants_slopes: bool
) -> tuple[Floats, Floats]:
    """The values in all rows of the data, and their derivatives by e(b)."""
    e, covariates = prediction.source.e, usable_rows(session, prediction, selected)
    values = np.full(session.data.rows, np.nan)
    slopes = np.zeros((len(values), len(e.b) * wants_slopes))
    if len(covariates):
        at, function = prediction.point(covariates), prediction.statistic.values
        values[covariates.rows] = function(at)[:, 0]
        if wants_slopes:
            slopes[covariates.rows] = by_standard_errors.slopes(
                lambda b: function(at.with_b(b))[:, 0], e.b, e.V
            )
    values[~selected] = np.nan
    slopes[np.isnan(values)] = np.nan
    return values, slopes


def _inference(
    values: Floats, variance: Floats, level: float, df: float
) -> dict[str, dict[str, Floats]]:
    """For each option, the labels and values of its variables."""
    se = np.sqrt(np.maximum(variance, 0))
    ratio, half_width = values / np.where(se > 0, se, np.nan), critical_value(level, df) * se
    return {
        "se": {"Standard error": se},
        "variance": {"Variance": variance},
        "wald": {"Wald test statistic": ratio**2},
        "p": {"p-value of the Wald test": two_sided_p(ratio, df)},
        "ci": {
            f"{general(level)}% lower bound": values - half_width,
            f"{general(level)}% upper bound": values + half_width,
        },
    }
