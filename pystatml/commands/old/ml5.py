"""The ml of Stata 5, from ml begin to ml post, which is handed on to today's ml."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pystatml.data.matrix import Matrix, Name
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.estimation.maximizing import MAXIMIZE_OPTIONS, initial_values
from pystatml.numerics.tails import chi2_tail
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_number
from pystatml.runtime.interpreter import execute
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import Dispatch, declares
from pystatml.syntax.grammar import Grammar

_MODEL = Grammar("main =", "DEPv() CONStant() FROM()")
_SAMPLE = Grammar("main if in fweight aweight iweight pweight", "NOAUTO")
_MAXIMIZE = Grammar("main", MAXIMIZE_OPTIONS)
_POST = Grammar("main", "TItle() lf0() pr2")


@dataclass
class _Problem:
    function: str = ""
    #: The name of the matrix of coefficients, and the equations as ml model takes them today.
    b: str = ""
    equations: str = ""
    depvars: list[str] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    #: The if and the weight.
    sample: str = ""
    first_value: float = np.nan


def _begin(session: Session, text: str) -> None:
    vars(session.state(_Problem)).update(vars(_Problem()))


def _function(session: Session, text: str) -> None:
    session.state(_Problem).function = text


def _method(session: Session, text: str) -> None:
    if text != "lf":
        raise unsupported(f"ml method {text}", "Of Stata 5's methods there is only lf.")


@declares(_MODEL)
def _model(session: Session, text: str) -> None:
    """depv() and constant() have a digit for each equation: its outcomes, and its constant."""
    problem, parsed = session.state(_Problem), _MODEL.parse(text)
    equations = parsed.expression.split()
    outcomes, constants = (
        parsed.options.text(name, "1" * len(equations)).replace(" ", "")
        for name in ("depv", "constant")
    )
    if not (len(outcomes) == len(constants) == len(equations) and (outcomes + constants).isdigit()):
        raise invalid_syntax("depv() and constant() take one digit for each equation.")
    problem.b, problem.equations, problem.depvars, problem.variables = parsed.main, "", [], []
    names: list[Name] = []
    for eq, count, constant in zip(equations, map(int, outcomes), constants, strict=True):
        execute(session, f"eq ? {eq}")
        listed = str(session.r["eq"]).split()
        depvars, terms = " ".join(listed[:count]), listed[count:]
        option = "" if constant == "1" else "noconstant"
        problem.equations += f" ({eq}: {depvars} = {' '.join(terms)}, {option})"
        problem.depvars += listed[:count]
        problem.variables += listed
        names += [Name(eq, name) for name in (terms if option else [*terms, "_cons"])]
    session.globals["S_mldepn"] = " ".join(problem.depvars)
    start = np.zeros(len(names))
    if parsed.options.text("from") in session.matrices:  # one that is not there was overlooked
        start = initial_values(session, f"{parsed.options.raw('from')}, skip", names, start)
    session.set_matrix(problem.b, Matrix.of(start, None, names))


@declares(_SAMPLE)
def _sample(session: Session, text: str) -> None:
    """The new variable holds the weights, and zero outside the sample."""
    problem, parsed = session.state(_Problem), _SAMPLE.parse(text)
    rows = selected_rows(session, parsed)
    for name in () if "noauto" in parsed.options else problem.variables:
        rows &= ~np.isnan(session.data.numbers(name))
    weights = weights_of(session, parsed.weight, rows)
    session.data.add(parsed.main, Variable.of(np.where(rows, weights, 0.0), "double"))
    session.globals["S_mlwgt"] = parsed.main
    weight = f"[{parsed.weight.kind} = {parsed.weight.expression}]" if parsed.weight else ""
    problem.sample = f"if {parsed.main} {weight}"


@declares(_MAXIMIZE)
def _maximize(session: Session, text: str) -> None:
    problem, parsed = session.state(_Problem), _MAXIMIZE.parse(text)
    if len(names := parsed.main.split()) != 2 or not (problem.function and problem.equations):
        raise invalid_syntax("Give ml function and ml model, then ml maximize SCALAR MATRIX.")
    model = f"ml model lf {problem.function} {problem.equations} {problem.sample}"
    model += f", maximize init({problem.b}, copy)"
    with session.inner_work():
        execute(session, f"capture {model} search(off) iterate(0) novce")
    problem.first_value = np.nan if session.rc else session.e.scalar("ll")
    execute(session, f"{model} search(quietly) {parsed.options.typed}")
    session.set_matrix(problem.b, session.e.matrix("b"))
    session.set_scalar(names[0], session.e.scalar("ll"))
    session.set_matrix(names[1], session.e.matrix("V"))


@declares(_POST)
def _post(session: Session, text: str) -> None:
    """lf0(i0) takes the log likelihood of the starting values for that of the null model."""
    parsed, e = _POST.parse(text), session.e
    if e.macro("user") != session.state(_Problem).function:
        raise StataError(301, "last estimates not found", "ml post follows ml maximize.")
    e.update(cmd=parsed.main, title=parsed.options.text("title"), predict="_predict")
    if given := parsed.options.text("lf0"):
        first = session.state(_Problem).first_value
        null = first if given == "i0" else evaluate_number(session, given)
        df = e.scalar("rank") - sum(name.name == "_cons" for name in e.names)
        chi2 = 2 * (e.scalar("ll") - null)
        e.update(ll_0=null, df_m=df, chi2=chi2, p=chi2_tail(df, chi2), chi2type="LR")
        e.update(r2_p=1 - e.scalar("ll") / null if "pr2" in parsed.options else None)


_ML5 = Dispatch(
    "ml",
    {"Begin": _begin, "Function": _function, "METHod": _method, "MODel": _model, "SAMPle": _sample,
     "MAXimize": _maximize, "POst": _post},
)  # fmt: skip


@declares(_ML5)
def ml_5(session: Session, call: Call) -> None:
    """The ml of Stata 5, with method lf. ml itself takes these forms too.

    Syntax:
        ml begin
        ml function program
        ml method lf
        ml model b = equations [, depv(digits) constant(digits) from(matname)]
        ml sample newvar [if] [in] [weight] [, noauto]
        ml maximize scalarname matname [, maximize_options]
        ml post name [, title(text) lf0(#|i0) pr2]
        ml mlout name [, ml_display_options]
    Example:
        program logit_lf
            quietly replace `1' = $S_mldepn*`2' - ln(1 + exp(`2'))
        end
        eq member: union educ
        ml_5 begin
        ml function logit_lf
        ml model b = member
        ml maximize f V
    """
    subcommand, rest = _ML5.chosen(call.text)
    subcommand(session, rest)
