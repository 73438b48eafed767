"""hausman."""

from __future__ import annotations

import textwrap
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pystatml.commands.postestimation.alignment import columns_of, matched_equations
from pystatml.commands.postestimation.fits import ACTIVE, Model, model_named
from pystatml.commands.postestimation.lrtest import has_sandwich
from pystatml.data.matrix import Name, equations
from pystatml.data.terms import is_estimated
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.fitted_sample import data_changed_between
from pystatml.inference.estimates import Estimates
from pystatml.inference.hausman import Hausman, hausman_test
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail
from pystatml.output.formats import abbreviated, fixed, general
from pystatml.output.ruled import stub_cell
from pystatml.output.term_rows import no_labels, term_stubs
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import TextAndOptions, declares
from pystatml.syntax.options import Options

_OPTIONS = (
    "Constant Alleqs SKipeqs() EQuations() force df(integer:1..) SIGmamore SIGMALess TCONsistent() "
    "TEFFicient() [equations|alleqs] [sigmamore|sigmaless]"
)
_WIDTH = 78
_RULE = f"{'-' * 13}+{'-' * (_WIDTH - 14)}"
_HAUSMAN = TextAndOptions(_OPTIONS)


class _Compared(NamedTuple):
    """One model's share of the coefficients that both have."""

    b: Floats
    V: Floats


@declares(_HAUSMAN)
def hausman(session: Session, call: Call) -> None:
    """Hausman's test of an efficient estimator against one that is consistent in any case.

    Name the stored fit that is always consistent first, such as that with fixed effects. A dot is
    the current fit. A small p-value says that the two differ systematically, and so speaks against
    the efficient one.

    Syntax:
        hausman consistent [efficient] [, constant alleqs skipeqs(eqs) equations(#:#, ...)
            sigmamore sigmaless df(#) force tconsistent(text) tefficient(text)]
    Options:
        constant -- Compare the constants too.
        alleqs -- Compare all equations that have the same name. By default only the first is
            compared, so give this after a multinomial model.
        skipeqs(eqs) -- Compare all equations but these.
        equations(#:#, ...) -- Pair the equations by their numbers.
        sigmamore; sigmaless -- In linear models, base both variances on the error variance of the
            efficient fit, or of the consistent one. That avoids a negative statistic.
        df(#) -- The degrees of freedom; by default the rank of the difference of the variances.
        force -- Make the test even with a robust variance, or after the data have changed.
        tconsistent(text); tefficient(text) -- The titles of the two columns.
    Example:
        xtreg lwage exper union, fe
        estimates store fixed
        xtreg lwage exper union, re
        hausman fixed ., sigmamore
    """
    text, options = _HAUSMAN.parse(call.text)
    models = _two_models(session, text, "force" in options)
    _require_same_base(models)
    names, positions = _common_coefficients(models, options)
    consistent, efficient = (
        _Compared(e.b[at], e.V[np.ix_(at, at)] * factor)
        for (_, e), at, factor in zip(models, positions, _factors(models, options), strict=True)
    )
    result = hausman_test(consistent.b - efficient.b, consistent.V, efficient.V)
    df = options.integer("df", result.rank)
    titles = options.text("tconsistent", models[0].name), options.text("tefficient", models[1].name)
    if result.rank < len(names):
        session.out.lines(_rank_note(result.rank, len(names)))
    session.out.lines(_table(names, titles, consistent, efficient))
    session.out.lines(_verdict(models, result, df))
    p = chi2_tail(df, result.chi2)
    session.r = {"chi2": result.chi2, "df": float(df), "p": p, "rank": float(result.rank)}


def _two_models(session: Session, text: str, force: bool) -> list[Model]:
    words = text.split()
    if not 1 <= len(words) <= 2:
        raise invalid_syntax("Name the consistent model, and then the efficient one.")
    models = [model_named(session, word) for word in [*words, ACTIVE][:2]]
    if models[0].e.matrix("b") is models[1].e.matrix("b"):
        raise StataError(198, "the two models need to be different")
    if not force and any(has_sandwich(e) for _, e in models):
        message = "hausman cannot be used with vce(robust), vce(cluster cvar), or p-weighted data"
        raise StataError(198, message, "The test assumes that one estimator is fully efficient.")
    if not force and data_changed_between([e for _, e in models], session.data):
        message = "data have changed since one of the models was fitted"
        raise StataError(498, message, "The option force runs the test all the same.")
    return models


def _require_same_base(models: list[Model]) -> None:
    first, second = (e.scalar("baseout") for _, e in models)
    if abs(first - second) > 0:
        hint = f"They are {general(first)} and {general(second)}. Give both fits one baseoutcome()."
        raise StataError(498, "the models have different base outcomes", hint)


