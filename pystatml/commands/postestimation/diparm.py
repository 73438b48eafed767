"""_diparm: one row of a coefficient table, for a function of free parameters."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pystatml.commands.postestimation.derived import function_of_coefficients
from pystatml.commands.postestimation.fits import current, text_and_options
from pystatml.errors import StataError, invalid_option, invalid_syntax
from pystatml.estimation.reporting import STYLE_OPTIONS, table_style
from pystatml.inference.delta import propagated
from pystatml.inference.differences.by_standard_errors import slopes
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import Interval, interval
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import TextAndOptions, declares
from pystatml.syntax.options import Options

_OPTIONS = (
    "exp tanh invlogit ilogit Function() Derivative() LABel() Prob NOPRob dof(real:1..) Level() "
    "value(real) EQLABel COMMent() ci({log|atanh|logit|probit}) "
    "[function|exp|tanh|invlogit|ilogit] [prob|noprob]"
)
_FUNCTIONS = {
    "": "@", "exp": "exp(@)", "tanh": "tanh(@)", "invlogit": "invlogit(@)", "ilogit": "invlogit(@)",
}  # fmt: skip
_DIPARM = TextAndOptions(f"{_OPTIONS} {STYLE_OPTIONS}")


class _Scale(NamedTuple):
    """A scale on which ci() forms the interval."""

    forward: Callable[[float], float]
    slope: Callable[[float], float]
    back: Callable[[float], float]


_SCALES = {
    "log": _Scale(np.log, np.reciprocal, np.exp),
    "atanh": _Scale(np.arctanh, lambda x: np.reciprocal(1 - x * x), np.tanh),
    "logit": _Scale(
        lambda x: np.log(x) - np.log1p(-x),
        lambda x: np.reciprocal(x * (1 - x)),
        lambda x: 1 / (1 + np.exp(-x)),
    ),
    "probit": _Scale(
        lambda x: float(normal.quantile(x)),
        lambda x: np.sqrt(2 * np.pi) * np.exp(float(normal.quantile(x)) ** 2 / 2),
        lambda x: float(normal.cdf(x)),
    ),
}


@declares(_DIPARM)
def diparm(session: Session, call: Call) -> None:
    """Show a function of free parameters, such as a variance from its log, as a row of a table.

    In function() and derivative(), @ stands for the parameter, or @1, @2 and so on for several.

    Syntax:
        _diparm name [, exp|tanh|invlogit label(text) prob noprob level(#) dof(#)]
        _diparm names, function(exp) [derivative(exps) ci(log|logit|probit|atanh) options]
        _diparm __lab__, label(text) [value(#) comment(text) eqlabel]
        _diparm {__sep__|__bot__}
    Example:
        xtlogit union educ
        _diparm lnsig2u, function(exp(@)) derivative(exp(@)) label("variance")
    """
    names, options = _DIPARM.parse(call.text)
    table = CoefficientTable(table_style(session, options))
    if names in ("__sep__", "__bot__"):
        session.out.line(table.lines()[-2 if names == "__sep__" else -1])
        return
    if names == "__lab__":
        _add_label(table, options)
        session.out.lines(table.bare_lines())
        return
    row = _add_row(session, current(session, "b", "V"), table, names, options)
    session.out.lines(table.bare_lines())
    session.r = dict(zip(("est", "se", "z", "p", "lb", "ub"), map(float, row), strict=True))


def add_diparm(session: Session, e: Estimates, table: CoefficientTable, text: str) -> None:
    """Add to a table what `_diparm TEXT` would print, for the option diparm(TEXT)."""
    names, options = text_and_options(text, _OPTIONS)
    options.refuse("level", "The table's own level applies.")
    if names in ("__sep__", "__bot__"):
        table.rule()
    elif names == "__lab__":
        _add_label(table, options)
    else:
        _add_row(session, e, table, names, options)


def _add_label(table: CoefficientTable, options: Options) -> None:
    if "eqlabel" in options:
        table.equation(options.text("label"), options.text("comment"))
    elif "comment" in options:
        table.text_row(options.text("label"), options.text("comment"))
    else:
        value = options.real("value", None)
        table.row(options.text("label"), None if value is None else Interval.fixed(value))


def _add_row(
    session: Session, e: Estimates, table: CoefficientTable, text: str, options: Options
) -> Interval:
    names = text.split()
    if not names:
        raise invalid_syntax("Name the parameter to show.")
    options.refuse("value eqlabel comment", "It goes with __lab__.")
    kind = options.one_of("function exp tanh invlogit ilogit")
    if kind != "function":
        options.refuse("derivative", "It goes with function().")
        if len(names) > 1:
            raise StataError(198, "option function() required", "There are several parameters.")
    positions = [_position(e, name) for name in names]
    formula = options.text("function") if kind == "function" else _FUNCTIONS[kind]
    row = _estimate(session, e, positions, formula, options, table.style.level)
    is_tested = options.one_of("prob noprob", "noprob" if kind else "prob") == "prob"
    default = f"{'f' if kind == 'function' else kind}({names[0]})" if kind else f"/{names[0]}"
    table.row(options.text("label", default), row if is_tested else row.without_test())
    return row


def _position(e: Estimates, name: str) -> int:
    eq, colon, coefficient = name.removeprefix("/").partition(":")
    return e.position(eq, coefficient if colon else "_cons")


def _estimate(
    session: Session,
    e: Estimates,
    positions: list[int],
    formula: str,
    options: Options,
    level: float,
) -> Interval:
    function = function_of_coefficients(session, e, [_filled(formula, e, positions)])
    gradient = slopes(function, e.b, e.V)
    if "derivative" in options:
        gradient = _stated_gradient(session, e, positions, options.text("derivative"), gradient)
    df = options.real("dof", e.scalar("df_r"))
    row = interval(function(e.b).item(), np.sqrt(propagated(gradient, e.V).item()), level, df)
    if "ci" in options:
        scale = _SCALES[options.keyword("ci")]
        inner = interval(scale.forward(row.b), scale.slope(row.b) * row.se, level, df)
        return row._replace(lower=scale.back(inner.lower), upper=scale.back(inner.upper))
    if len(positions) > 1:
        return row
    inner = interval(e.b[positions[0]], e.standard_errors[positions[0]], level, df)
    is_moved = np.arange(len(e.b)) == positions[0]
    lower, upper = sorted(function(np.where(is_moved, end, e.b)).item() for end in inner[-2:])
    return row._replace(lower=lower, upper=upper)


def _filled(formula: str, e: Estimates, positions: list[int]) -> str:
    """The formula with coefficients in place of @, or of @1, @2, ..."""

    def coefficient(mark: re.Match[str]) -> str:
        number = int(mark[1] or len(positions) == 1)
        if not 1 <= number <= len(positions):
            raise invalid_syntax(f"Write the parameters as @1 to @{len(positions)}.")
        return f"(_b[{e.names[positions[number - 1]]}])"

    return re.sub(r"@(\d*)", coefficient, formula)


def _stated_gradient(
    session: Session, e: Estimates, positions: list[int], text: str, numerical: Floats
) -> Floats:
    """The user's derivatives are used, as in Stata, but a wrong one does not pass unnoticed."""
    formulas = scan.words(text, brackets=True) if len(positions) > 1 else [text]
    if len(formulas) != len(positions):
        hint = f"It takes {len(positions)} expressions, each without blanks or in parentheses."
        raise invalid_option("derivative", hint)
    filled = [_filled(formula, e, positions) for formula in formulas]
    stated = np.zeros_like(numerical)
    np.add.at(stated[0], positions, function_of_coefficients(session, e, filled)(e.b))
    if np.abs(stated - numerical) @ e.standard_errors > 1e-4 * np.abs(stated) @ e.standard_errors:
        session.out.warn("Warning: derivative() is not the derivative of function().")
    return stated
