"""bayestest."""

from __future__ import annotations

import numpy as np

from pystatml.commands.bayes.options import settings_from
from pystatml.commands.bayes.quantities import (
    SUBSET_OPTIONS,
    Quantity,
    labelled,
    legend,
    quantities_in,
)
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, invalid_option, invalid_syntax
from pystatml.estimation.reporting import table_style
from pystatml.inference.bayes.summaries import summarize
from pystatml.numerics.arrays import Mask
from pystatml.output.formats import count, general
from pystatml.output.posterior_tables import PosteriorTable
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_number
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Subcommands, TextAndOptions, declares
from pystatml.syntax.options import Options, parse_options

_LIMITS = "Lower() Upper()"
_INTERVAL = TextAndOptions(
    f"{_LIMITS} NOLEGend batch(integer:0..) corrlag(integer:1..) corrtol(real:0..1) "
    f"{SUBSET_OPTIONS}"
)
_ONE_TEST = TextAndOptions(f"{_LIMITS} joint")
_BAYESTEST = Subcommands("bayestest", {"INTerval": _INTERVAL}, lacking="model")


@declares(_BAYESTEST)
def bayestest(session: Session, call: Call) -> None:
    """The posterior probability that a parameter lies in an interval.

    Syntax:
        bayestest interval parameter, lower(#[, inclusive]) upper(#[, inclusive])
        bayestest interval ([label:] parameter_or_(expression), lower(#) upper(#)) ...
        bayestest interval ([label:] (parameter, lower(#)) (parameter, upper(#)), joint)
    Example:
        bayes, rseed(1) mcmcsize(1000) burnin(500): regress lwage educ exper
        bayestest interval {lwage:educ}, lower(.1)
    """
    main, options = _INTERVAL.parse(_BAYESTEST.split(call.text)[1])
    tests = _tests(session, main, options)
    settings = settings_from(options, tests[0].values.shape[1])
    rows = [summarize(test.values, settings)[:3] for test in tests]
    table = PosteriorTable(table_style(session, options), "      Mean    Std. dev.      MCSE")
    for test, (mean, sd, mcse) in zip(tests, rows, strict=True):
        table.text_row(test.name.name, f"{general(mean):>10}{sd:12.5f}{general(mcse):>11}")
    title = f"Interval tests     MCMC sample size = {count(tests[0].values.size):>9}"
    session.out.lines(["", title, *legend(tests, options), "", *table.lines()])
    names = [test.name for test in tests]
    session.r = {
        "summary": Matrix.of(rows, names, ["Mean", "Std_dev", "MCSE"]),
        "names": " ".join(map(str, names)),
        "mcmcsize": float(tests[0].values.size),
    }


def _tests(session: Session, main: str, options: Options) -> list[Quantity]:
    """Each as the draws of its indicator."""
    if "lower" in options or "upper" in options:
        found = [("prob1", *_event(session, main, options, options))]
    else:
        found = []
        for number, piece in enumerate(_groups(main), 1):
            label, text = labelled(piece, f"prob{number}")
            subject, own = _ONE_TEST.parse(text)
            event = _joint_event if "joint" in own else _event
            found.append((label, *event(session, subject, own, options)))
    return [Quantity(Name("", label), holds.astype(float), text) for label, holds, text in found]


def _groups(text: str) -> list[str]:
    pieces = scan.parenthesized(text)
    if not (pieces and all(is_group for _, is_group in pieces)):
        raise invalid_syntax("Give lower() or upper(), and put several tests in parentheses.")
    return [piece for piece, _ in pieces]


def _joint_event(session: Session, text: str, own: Options, options: Options) -> tuple[Mask, str]:
    own.refuse(_LIMITS, "Each part of a joint test has its own limits.")
    parts = map(TextAndOptions(_LIMITS).parse, _groups(text))
    holds, texts = zip(*(_event(session, *part, options) for part in parts), strict=True)
    return np.logical_and.reduce(holds), ", ".join(texts)


def _event(session: Session, subject: str, limits: Options, options: Options) -> tuple[Mask, str]:
    quantity, *others = quantities_in(session, subject, options)
    if others or not subject:
        raise StataError(198, "an interval is for one parameter or expression")
    (lower, above), (upper, below) = (_limit(session, limits, name) for name in ("lower", "upper"))
    if np.isnan([lower, upper]).all():
        raise StataError(198, "option lower() or upper() required")
    if lower > upper:
        raise invalid_option("lower", "It may not exceed upper().")
    x, text = quantity.values, quantity.text
    outside = (x < lower if above else x <= lower) | (x > upper if below else x >= upper)
    if np.isnan(upper):
        return ~outside, f"{text} {'>=' if above else '>'} {general(lower)}"
    if not np.isnan(lower):
        text = f"{general(lower)} {'<=' if above else '<'} {text}"
    return ~outside, f"{text} {'<=' if below else '<'} {general(upper)}"


def _limit(session: Session, limits: Options, name: str) -> tuple[float, bool]:
    """Missing where there is none; and whether it belongs to the interval."""
    number, option_text = scan.partition(limits.raw(name, "."), ",")
    is_inclusive = "inclusive" in parse_options(option_text or "", "INCLusive")
    return evaluate_number(session, number), is_inclusive