def _common_coefficients(
    models: list[Model], options: Options
) -> tuple[list[Name], list[list[int]]]:
    """Their names, and their positions in each model."""
    by_name = "alleqs" in options or ("skipeqs" in options and "equations" not in options)
    skipped = options.text("skipeqs").split()
    for eq in skipped:
        if not any(eq in equations(e.names) for _, e in models):
            raise StataError(303, f"equation {eq} not found")
    if by_name:
        pairing = [{eq: eq for eq in equations(e.names)} for _, e in models]
    elif "equations" in options:
        pairing = matched_equations(models, options.text("equations"))
    else:
        pairing = [{_first_equation(e): "#1"} for _, e in models]
    first, second = columns_of(models, pairing)
    names = [
        name
        for name, entry in first.items()
        if name in second
        and not (entry.note or second[name].note)
        and name.eq in pairing[0].values()
        and models[0].e.names[entry.position].eq not in skipped
        and (name.name != "_cons" or "constant" in options)
    ]
    if not names:
        hint = "The option equations() pairs equations whose names differ."
        raise StataError(498, "no coefficients in common", hint)
    return names, [[column[name].position for name in names] for column in (first, second)]


def _first_equation(e: Estimates) -> str:
    """A base outcome's equation does not count."""
    return next((eq for eq, name in e.names if is_estimated(name)), "")


def _factors(models: list[Model], options: Options) -> list[float]:
    """What puts both variance matrices on one estimate of the error variance."""
    choice = options.one_of("sigmamore sigmaless")
    if not choice:
        return [1.0, 1.0]
    variances = []
    for name, e in models:
        # After xtreg, e(sigma) includes the panel effect.
        key = next((key for key in ("rmse", "sigma_e", "sigma") if key in e), None)
        if key is None:
            hint = f"It is for linear models; {name} has no e(sigma) or e(rmse)."
            raise StataError(198, f"option {choice} not allowed", hint)
        variances.append(e.scalar(key) ** 2)
    return [variances[choice == "sigmamore"] / own for own in variances]


def _rank_note(rank: int, count: int) -> list[str]:
    note = (
        f"Note: the rank of the differenced variance matrix ({rank}) does not equal the number of "
        f"coefficients being tested ({count}); be sure this is what you expect."
    )
    return ["", *textwrap.wrap(note, _WIDTH, subsequent_indent=" " * 8)]


def _table(
    names: list[Name], titles: tuple[str, str], consistent: _Compared, efficient: _Compared
) -> list[str]:
    errors = np.sqrt(np.diag(consistent.V - efficient.V))
    values = np.column_stack([consistent.b, efficient.b, consistent.b - efficient.b, errors])
    first, second = (abbreviated(title, 12) for title in titles)
    lines = [
        "",
        "                 ---- Coefficients ----",
        "             |      (b)          (B)            (b-B)     sqrt(diag(V_b-V_B))",
        f"             |  {first:^12} {second:^12}    Difference       Std. err.",
    ]
    for eq, members in groupby(enumerate(names), lambda item: item[1].eq):
        lines += [_RULE, f"{abbreviated(eq, 12):<12} |"] if len(equations(names)) > 1 else [_RULE]
        for stub in term_stubs([(i, name.name) for i, name in members], no_labels, squish=True):
            cells = "" if stub.position is None else _cells(values[stub.position])
            lines.append(f"{stub_cell(stub, 12)} |{cells}")
    return [*lines, "-" * _WIDTH]


def _cells(values: Floats) -> str:
    return "{:>12}{:>13}{:>16}{:>16}".format(*map(general, values))


def _verdict(models: list[Model], result: Hausman, df: int) -> list[str]:
    first, second = (e.command or name for name, e in models)
    lines = [
        f"b = Consistent under H0 and Ha; obtained from {first}.".rjust(_WIDTH),
        f"B = Inconsistent under Ha, efficient under H0; obtained from {second}.".rjust(_WIDTH),
        "",
        "Test of H0: Difference in coefficients not systematic",
        "",
        f"{f'chi2({df})':>11} = (b-B)'[(V_b-V_B)^(-1)](b-B)",
        f"{'':11} = {fixed(result.chi2, 2):>6}",
    ]
    if result.chi2 < 0:
        return [
            *lines,
            "",
            "Warning: chi2 < 0, so the fits do not meet the assumptions of the test.",
            "         That is common in finite samples, and no evidence for either model.",
        ]
    lines.append(f"Prob > chi2 = {fixed(chi2_tail(df, result.chi2), 4)}")
    return lines + (["(V_b-V_B is not positive definite)"] if result.has_negative_variance else [])
