"""Drops covariates that predict a binary outcome perfectly, with their rows, as Stata does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pystatml.data.terms import is_base, marked_omitted, parts_of, unmarked
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Design
from pystatml.estimation.request import Request
from pystatml.inference.details import PerfectPredictor
from pystatml.inference.separation import Separation, first_separation
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import count, general
from pystatml.runtime.sample import Sample
from pystatml.syntax.varlists import Term


def require_variation(success: Mask) -> None:
    if success.all() or not success.any():
        hint = "0 is a negative outcome; all other nonmissing values are positive outcomes."
        raise StataError(2000, "outcome does not vary", hint)


def without_perfect_predictors(
    request: Request, design: Design, sample: Sample, success: Mask
) -> tuple[Design, Mask, list[PerfectPredictor]]:
    """The design and rows that remain, and the rules that decide the other rows."""
    rows, rules = np.ones(len(success), dtype=bool), []
    columns, spent = _candidates(request, design, sample), []
    while found := first_separation(columns, success[rows], design.has_constant):
        if not found.is_one_sided:
            raise _predicts_data(found)
        term, predicts_success = found.term, found.has_above
        value = found.sign * found.failure + 0.0
        name, lost = unmarked(term), columns.pop(term) != value
        outcome = "success" if predicts_success else "failure"
        request.out.lines(
            [
                f"note: {name} != {general(value)} predicts {outcome} perfectly;",
                f"      {name} omitted and {count(lost.sum())} obs not used.",
                "",
            ]
        )
        rules.append(PerfectPredictor(name, value, predicts_success))
        spent.append(term)
        columns = {other: column[~lost] for other, column in columns.items()}
        rows[rows] = ~lost
        require_variation(success[rows])
    if not spent:
        return design, rows, rules
    emptied = (
        term for term, rule in zip(spent, rules, strict=True) if _is_cell(term) and not rule.value
    )
    empty = tuple(term if is_base(term) else marked_omitted(term) for term in emptied)
    design = design.only(~np.isin(design.estimated, spent)).in_rows(rows)
    return replace(design, empty=design.empty + empty), rows, rules


def _predicts_data(found: Separation) -> StataError:
    relation, limit = (">", found.failure) if found.sign > 0 else ("<=", -found.success)
    condition = f"{unmarked(found.term)} {relation} {general(limit)}"
    message = f"outcome = {condition} predicts data perfectly"
    if found.failure == found.success:
        message += " except at that value"
    return StataError(2000, message)


def _is_cell(term: str) -> bool:
    return all(part.level is not None for part in parts_of(term))


def _candidates(request: Request, design: Design, sample: Sample) -> dict[str, Floats]:
    """With a constant, a base level can predict the outcome just as the other levels can."""
    estimated = dict(zip(design.estimated, design.matrix.T, strict=True))
    return {
        term: estimated[term] if term in estimated else request.column(unmarked(term), sample)
        for term in design.names[: len(design.names) - design.has_constant]
        if term in estimated or (design.has_constant and is_base(term) and _is_cell(term))
    }


def binary_data(
    request: Request, depvar: str, terms: Sequence[Term], sample: Sample
) -> tuple[Design, Sample, Mask, list[PerfectPredictor]]:
    """The design, sample and successes once perfect predictors are out, and the rules for those."""
    success = request.column(depvar, sample) != 0
    require_variation(success)
    design = request.full_design(terms, sample, request.has_constant)
    rules: list[PerfectPredictor] = []
    if "asis" not in request.options:
        design, rows, rules = without_perfect_predictors(request, design, sample, success)
        sample, success = sample.keep(rows), success[rows]
    return request.without_collinear(design), sample, success, rules
