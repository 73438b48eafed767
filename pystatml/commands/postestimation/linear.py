"""test, testparm and lincom."""

from __future__ import annotations

import numpy as np

from pystatml.commands.postestimation.fits import current
from pystatml.commands.postestimation.joint import JOINT_OPTIONS, JointTest, joint_test
from pystatml.commands.postestimation.separate_tests import separate_tests
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.reporting import STYLE_OPTIONS, table_style
from pystatml.inference.delta import propagated
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import interval
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import fixed, general
from pystatml.runtime import hypotheses
from pystatml.runtime.call import Call
from pystatml.runtime.hypotheses import Restriction
from pystatml.runtime.scratch import Scratch
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import TextAndOptions, declares
from pystatml.syntax.options import Options

_EFORM_TITLES = {
    "eform": "exp(b)", "or": "Odds ratio", "rrr": "RRR", "irr": "IRR", "hr": "Haz. ratio",
    "shr": "SHR",
}  # fmt: skip
_TEST = TextAndOptions(
    "Accumulate NOTest CONStant COMmon Mtest Mtest({Bonferroni|Holm|Sidak|NOADJust}) "
    f"matvlc() MINimum {JOINT_OPTIONS} [notest|mtest]"
)
_TESTPARM = TextAndOptions(f"Equal EQuation() {JOINT_OPTIONS}")
_LINCOM = TextAndOptions(
    f"EForm or RRr IRr hr shr df(real:1..) {STYLE_OPTIONS} [eform|or|rrr|irr|hr|shr]",
    lambda options: options.refuse("coeflegend", "lincom posts no coefficients."),
)


class _LastTest(Scratch):
    """What `accumulate` adds to. It lapses with the coefficients that it was about."""

    def __init__(self) -> None:
        self.b: Matrix | None = None
        self.restrictions: list[Restriction] = []

    def about(self, e: Estimates) -> list[Restriction]:
        return self.restrictions if self.b is e.matrix("b") else []


@declares(_TEST)
def test(session: Session, call: Call) -> None:
    """Wald test of linear hypotheses about the coefficients of the last fit.

    test a b -- Both coefficients are zero.
    test a = b; test a + b = 1 -- The equation holds.
    test (a = b) (c = 0) -- Several hypotheses hold together.
    test [eq]a -- The coefficient of a in one equation is zero; `test [eq]` tests all its slopes.
    test [eq1 = eq2] -- Two equations have the same slopes.

    The results are in r(chi2) or r(F), r(df) and r(p). For all the levels of a factor, use
    `testparm`.

    Syntax:
        test spec [, accumulate notest constant common df(#) nosvyadjust matvlc(matname)
            mtest[(bonferroni|holm|sidak|noadjust)]]
        test (spec) (spec) ... [, options]
        spec: coefficients | exp = exp [= ...] | [eq][: list] | [eq1 = eq2 [= ...]][: list]
    Options:
        accumulate -- Test these hypotheses together with those of the last test.
        notest -- Only list the hypotheses, so that more can be accumulated.
        constant -- With [eq] or [eq1 = eq2], test the constants too.
        common -- With [eq1 = eq2], test only the terms that both equations have.
        mtest[(method)] -- Also test each hypothesis by itself, with its p-value adjusted by the
            method.
        df(#) -- Use F with these denominator degrees of freedom. The default is e(df_r), or without
            that chi-squared.
        nosvyadjust -- After svy, do not adjust the test for the design's degrees of freedom.
        matvlc(matname) -- Store the variance matrix of the tested combinations.
    Example:
        regress lwage educ exper married
        test educ exper
        test educ = 2 * exper
    """
    text, options = _TEST.parse(call.text)
    e = current(session, "b", "V")
    earlier = session.state(_LastTest).about(e)
    if not text and not earlier:
        raise StataError(302, "last test not found")
    stated = [
        restriction
        for spec in specifications(text)
        for restriction in hypotheses.restrictions(
            session, e, spec, "constant" in options, "common" in options
        )
    ]
    _run(session, earlier + stated if "accumulate" in options or not text else stated, options)


def specifications(text: str) -> list[str]:
    """Those of `(a) (b)`, or else the whole text as one, as in `(a + b) / 2 = c`."""
    pieces = scan.parenthesized(text)
    return [piece for piece, _ in pieces] if all(grouped for _, grouped in pieces) else [text]


