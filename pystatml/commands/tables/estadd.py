"""estadd, which adds statistics for esttab to the results of a fit."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from pystatml.commands.postestimation import fits
from pystatml.commands.postestimation.fits import text_and_options
from pystatml.commands.summaries.tabstat import statistic, statistic_titles
from pystatml.commands.tables.other_scales import betas, in_fitted_sample, outcome_sample
from pystatml.data.matrix import Matrix, Name, equations
from pystatml.data.terms import unmarked
from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.inference.estimates import Estimates, Result, Results
from pystatml.output.formats import for_macro, general
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate, evaluate_matrix, evaluate_number
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.options import Options

_RETURNED = re.compile(r"r\((\w+)\)")
_EVALUATORS: dict[str, Callable[[Session, str], Result]] = {
    "scalar": evaluate_number, "local": evaluate, "matrix": evaluate_matrix,
}  # fmt: skip
_SUMMARIES = "MEan MIn MAx sd SUm RAnge Var cv SEMean SKewness Kurtosis MEDian iqr p25 p50 p75"


_OF_REGRESSORS = ("beta", "mean", "sd", "expb")
_KINDS = f"SCAlar LOCal MATrix ysumm summ lrtest r margins {' '.join(_OF_REGRESSORS)}"


def _parse(text: str) -> tuple[str, str, Options, str | None]:
    """The subcommand, its text, its options and the names of the models."""
    head, names = scan.partition(text, ":")
    word = scan.first_word(head)[0]
    if not (kind := abbreviations.expand(word, _KINDS)):
        raise unsupported(f"estadd {word}", f"There are: {_KINDS.lower().replace(' ', ', ')}.")
    more = {"ysumm": _SUMMARIES, "summ": _SUMMARIES, "margins": "*"}.get(kind, "")
    main, options = text_and_options(head, f"Replace Quietly {more}")
    if kind == "margins" and (names or "post" in options.others.split()):
        raise unsupported(
            "estadd margins with post or for stored estimates", "See estpost margins."
        )
    return kind, main.removeprefix(word).strip(), options, names


@declares(ParsedBy(_parse))
def estadd(session: Session, call: Call) -> None:
    """Add a number, text or matrix to the results of a fit, so that esttab can show it.

    The fit's stored copy gets it too. `estadd ysumm` adds the mean and other statistics of the
    dependent variable, as e(ymean) and so on. `estadd beta`, summ, mean, sd and expb add a figure
    for each regressor.

    Syntax:
        estadd {scalar|matrix} {name = exp | r(name)} [, replace] [: names]
        estadd local name text [, replace] [: names]
        estadd r(name) [, replace] [: names]
        estadd lrtest name [, replace] [: names]
        estadd {ysumm|summ} [, mean min max sd median ... replace] [: names]
        estadd {beta|mean|sd|expb} [, replace] [: names]
        estadd margins [marginlist] [, replace options]
    Example:
        eststo: probit union educ exper
        estadd local controls "Yes"
        esttab, stats(controls N)
    """
    kind, text, options, names = _parse(call.text)
    if kind == "margins":
        _margins(session, f"{text}, {options.others}", "replace" in options)
        return
    receivers = _receivers(session, names or fits.ACTIVE)
    added = [_results(session, e, kind, text, options) for e in receivers]
    # regress stores an e(beta) of its own, which older do-files do not expect.
    renews = kind == "beta" and all(e.command == "regress" for e in receivers if "beta" in e)
    for name in added[0]:
        additions = [(e, results[name]) for e, results in zip(receivers, added, strict=True)]
        add_result(name, additions, renews or "replace" in options)
    session.out.lines([] if names or "quietly" in options else _announcement(added[0]))


def _results(session: Session, e: Estimates, kind: str, text: str, options: Options) -> Results:
    if kind == "ysumm" and not text:
        return _outcome_summary(session, e, options)
    if kind == "summ" and not text:
        return _regressor_summaries(session, e, options)
    if kind == "lrtest":
        return _against(session, e, text)
    if kind in _OF_REGRESSORS and not text:
        return {kind: _of_regressors(session, e, kind)}
    if returned := _RETURNED.fullmatch(f"r{text}" if kind == "r" else text):
        if returned[1] not in session.r:
            raise StataError(111, f"{returned[0]} not found")
        return {returned[1]: session.r[returned[1]]}
    found = re.fullmatch(r"(\w+)\s*(.*)", text, re.DOTALL)
    if not found or kind not in _EVALUATORS:
        raise invalid_syntax(
            "Name the result to add." if kind in (*_EVALUATORS, "r") else f"{kind} takes no name."
        )
    return {found[1]: _value(session, e, kind, found[2] or (found[1] if kind != "local" else ""))}


def _receivers(session: Session, text: str) -> list[Estimates]:
    """The active estimates and their stored copy count as one."""
    models, twin = fits.models_named(session, text), fits.stored_name(session)
    receivers = [model.e for model in models]
    if twin and any(model.name in (twin, fits.ACTIVE) for model in models):
        receivers += [session.e, session.stored[twin]]
    if not receivers:
        raise StataError(301, "no estimation results are stored")
    return receivers


def _value(session: Session, e: Estimates, kind: str, source: str) -> Result:
    """In an expression, e() and _b[] are those of the model that is added to."""
    if kind == "local" and not source.startswith("="):
        return scan.unquote(source)
    active, session.e = session.e, e
    try:
        value = _EVALUATORS[kind](session, source.removeprefix("="))
    finally:
        session.e = active
    return for_macro(value) if kind == "local" and isinstance(value, float) else value


def _of_regressors(session: Session, e: Estimates, kind: str) -> Matrix:
    if kind == "beta":
        return betas(session, e)
    slopes = [
        place for place, name in enumerate(e.names) if name.name != "_cons" and name.eq != "/"
    ]
    names = [e.names[place] for place in slopes]
    if kind == "expb":
        return Matrix.of(np.exp(e.b[slopes]), ["y1"], names)
    samples = (in_fitted_sample(session, e, unmarked(name)) for _, name in names)
    return Matrix.of([getattr(sample, kind) for sample in samples], ["y1"], names)


def _margins(session: Session, text: str, replace: bool) -> None:
    """Each of its results is added with margins_ before its name."""
    execute(session, f"margins {text}")
    found = dict(session.r)
    if isinstance(table := found.get("table"), Matrix):
        found["se"] = table.select([1], range(len(table.cols)))
    receivers = _receivers(session, fits.ACTIVE)
    eq, *others = equations(session.e.names)
    for name in ("b", "se", "table"):  # so that an effect shares its coefficient's row
        if isinstance(vector := found.get(name), Matrix) and not others:
            columns = [Name(own or eq, column) for own, column in vector.cols]
            found[name] = Matrix.of(vector.values, vector.rows, columns)
    for name, value in found.items():
        add_result(f"margins_{name}", [(e, value) for e in receivers], replace)


def _wanted_summaries(options: Options) -> dict[str, str]:
    """Each statistic's title in tabstat, by its option."""
    wanted = list(options.without("replace quietly")) or ["mean", "min", "max", "sd"]
    return dict(zip(wanted, statistic_titles(" ".join(wanted)), strict=True))


