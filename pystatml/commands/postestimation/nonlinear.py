"""testnl and nlcom."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from pystatml.commands.postestimation.derived import (
    derived_estimates,
    function_of_coefficients,
    publish,
)
from pystatml.commands.postestimation.fits import check_name, current
from pystatml.commands.postestimation.joint import JOINT_OPTIONS, JointTest, joint_test
from pystatml.commands.postestimation.linear import specifications
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.reporting import STYLE_OPTIONS, Eform, Report, display_table
from pystatml.inference.delta import Derived, delta_method
from pystatml.inference.estimates import Estimates
from pystatml.output.formats import fixed, general
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import TextAndOptions, declares
from pystatml.syntax.expressions import parse_expression
from pystatml.syntax.trees import Coefficient, Operated, Symbol, walk

_NAMED = re.compile(r"(\w+)\s*:(.*)", re.DOTALL)
_TESTNL = TextAndOptions(JOINT_OPTIONS)
_NLCOM = TextAndOptions(
    f"post df(real:1..) ITERate(integer) NOHEADer EForm EForm() {STYLE_OPTIONS}"
)


@declares(_TESTNL)
def testnl(session: Session, call: Call) -> None:
    """Wald test of nonlinear hypotheses, by the delta method. Write a coefficient as _b[name].

    Syntax:
        testnl exp = exp [= ...] [, df(#) nosvyadjust]
        testnl (exp = exp [= ...]) (exp = exp [= ...]) ... [, options]
    Example:
        regress lwage educ exper
        testnl _b[educ]/_b[exper] = 2
    """
    text, options = _TESTNL.parse(call.text)
    e = current(session, "b", "V")
    pairs = [pair for spec in specifications(text) or [""] for pair in _equalities(spec)]
    derived = _derive(session, e, [f"({left}) - ({right})" for left, right in pairs])
    result = joint_test(e, derived.b, derived.jacobian, options, np.nan)
    listing = [f"{f'({i})':>5}  {left} = {right}" for i, (left, right) in enumerate(pairs, 1)]
    dropped = [f"       Constraint ({number}) dropped" for number in result.dropped]
    session.out.lines(["", *listing, *dropped, "", *_verdict(result)])
    session.r = result.results() | {
        "R": Matrix.of(derived.b[:, None]),
        "G": Matrix.of(derived.jacobian, None, e.names),
    }


def _equalities(spec: str) -> list[tuple[str, str]]:
    first, *others = scan.split(spec.replace("==", "="), "=")
    if not others:
        raise invalid_syntax("Write testnl EXPRESSION = EXPRESSION.")
    return [(first, other) for other in others]


def _verdict(result: JointTest) -> list[str]:
    name = f"F({result.df}, {general(result.df_r)})" if result.is_f else f"chi2({result.df})"
    return [
        f"{name:>22} = {fixed(result.statistic, 2):>11}",
        f"{'Prob > F' if result.is_f else 'Prob > chi2':>22} = {fixed(result.p, 4):>13}",
    ]


@declares(_NLCOM)
def nlcom(session: Session, call: Call) -> None:
    """Estimate nonlinear functions of the coefficients, with standard errors by the delta method.

    Write a coefficient as _b[name]. The results are in r(b) and r(V).

    Syntax:
        nlcom [name:] exp [, post level(#) df(#) iterate(#) eform[(title)] noheader display_options]
        nlcom ([name:] exp) ([name:] exp) ... [, options]
    Options:
        post -- Put the results into e(), in place of the fit, for `test` or `esttab`.
        eform[(title)] -- Show their exponentials.
        df(#) -- Use t with these degrees of freedom. The default is z, after any fit.
        iterate(#) -- Skipped with a note: it limits a search that only Stata makes.
    Example:
        regress lwage c.exper##c.exper
        nlcom (peak: -_b[exper] / (2*_b[c.exper#c.exper])), post
    """
    if call.text[:1] in ("", ",") and session.e.command == "nlcom":
        display_table(session, call.text[1:])
        return
    text, options = _NLCOM.parse(call.text)
    source, named = current(session, "b", "V"), _named_expressions(text)
    derived = _derive(session, source, list(named.values()))
    if "iterate" in options:
        session.out.line("note: option iterate() skipped; there is no search for a step size")
    e = derived_estimates(source, "nlcom", list(named), derived)
    e.update(depvar=source.macro("depvar"), df_r=options.real("df", None))
    eform = Eform("eform", options.text("eform") or "exp(b)") if "eform" in options else None
    report = Report(session, e, options, eform)
    e.details.level = report.style.level
    report.print(
        [f"{name:>12}: {expression}" for name, expression in named.items()], report.table()
    )
    publish(session, e, "post" in options)


def _named_expressions(text: str) -> dict[str, str]:
    named: dict[str, str] = {}
    for number, spec in enumerate(specifications(text) or [""], 1):
        found = _NAMED.fullmatch(spec)
        name, expression = (found[1], found[2].strip()) if found else (f"_nl_{number}", spec)
        if name != "_cons":
            check_name(name)
        if name in named:
            raise StataError(198, f"{name} is used for two expressions")
        named[name] = expression
    return named


def _derive(session: Session, e: Estimates, expressions: Sequence[str]) -> Derived:
    for expression in expressions:
        _check_depends_on_coefficients(session, expression)
    derived = delta_method(function_of_coefficients(session, e, expressions), e.b, e.V)
    for expression, value, slopes in zip(expressions, derived.b, derived.jacobian, strict=True):
        if value != value:
            raise StataError(498, f"expression {expression} evaluates to missing")
        if not np.isfinite(slopes).all():
            hint = "The estimates lie on the edge of where it is defined."
            raise StataError(498, f"could not calculate the derivatives of {expression}", hint)
    return derived


def _check_depends_on_coefficients(session: Session, expression: str) -> None:
    """A bare x would be read as the variable's first value, where _b[x] was meant."""
    nodes = list(walk(parse_expression(expression)))
    for node in nodes:
        is_variable = isinstance(node, Symbol) and node.name not in session.scalars
        if isinstance(node, Operated) or (is_variable and node[0] in session.data.variables):
            message = f"{expression} contains reference to X rather than _b[X]"
            raise StataError(198, message, f"Write _b[{node[0]}] for the coefficient.")
    if not any(isinstance(node, Coefficient) for node in nodes):
        raise StataError(198, f"{expression} contains no coefficient", "Write them as _b[name].")
