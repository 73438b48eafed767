"""estat after regress: hettest, imtest, ovtest and vif."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.data.terms import unmarked
from pystatml.errors import StataError
from pystatml.estimation.fitted_rows import fitted_rows
from pystatml.estimation.prediction.statistic import Point
from pystatml.models import regression_checks as checks
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail, f_tail
from pystatml.output.formats import abbreviated, fixed
from pystatml.output.term_rows import Stub, term_stubs
from pystatml.runtime import variables
from pystatml.runtime.design import expanded_names
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import OnlyOptions, TextAndOptions, declares

_HETTEST = TextAndOptions("Rhs NOrmal IId FStat [normal|iid|fstat]")
_IMTEST = OnlyOptions("WHite Preserve")
_OVTEST = OnlyOptions("Rhs")
_VIF = OnlyOptions("UNCentered")


class _Regression(NamedTuple):
    at: Point
    #: The estimated terms other than the constant, and their columns.
    names: list[str]
    columns: Floats
    residuals: Floats
    #: They sum to the number of observations.
    weights: Floats


def _regression(session: Session, needs_constant: bool = True) -> _Regression:
    e, (at, weights) = session.e, fitted_rows(session)
    terms = list(at.equations[0].estimated.values())
    if needs_constant and "_cons" not in terms:
        raise StataError(301, "not appropriate after regress, noconstant")
    if not (names := [name for name in terms if name != "_cons"]):
        raise StataError(301, "not appropriate after a regression without covariates")
    residuals = at.column(e.macro("depvar")) - at.index
    weights = weights * (e.scalar("N") / weights.sum())
    return _Regression(at, names, at.covariates.design(names), residuals, weights)


def _require_counts(session: Session, test: str) -> None:
    if (kind := session.e.macro("wtype")) not in ("", "fweight"):
        hint = "Multiply the variables by the root of the weight, and test that regression."
        raise StataError(101, f"estat {test} is not supported after {kind}s", hint)


def _test_lines(title: str, statistic: float, p: float) -> list[str]:
    tail = "Prob > F" if title.startswith("F") else "Prob > chi2"
    width = max(len(title), len(tail))
    return [f"{title:>{width}} = {fixed(statistic, 2):>6}", f"{tail:>{width}} = {fixed(p, 4)}"]


@declares(_HETTEST)
def estat_hettest(session: Session, text: str) -> None:
    """Breusch and Pagan's test for heteroskedasticity."""
    listed, options = _HETTEST.parse(text)
    form = options.one_of("normal iid fstat", "normal")
    _require_counts(session, "hettest")
    fit = _regression(session)
    terms = variables.terms(session, listed)
    names = expanded_names(session.data, terms, fit.at.covariates.rows)
    names += fit.names if "rhs" in options else []
    columns = fit.at.covariates.design(names) if names else fit.at.indexes
    if np.isnan(columns).any():
        raise StataError(416, "missing values encountered", f"{listed} must be known in e(sample).")
    found = checks.variance_regression(fit.residuals, columns, fit.weights)
    session.r = {"df": float(found.df)}
    if form == "fstat":
        statistic = found.f_against(found.explained + found.residual, 0)
        title, p = (
            f"F({found.df}, {found.residual_df:.0f})",
            f_tail(found.df, found.residual_df, statistic),
        )
        session.r |= {"F": statistic, "df_r": found.residual_df, "p": p}
    else:
        statistic = found.explained / 2 if form == "normal" else found.score_statistic
        title, p = f"chi2({found.df})", chi2_tail(found.df, statistic)
        session.r |= {"chi2": statistic, "p": p}
    tested = " ".join(
        filter(None, [listed, "All independent variables" if "rhs" in options else ""])
    )
    tested = tested or f"Fitted values of {session.e.macro('depvar')}"
    session.out.lines([
        "", "Breusch\N{EN DASH}Pagan/Cook\N{EN DASH}Weisberg test for heteroskedasticity",
        f"Assumption: {'Normal' if form == 'normal' else 'i.i.d.'} error terms",
        f"Variable{'s' if len(names) > 1 else ''}: {tested}",
        "", "H0: Constant variance", "", *_test_lines(title, statistic, p),
    ])  # fmt: skip


