"""estat: what every fit has, and the way to each estimator's own subcommands."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pystatml.commands.postestimation.criteria import show_criteria
from pystatml.commands.postestimation.fits import (
    ACTIVE,
    Model,
    current,
    stored_name,
)
from pystatml.commands.postestimation.mfx_grammar import ESTAT_MFX
from pystatml.commands.postestimation.sample_summary import summarize_sample
from pystatml.commands.resampling.results import estat_bootstrap
from pystatml.commands.unsupported import refuse_lacking_subcommand
from pystatml.data.terms import is_base
from pystatml.errors import StataError
from pystatml.estimation.after_fit import AfterFit
from pystatml.estimation.current_fit import predictions_of
from pystatml.estimation.estimator import Estimator, estimator_of
from pystatml.output.ruled import lower_triangle
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import FREE_TEXT, OnlyOptions, TextAndOptions, declares, syntax_of
from pystatml.syntax.grammar import Grammar

#: It is given the text after the comma, or all of it under `TextAndOptions` or a `Grammar`.
Subcommand: TypeAlias = Callable[[Session, str], None]
_SUMMARIZE = TextAndOptions("NOHEAder NOWEIghts")
_IC = OnlyOptions("n(integer:1..)")
_VCE = OnlyOptions("Correlation COVariance Format() [covariance|correlation]")


def subcommand_names(estimator: Estimator | None) -> list[str]:
    return sorted(
        ["summarize", *map(str.lower, [*_SHARED, *(estimator.estat if estimator else ())])]
    )


def _subcommand(word: str, estimator: Estimator | None, command: str) -> Subcommand:
    subcommands = {**_SHARED, **(estimator.estat if estimator else {})}
    for pattern, subcommand in subcommands.items():
        if abbreviations.expand(word, pattern):
            return subcommand
    choices = ", ".join(subcommand_names(estimator))
    hint = f"After {command or 'these results'} there are: {choices}."
    refuse_lacking_subcommand("estat", word)
    raise StataError(321, f"estat {word} not valid" if word else "subcommand expected", hint)


def _argument(subcommand: Subcommand, text: str) -> str:
    if isinstance(syntax_of(subcommand), TextAndOptions | Grammar):
        return text
    main, option_text = scan.partition(text, ",")
    if main:
        raise StataError(101, "varlist not allowed", f"{main} was not expected.")
    return option_text or ""


def _check(text: str, estimator: Estimator | None) -> None:
    """A subcommand may declare the syntax of its options."""
    word, rest = scan.first_word(text)
    if abbreviations.expand(word, "SUmmarize"):
        _SUMMARIZE.parse(rest)
    elif word == "mfx":
        ESTAT_MFX.parse(rest)
    elif estimator or abbreviations.expand(word, _SHARED):
        subcommand = _subcommand(word, estimator, estimator.name if estimator else "")
        (syntax_of(subcommand) or FREE_TEXT).check(_argument(subcommand, rest))
    else:
        refuse_lacking_subcommand("estat", word)


@declares(AfterFit(_check))
def estat(session: Session, call: Call) -> None:
    """Statistics of the last fit.

    ic -- The information criteria AIC and BIC. n() sets the sample size of the BIC.
    vce -- The variance matrix of the coefficients, or their correlations.
    summarize -- The means and ranges of the model's variables in the estimation sample.
    bootstrap -- After a bootstrap, its confidence intervals of several kinds.

    The other forms belong to particular estimators, whose help explains them.

    Syntax:
        estat ic [, n(#)]
        estat vce [, correlation format(%fmt)]
        estat summarize [varlist] [, noheader noweights]
        estat bootstrap [, normal percentile bc bca all]
        estat {covariance|correlation|facweights} [, format(%fmt) left(#)]  (after cmmprobit)
        estat alternatives  (after a choice model)
        estat mfx [if] [in] [, varlist() at() nodiscrete]  (after a choice model; see mfx)
        estat hettest [varlist] [, rhs normal iid fstat]  (after regress)
        estat imtest [, white]  (after regress)
        estat ovtest [, rhs]  (after regress)
        estat vif [, uncentered]  (after regress)
        estat sd  (after xtmlogit)
        estat classification [if] [in] [, cutoff(#) all]  (after logit and probit)
        estat gof [if] [in] [, group(#) table all outsample]  (after logit and probit)
        estat gof  (after poisson)
        estat icc [, level(#)]  (after melogit and meprobit)
        estat {covariance|correlation} [, format(%fmt)]  (after ivprobit)
        estat {group|sd}  (after melogit and meprobit)
        estat {endogenous|overid} [, forceweights forcenonrobust]  (after ivregress)
        estat firststage [, forcenonrobust]  (after ivregress)
    Example:
        probit union educ exper
        estat vce, correlation
    """
    word, rest = scan.first_word(call.text)
    e = current(session)
    if abbreviations.expand(word, "SUmmarize"):
        summarize_sample(session, *_SUMMARIZE.parse(rest))
    elif word == "mfx":
        _mfx(session, rest)
    else:
        subcommand = _subcommand(word, estimator_of(session, e), e.command)
        subcommand(session, _argument(subcommand, rest))


@declares(_IC)
def _ic(session: Session, option_text: str) -> None:
    size = _IC.parse(option_text).integer("n", None)
    if "ll" not in session.e:
        raise StataError(321, "likelihood information not found in last estimation results")
    show_criteria(session, [Model(stored_name(session) or ACTIVE, session.e)], size)


@declares(_VCE)
def _vce(session: Session, option_text: str) -> None:
    options = _VCE.parse(option_text)
    e = current(session, "V")
    kind, matrix = options.one_of("covariance correlation", "covariance"), e.matrix("V")
    if kind == "correlation":
        matrix = matrix.with_values(e.V / np.outer(e.standard_errors, e.standard_errors))
    shown = [i for i, name in enumerate(matrix.cols) if not is_base(name.name)]
    format = options.text("format", "%8.4f" if kind == "correlation" else "%10.0g")
    lines = lower_triangle(matrix.select(shown, shown), "e(V)", format, session.out.linesize)
    model = f" of {e.macro('cmd')} model" if "cmd" in e else ""
    session.out.lines(["", f"{kind.capitalize()} matrix of coefficients{model}", *lines])
    session.r = {"V": matrix}


def _mfx(session: Session, text: str) -> None:
    parsed = ESTAT_MFX.parse(text)
    if not predictions_of(session).alternatives:
        raise StataError(321, "estat mfx not valid", "It follows a choice model. Try mfx.")
    execute(session, f"mfx {parsed.qualifiers}, {parsed.options.without('k').typed}")


_SHARED: dict[str, Subcommand] = {
    "ic": _ic,
    "vce": _vce,
    "BOOTstrap": estat_bootstrap,
}
