"""estat after logit and probit: the classification table and the goodness-of-fit tests."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.commands.summaries.observed import Observed
from pystatml.data.groups import group_codes
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, no_observations
from pystatml.estimation.current_fit import predictions_of
from pystatml.estimation.fitted_sample import intact_sample
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.tails import chi2_tail
from pystatml.output.formats import count, fixed, general
from pystatml.runtime.design import columns_named
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed

_CLASSIFICATION = Grammar("if in", "CUToff(real:0..1) all")
_GOF = Grammar("if in", "Group(integer:3..10000) Table all OUTsample")


class Fitted(NamedTuple):
    """The rows of the estimation sample, or those that if, in or the option all choose."""

    rows: Integers
    probability: Floats
    success: Floats
    counts: Floats
    design: Floats


def fitted_outcomes(session: Session, parsed: Parsed) -> Fitted:
    e = session.e
    if e.macro("wtype") not in ("", "fweight") or e.macro("prefix") == "svy":
        raise StataError(101, "not allowed after a fit with svy, pweights or iweights")
    prediction = predictions_of(session).chosen("pr", session.data)
    counts = compiled(e.weight_expression or "1").column(Scope(session))
    if parsed.qualifiers or "all" in parsed.options:
        outcomes = columns_named(session.data, [e.macro("depvar")])[:, 0]
        rows = selected_rows(session, parsed) & ~np.isnan(outcomes) & (counts > 0)
        for term, value, _ in e.details.rules:  # the fit gives these rows no probability
            rows &= columns_named(session.data, [term])[:, 0] == value
    else:
        rows = intact_sample(session)
    if not len(covariates := prediction.covariates(session.data, rows)):
        raise no_observations()
    return Fitted(
        covariates.rows,
        prediction.statistic.function(prediction.point(covariates)).ravel(),
        (covariates.column(e.macro("depvar")) != 0) * 1.0,
        counts[covariates.rows],
        prediction.equations[0].design(covariates),
    )


def model_title(session: Session) -> str:
    return "Probit" if session.e.command.endswith("probit") else "Logistic"


@declares(_CLASSIFICATION)
def estat_classification(session: Session, text: str) -> None:
    """The table of predicted against observed outcomes; cutoff() is .5 by default."""
    parsed = _CLASSIFICATION.parse(text)
    cutoff = parsed.options.real("cutoff", 0.5)
    fitted, depvar = fitted_outcomes(session, parsed), session.e.macro("depvar")
    cell = 2 * (fitted.probability < cutoff) + (fitted.success == 0)
    table = np.bincount(cell, fitted.counts, 4).astype(np.float64).reshape(2, 2)
    rows, columns = table / table.sum(axis=1)[:, None], table / table.sum(axis=0)
    rates = {
        "P_p1": ("Sensitivity", "Pr( +| D)", columns[0, 0]),
        "P_n0": ("Specificity", "Pr( -|~D)", columns[1, 1]),
        "P_1p": ("Positive predictive value", "Pr( D| +)", rows[0, 0]),
        "P_0n": ("Negative predictive value", "Pr(~D| -)", rows[1, 1]),
        "P_p0": ("False + rate for true ~D", "Pr( +|~D)", columns[0, 1]),
        "P_n1": ("False - rate for true D", "Pr( -| D)", columns[1, 0]),
        "P_0p": ("False + rate for classified +", "Pr(~D| +)", rows[0, 1]),
        "P_1n": ("False - rate for classified -", "Pr( D| -)", rows[1, 0]),
        "P_corr": ("Correctly classified", "", np.trace(table) / table.sum()),
    }
    shown = [f"{a:<32}{b:<9}{fixed(100 * share, 2):>8}%" for a, b, share in rates.values()]
    rule = "-" * 50
    session.out.lines([
        "", f"{model_title(session)} model for {depvar}", "", *_cross_table(table), "",
        f"Classified + if predicted Pr(D) >= {general(cutoff)}", f"True D defined as {depvar} != 0",
        rule, *shown[:4], rule, *shown[4:8], rule, shown[8], rule,
    ])  # fmt: skip
    session.r = {name: 100 * float(share) for name, (_, _, share) in rates.items()}
    session.r["ctable"] = Matrix.of(table, ["pos", "neg"], ["D", "notD"])


def _cross_table(table: Floats) -> list[str]:
    def row(title: str, counts: Floats) -> str:
        return f"{title:^10} |{counts[0]:10.0f}{counts[1]:14.0f}  |{counts.sum():11.0f}"

    rule = f"{'-' * 11}+{'-' * 26}+{'-' * 11}"
    return [
        "              -------- True --------",
        "Classified |         D            ~D  |      Total",
        rule, row(" +", table[0]), row(" -", table[1]), rule, row(" Total", table.sum(axis=0)),
    ]  # fmt: skip


@declares(_GOF)
def estat_gof(session: Session, text: str) -> None:
    """Pearson's test of fit or, with group(#), Hosmer and Lemeshow's."""
    options = (parsed := _GOF.parse(text)).options
    wanted = options.integer("group", 0)
    fitted = fitted_outcomes(session, parsed)
    keys = [fitted.probability, *fitted.design.T]
    if wanted:
        shares = [100 * step / wanted for step in range(1, wanted)]
        cuts = Observed(fitted.probability, fitted.counts).percentiles(shares)
        keys = [np.searchsorted(cuts, fitted.probability) * 1.0]
    codes, groups = group_codes(keys)
    sizes, observed, expected = (
        np.bincount(codes, fitted.counts * x).astype(np.float64)
        for x in (1, fitted.success, fitted.probability)
    )
    chi2 = float(np.sum((observed - expected) ** 2 / (expected * (1 - expected / sizes))))
    spent = 2 if wanted else fitted.design.shape[1]
    df = groups - (0 if "outsample" in options else spent)
    if df < 1:
        raise StataError(498, "too few distinct probabilities for the test")
    notes = [f"Warning: There are only {groups} distinct quantiles because of ties."]
    table = _group_table(fitted, codes, sizes, observed, expected) if "table" in options else []
    unit, test = ("groups", "Hosmer–Lemeshow") if wanted else ("covariate patterns", "Pearson")
    entries = {
        "Number of observations": count(sizes.sum()),
        f"Number of {unit}": count(groups),
        f"{test} chi2({df})": fixed(chi2, 2),
        "Prob > chi2": fixed(p := chi2_tail(df, chi2), 4),
    }
    width = max(map(len, entries))
    if wanted:
        session.out.line(f"note: obs collapsed on {wanted} quantiles of estimated probabilities.")
    session.out.lines([
        "", f"Goodness-of-fit test after {model_title(session).lower()} model",
        f"Variable: {session.e.macro('depvar')}", *table, *(notes if groups < wanted else []), "",
        *(f"{title:>{width}} = {value:>6}" for title, value in entries.items()),
    ])  # fmt: skip
    session.r = {"N": float(sizes.sum()), "m": float(groups), "df": float(df), "chi2": chi2, "p": p}


def _group_table(
    fitted: Fitted, codes: Integers, sizes: Floats, observed: Floats, expected: Floats
) -> list[str]:
    highest = np.zeros(len(sizes))
    np.maximum.at(highest, codes, fitted.probability)
    titles = ("Group", "Prob", "Obs_1", "Exp_1", "Obs_0", "Exp_0", "Total")
    rows = [
        (str(number), fixed(p, 4), count(o), fixed(x, 1), count(n - o), fixed(n - x, 1), count(n))
        for number, (p, n, o, x) in enumerate(
            zip(highest, sizes, observed, expected, strict=True), 1
        )
    ]
    widths = [max(map(len, column)) for column in zip(titles, *rows, strict=True)]

    def line(cells: tuple[str, ...]) -> str:
        return "  | " + " | ".join(map(str.rjust, cells, widths)) + " |"

    rule = "  |" + "+".join("-" * (width + 2) for width in widths) + "|"
    edge = f"  +{'-' * (len(rule) - 4)}+"
    lines = ["", "  Table collapsed on quantiles of estimated probabilities", edge, line(titles)]
    for first in range(0, len(rows), 5):
        lines += [rule, *map(line, rows[first : first + 5])]
    return [*lines, edge]