def _outcome_summary(session: Session, e: Estimates, options: Options) -> Results:
    sample, wanted = outcome_sample(session, e), _wanted_summaries(options)
    return {f"y{name}": statistic(sample, title) for name, title in wanted.items()}


def _regressor_summaries(session: Session, e: Estimates, options: Options) -> Results:
    names = [name for name in e.names if name.name != "_cons" and name.eq != "/"]
    samples = [in_fitted_sample(session, e, unmarked(name)) for _, name in names]
    return {
        name: Matrix.of([statistic(sample, title) for sample in samples], ["y1"], names)
        for name, title in _wanted_summaries(options).items()
    }


def _against(session: Session, e: Estimates, other: str) -> Results:
    active, session.e = session.e, e
    try:
        execute(session, f"lrtest {other} .")
    finally:
        session.e = active
    return {f"lrtest_{name}": session.r[name] for name in ("p", "chi2", "df")}


def _announcement(added: Results) -> list[str]:
    def shown(value: Result) -> str:
        if isinstance(value, Matrix):
            return f":  {value.shape[0]} x {value.shape[1]}"
        return f': "{value}"' if isinstance(value, str) else f"=  {general(value, 10)}"

    first = next(iter(added.values()))
    what = (
        "matrix" if isinstance(first, Matrix) else "macro" if isinstance(first, str) else "scalar"
    )
    lines = [f"{f'e({name})':>22} {shown(value)}" for name, value in added.items()]
    return ["", f"added {what}{'s' if len(added) > 1 else ''}:", *lines]


def add_result(name: str, additions: Sequence[tuple[Estimates, Result]], replace: bool) -> None:
    fits.check_name(name)
    if name in ("b", "V", "sample"):
        raise StataError(198, f"e({name}) may not be replaced")
    if not replace and any(name in e for e, _ in additions):
        raise StataError(110, f"e({name}) already defined", "Add the option replace.")
    for e, value in additions:
        e.results[name] = value