@declares(_OVTEST)
def estat_ovtest(session: Session, option_text: str) -> None:
    """Ramsey's RESET test for omitted powers."""
    of_covariates, fit = "rhs" in _OVTEST.parse(option_text), _regression(session)
    added = checks.powers(fit.columns if of_covariates else fit.at.indexes)
    found = checks.auxiliary(fit.residuals, np.hstack([fit.columns, added]), fit.weights)
    if not (df := found.df - len(fit.names)):
        hint = "That is so where all the covariates are indicators."
        raise StataError(499, "the powers are collinear with the covariates", hint)
    statistic = found.f_against(float(fit.weights @ fit.residuals**2), len(fit.names))
    p, depvar = f_tail(df, found.residual_df, statistic), session.e.macro("depvar")
    subject = "independent variables" if of_covariates else f"fitted values of {depvar}"
    session.out.lines([
        "", "Ramsey RESET test for omitted variables", f"Omitted: Powers of {subject}",
        "", "H0: Model has no omitted variables",
        "", *_test_lines(f"F({df}, {found.residual_df:.0f})", statistic, p),
    ])  # fmt: skip
    session.r = {"p": p, "F": statistic, "df": float(df), "df_r": float(round(found.residual_df))}


@declares(_IMTEST)
def estat_imtest(session: Session, option_text: str) -> None:
    """The information-matrix test and, with the option white, White's test."""
    options = _IMTEST.parse(option_text)
    _require_counts(session, "imtest")
    fit = _regression(session)
    tests = checks.information_matrix_tests(fit.residuals, fit.columns, fit.weights)
    tests.append((sum(chi2 for chi2, _ in tests), sum(df for _, df in tests)))
    rows, session.r = [], {}
    titles = ("Heteroskedasticity", "Skewness", "Kurtosis", "Total")
    for title, (chi2, df) in zip(titles, tests, strict=True):
        rows.append(f"{title:>20} |{fixed(chi2, 2):>11}{df:>7}{fixed(chi2_tail(df, chi2), 4):>10}")
        session.r |= {f"chi2_{title[0].lower()}": chi2, f"df_{title[0].lower()}": float(df)}
    if "white" in options:
        chi2, df = tests[0]
        session.r |= {"chi2": chi2, "df": float(df), "p": (p := chi2_tail(df, chi2))}
        session.out.lines([
            "", "White's test", "H0: Homoskedasticity", "Ha: Unrestricted heteroskedasticity",
            "", *_test_lines(f"chi2({df})", chi2, p),
        ])  # fmt: skip
    edge, rule = "-" * 50, f"{'-' * 21}+{'-' * 28}"
    session.out.lines([
        "", "Cameron & Trivedi's decomposition of IM-test", "", edge,
        f"{'Source':>20} |{'chi2':>11}{'df':>7}{'p':>10}", rule, *rows[:3], rule, rows[3], edge,
    ])  # fmt: skip


@declares(_VIF)
def estat_vif(session: Session, option_text: str) -> None:
    """The variance inflation factors, which measure collinearity."""
    is_centred = "uncentered" not in _VIF.parse(option_text)
    fit = _regression(session, needs_constant=is_centred)
    names = fit.names if is_centred else list(fit.at.equations[0].estimated.values())
    factors = checks.inflation_factors(fit.at.covariates.design(names), fit.weights, is_centred)
    names = ["intercept" if name == "_cons" else name for name in names]
    order = list(range(len(names)))
    if not any("." in name for name in names):  # the levels of a factor stay together
        order.sort(key=lambda place: -factors[place])
    stubs = term_stubs([(place, names[place]) for place in order], lambda *_: None, squish=True)
    rule = f"{'-' * 13}+{'-' * 22}"
    session.out.lines([
        "", "    Variable |       VIF       1/VIF", rule,
        *(line for stub in stubs for line in _vif_lines(stub, factors)),
        rule, f"    Mean VIF |{fixed(float(factors.mean()), 2):>10}",
    ])  # fmt: skip
    session.r = {}
    for rank, place in enumerate(order, 1):
        session.r |= {f"name_{rank}": unmarked(names[place]), f"vif_{rank}": float(factors[place])}


def _vif_lines(stub: Stub, factors: Floats) -> list[str]:
    text = f"{stub.text} " if stub.is_level else stub.text
    *leading, last = text.split("#") if len(text) > 12 else [text]
    line = f"{abbreviated(last, 12):>12} |"
    if stub.position is not None:
        factor = float(factors[stub.position])
        line += f"{fixed(factor, 2):>10}{fixed(1 / factor, 6):>12}"
    return [*(f"{abbreviated(part, 12):>12}#|" for part in leading), line]
