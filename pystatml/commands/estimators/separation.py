"""Finds covariates that predict a binary outcome perfectly, and handles them as Stata does."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimation.coefficients import Design
from pystatml.commands.estimation.request import Request
from pystatml.data.terms import is_base, marked_omitted, parts_of, unmarked
from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import count, general
from pystatml.runtime.sample import Sample

# Real separation shows in the first rows too, which spares a pass over a large sample.
_FIRST_LOOK = 2000


def require_variation(success: Mask) -> None:
    if success.all() or not success.any():
        hint = "0 is a negative outcome; all other nonmissing values are positive outcomes."
        raise StataError(2000, "outcome does not vary", hint)


def without_perfect_predictors(
    request: Request, design: Design, sample: Sample, success: Mask
) -> tuple[Design, Mask, list[list[object]]]:
    """The design and rows that remain, and the rules [term, value, outcome] for the others.

    A row is left out where a term differs from its rule's value.
    """
    rows, rules = np.ones(len(success), dtype=bool), []
    columns, spent = _candidates(request, design, sample), []
    while found := _perfect_predictor(columns, success[rows], design.has_constant):
        term, value, predicts_success = found
        name, lost = unmarked(term), columns.pop(term) != value
        outcome = "success" if predicts_success else "failure"
        request.out.lines(
            [
                f"note: {name} != {general(value)} predicts {outcome} perfectly;",
                f"      {name} omitted and {count(lost.sum())} obs not used.",
                "",
            ]
        )
        rules.append([name, value, predicts_success])
        spent.append(term)
        columns = {other: column[~lost] for other, column in columns.items()}
        rows[rows] = ~lost
        require_variation(success[rows])
    if not spent:
        return design, rows, rules
    emptied = (
        term for term, rule in zip(spent, rules, strict=True) if _is_cell(term) and not rule[1]
    )
    empty = tuple(term if is_base(term) else marked_omitted(term) for term in emptied)
    design = design.only(~np.isin(design.estimated, spent)).in_rows(rows)
    return replace(design, empty=design.empty + empty), rows, rules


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


def _perfect_predictor(
    columns: dict[str, Floats], success: Mask, has_constant: bool
) -> tuple[str, float, bool] | None:
    for term, column in columns.items():
        if _overlap(column[:_FIRST_LOOK], success[:_FIRST_LOOK]) or column.min() == column.max():
            continue
        for sign in (1, -1):
            signed = sign * column
            highest_failure, lowest_success = signed[~success].max(), signed[success].min()
            if highest_failure <= lowest_success and (
                has_constant or highest_failure <= 0 <= lowest_success
            ):
                return term, *_rule(unmarked(term), signed, sign, highest_failure, lowest_success)
    return None


def _overlap(column: Floats, success: Mask) -> bool:
    positive, negative = column[success], column[~success]
    if not (len(positive) and len(negative)):
        return False
    return bool(positive.min() < negative.max() and negative.min() < positive.max())


def _rule(
    name: str, column: Floats, sign: int, failure: float, success: float
) -> tuple[float, bool]:
    """The value at which both outcomes occur, and whether the other rows are successes."""
    above, below = np.any(column > success), np.any(column < failure)
    if failure < success or (above and below):
        relation, limit = (">", failure) if sign > 0 else ("<=", -success)
        message = f"outcome = {name} {relation} {general(limit)} predicts data perfectly"
        raise StataError(2000, message + ("" if failure < success else " except at that value"))
    return sign * failure + 0.0, bool(above)
