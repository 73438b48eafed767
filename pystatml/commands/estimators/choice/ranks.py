"""What the models of rankings share: their cases, and the direction of the ranks."""

from __future__ import annotations

import numpy as np

from pystatml.data.missing import is_missing
from pystatml.estimation import choices
from pystatml.estimation.request import Request
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import plural
from pystatml.runtime.sample import Sample
from pystatml.runtime.selection import selected_rows

RANK_OPTIONS = "REVerse -- The lowest rank is the best. By default the highest is.\n"


def places(request: Request, depvar: str, sample: Sample) -> Floats:
    """The ranks, turned so that the lowest is the best."""
    ranks = request.column(depvar, sample)
    return ranks if "reverse" in request.options else -ranks


def ranked_cases(request: Request, model: choices.Specification) -> Sample:
    note_missing_ranks(request, model.depvar, model.declared.case, "altwise" not in request.options)
    sample = choices.choice_rows(request, model)
    faults = {"only one alternative": sample.panels.sizes == 1}
    return choices.without_cases(request, sample, faults, "No case has several alternatives.")


def note_missing_ranks(request: Request, depvar: str, case: str, is_casewise: bool) -> None:
    """A user may well take a missing rank to mean "ranked last", which it does not."""
    rows = np.flatnonzero(selected_rows(request.session, request.parsed, request.call.by))
    selected = Sample(request.data, rows, np.ones(len(rows)))
    cases = selected.values(case)[np.isnan(request.column(depvar, selected))]
    cases = cases[~is_missing(cases)]
    if len(cases):
        lost = plural(len(np.unique(cases)), "case") if is_casewise else plural(len(cases), "row")
        request.out.line(f"note: {lost} omitted because of missing ranks in {depvar}.")
