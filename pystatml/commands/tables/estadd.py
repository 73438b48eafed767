"""estadd, which adds statistics for esttab to the results of a fit."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from pystatml.commands.postestimation import fits
from pystatml.commands.postestimation.fits import text_and_options
from pystatml.commands.summaries.observed import Observed, numbers_named
from pystatml.commands.summaries.tabstat import statistic, statistic_titles
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, invalid_syntax, no_observations, unsupported
from pystatml.inference.estimates import Estimates, Result, Results
from pystatml.output.formats import for_macro, general
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate, evaluate_matrix, evaluate_number
from pystatml.runtime.selection import weights_of
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.grammar import Weight
from pystatml.syntax.options import Options

_RETURNED = re.compile(r"r\((\w+)\)")
_EVALUATORS: dict[str, Callable[[Session, str], Result]] = {
    "scalar": evaluate_number, "local": evaluate, "matrix": evaluate_matrix,
}  # fmt: skip
_SUMMARIES = "MEan MIn MAx sd SUm RAnge Var cv SEMean SKewness Kurtosis MEDian iqr p25 p50 p75"


def estadd(session: Session, call: Call) -> None:
    """Add a number, text or matrix to the results of a fit, and to its stored copy.

    ysumm adds e(ymean), e(ymin), e(ymax) and e(ysd), of the dependent variable.

    Syntax:
        estadd {scalar|matrix} {name = exp | r(name)} [, replace] [: names]
        estadd local name text [, replace] [: names]
        estadd r(name) [, replace] [: names]
        estadd ysumm [, mean min max sd median ... replace] [: names]
    Example:
        probit union educ exper
        estadd local controls "Yes"
    """
    head, names = scan.partition(call.text, ":")
    word = scan.first_word(head)[0]
    if not (kind := abbreviations.expand(word, "SCAlar LOCal MATrix ysumm r")):
        raise unsupported(f"estadd {word}", "There are scalar, local, matrix, r() and ysumm.")
    text, options = text_and_options(head, f"Replace {_SUMMARIES if kind == 'ysumm' else ''}")
    receivers = _receivers(session, names or fits.ACTIVE)
    added = [
        _results(session, e, kind, text.removeprefix(word).strip(), options) for e in receivers
    ]
    for name in added[0]:
        additions = [(e, results[name]) for e, results in zip(receivers, added, strict=True)]
        add_result(name, additions, "replace" in options)
    session.out.lines([] if names else _announcement(added[0]))


def _results(session: Session, e: Estimates, kind: str, text: str, options: Options) -> Results:
    if kind == "ysumm" and not text:
        return _outcome_summary(session, e, options)
    if returned := _RETURNED.fullmatch(f"r{text}" if kind == "r" else text):
        if returned[1] not in session.r:
            raise StataError(111, f"{returned[0]} not found")
        return {returned[1]: session.r[returned[1]]}
    found = re.fullmatch(r"(\w+)\s*(.*)", text, re.DOTALL)
    if not found or kind not in _EVALUATORS:
        raise invalid_syntax(
            "Name the result to add." if kind != "ysumm" else "ysumm takes no name."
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


def _outcome_summary(session: Session, e: Estimates, options: Options) -> Results:
    """Of the dependent variable in the fit's sample, under the fit's weights."""
    rows = e.in_sample(session.data)
    if "depvar" not in e or e.sample_ids is None or rows.sum() != len(e.sample_ids):
        raise no_observations("estadd ysumm needs e(depvar), and all the rows of e(sample).")
    kind = "fweight" if e.macro("wtype") == "fweight" else "aweight"
    weight = Weight(kind, e.weight_expression) if "wexp" in e else None
    weights, values = (
        weights_of(session, weight, rows),
        numbers_named(session.data, e.macro("depvar").split()[0]),
    )
    sample = Observed(values[rows], weights[rows], kind)
    wanted = [name for name in options if name != "replace"] or ["mean", "min", "max", "sd"]
    titles = statistic_titles(" ".join(wanted))
    return {
        f"y{name}": statistic(sample, title) for name, title in zip(wanted, titles, strict=True)
    }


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
