"""The select() equation of heckman and heckprobit, with the sample and header that go with it."""

from __future__ import annotations

from pystatml.errors import StataError, no_observations
from pystatml.estimation.equations import EquationText, equation_options, parse_equation
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Mask
from pystatml.output.headers import bottom_aligned, header
from pystatml.runtime.design import columns_named
from pystatml.runtime.sample import Sample
from pystatml.syntax import scan


def selection_equation(request: Request) -> EquationText:
    text = request.options.text("select")
    model, option_text = scan.partition(text, ",")
    if "=" in model:
        return parse_equation(request, text)
    return EquationText("select", "", request.terms(model), *equation_options(request, option_text))


def selection_sample(
    request: Request, outcome: EquationText, selection: EquationText
) -> tuple[Sample, Mask]:
    """The sample, and its selected rows: only those need the outcome equation's variables."""
    if selection.depvar:
        selected = columns_named(request.data, [selection.depvar])[:, 0] != 0
    else:
        selected = request.complete([], outcome.depvar)
    usable = ~selected | request.complete(outcome.terms, outcome.depvar, outcome.offset)
    sample = request.sample(selection.terms, selection.depvar, selection.offset, usable=usable)
    selected = selected[sample.rows]
    if selected.all():
        hint = "Every row is selected, so there is no selection to model."
        raise StataError(498, "dependent variable never censored because of selection", hint)
    if not selected.any():
        raise no_observations("No row is selected.")
    return sample, selected


def store_selected(e: Estimates, sample: Sample, seen: Sample) -> None:
    unseen = sample.size - seen.size
    e.update(N_selected=seen.size, N_nonselected=unseen, N_cens=unseen)


def selection_header(report: Report, titles: list[str]) -> list[str]:
    right = [
        report.number("Number of obs", "N"),
        report.number("      Selected", "N_selected"),
        report.number("      Nonselected", "N_nonselected"),
        "",
        *report.model_test(),
    ]
    bottom = [report.likelihood_line()] if "ll" in report.e else []
    return header(bottom_aligned(titles, bottom, len(right)), right, value_width=10)