@declares(_TESTPARM)
def testparm(session: Session, call: Call) -> None:
    """Wald test that the coefficients of a varlist are all zero, or all equal.

    Syntax:
        testparm varlist [, equal equation(eq) df(#) nosvyadjust]
    Example:
        probit union educ i.year
        testparm i.year
    """
    text, options = _TESTPARM.parse(call.text)
    e = current(session, "b", "V")
    if not text:
        raise StataError(100, "varlist required")
    eq = e.equation(options.text("equation")) if "equation" in options else ""
    positions = hypotheses.varlist_coefficients(session, e, eq, text)
    if not positions:
        raise StataError(111, "no such variables", f"{text} names no coefficient of the model.")
    stated = _all_equal(e, positions) if "equal" in options else hypotheses.all_zero(e, positions)
    _run(session, stated, options)


def _all_equal(e: Estimates, positions: list[int]) -> list[Restriction]:
    """Within the first equation that is not a base outcome's."""
    leader = next((p for p in positions if e.V[p, p] > 0), positions[0])
    within = [p for p in positions if e.names[p].eq == e.names[leader].eq]
    first, *others = hypotheses.all_zero(e, within)
    if not others:
        raise StataError(102, "too few variables specified", "The option equal needs two.")
    return [Restriction(other.weights - first.weights) for other in others]


def _run(session: Session, restrictions: list[Restriction], options: Options) -> None:
    e, last = session.e, session.state(_LastTest)
    if not restrictions:
        raise StataError(111, "no such variables", "There is no coefficient to test.")
    weights = np.array([restriction.weights for restriction in restrictions])
    discrepancy = weights @ e.b - [restriction.value for restriction in restrictions]
    result = joint_test(e, discrepancy, weights, options, e.scalar("df_r"))
    last.b, last.restrictions = e.matrix("b"), restrictions
    session.last_test = Matrix.of([[*row.weights, row.value] for row in restrictions])
    if "matvlc" in options:
        session.set_matrix(options.text("matvlc"), Matrix.of(propagated(weights, e.V)))
    if "notest" in options:
        session.out.lines(_listing(e, restrictions))
        session.r = {}
        return
    session.out.lines(["", result.title] if result.title else [])
    session.r = result.results() | {"drop": float(bool(result.dropped))}
    verdict = _verdict(result)
    if "mtest" in options:
        verdict, session.r["mtest"] = separate_tests(e, discrepancy, weights, options, result)
    session.out.lines([*_listing(e, restrictions), *verdict])
    session.r |= {f"dropped_{i}": float(number) for i, number in enumerate(result.dropped, 1)}


def _listing(e: Estimates, restrictions: list[Restriction]) -> list[str]:
    return ["", *(f" ({i:2})  {row.text(e.names)}" for i, row in enumerate(restrictions, 1))]


def _verdict(result: JointTest) -> list[str]:
    name = f"F({result.df:3},{general(result.df_r):>6})" if result.is_f else f"chi2({result.df:3})"
    return [
        *(f"       Constraint {number} dropped" for number in result.dropped),
        "",
        f"{name:>20} = {fixed(result.statistic, 2):>7}",
        f"{'Prob > F' if result.is_f else 'Prob > chi2':>20} = {fixed(result.p, 4):>9}",
    ]


@declares(_LINCOM)
def lincom(session: Session, call: Call) -> None:
    """Estimate a linear combination of coefficients, with its standard error and interval.

    The options eform, or, rrr, irr, hr and shr all show its exponential, under their own titles.
    The results are in r(estimate), r(se), r(p), r(lb) and r(ub).

    Syntax:
        lincom exp [, eform or rrr irr hr shr level(#) df(#) display_options]
    Example:
        regress lwage i.union##c.educ
        lincom educ + 1.union#c.educ
    """
    text, options = _LINCOM.parse(call.text)
    e, style = current(session, "b", "V"), table_style(session, options)
    if "=" in scan.outline(text):
        raise invalid_syntax("lincom takes an expression without =; write a - b for a = b.")
    form = hypotheses.linear_form(session, e, text)
    weights, df = form[:-1], options.real("df", e.scalar("df_r"))
    error = np.sqrt(propagated(weights[None], e.V).item())
    row = interval(float(weights @ e.b + form[-1]), error, style.level, df)
    if eform := options.one_of(" ".join(_EFORM_TITLES), "or" if e.command == "logistic" else ""):
        row = row.exponentiated()
    statistic, depvar = "t" if df == df else "z", e.macro("depvar")
    title = _EFORM_TITLES.get(eform, "Coefficient")
    table = CoefficientTable(style, "" if " " in depvar else depvar, title, statistic=statistic)
    table.row("(1)", row, "" if error != 0 or row.b else "(omitted)")
    session.out.lines([*_listing(e, [Restriction(weights, 0.0 - form[-1])]), "", *table.lines()])
    names = ("estimate", "se", statistic, "p", "lb", "ub")
    session.r = {name: float(value) for name, value in zip(names, row, strict=True)}
    session.r |= {"level": style.level} | ({"df": df} if df == df else {})
    if error == 0:
        session.r["se"] = 0.0
