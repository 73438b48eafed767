"""Finds covariates that predict a binary outcome perfectly, and handles them as Stata does."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimation.coefficients import Design
from pystatml.commands.estimation.request import Request
from pystatml.data.terms import unmarked
from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import count, general

# Real separation shows in the first rows too, which spares a pass over a large sample.
_FIRST_LOOK = 2000


def require_variation(success: Mask) -> None:
    if success.all() or not success.any():
        hint = "0 is a negative outcome; all other nonmissing values are positive outcomes."
        raise StataError(2000, "outcome does not vary", hint)


def without_perfect_predictors(
    request: Request, design: Design, success: Mask
) -> tuple[Design, Mask, list[list[object]]]:
    """The design and rows that remain, and the rules [term, value, outcome] for the others.

    A row is left out where a term differs from its rule's value.
    """
    rows, rules = np.ones(len(success), dtype=bool), []
    while found := _perfect_predictor(design, success[rows]):
        position, value, predicts_success = found
        name, lost = unmarked(design.estimated[position]), design.matrix[:, position] != value
        outcome = "success" if predicts_success else "failure"
        request.out.lines(
            [
                f"note: {name} != {general(value)} predicts {outcome} perfectly;",
                f"      {name} omitted and {count(lost.sum())} obs not used.",
                "",
            ]
        )
        rules.append([name, value, predicts_success])
        design = design.only(np.arange(design.matrix.shape[1]) != position).in_rows(~lost)
        rows[rows] = ~lost
        require_variation(success[rows])
    return design, rows, rules


def _perfect_predictor(design: Design, success: Mask) -> tuple[int, float, bool] | None:
    slopes = design.matrix[:, : design.matrix.shape[1] - design.has_constant]
    for position, column in enumerate(slopes.T):
        if _overlap(column[:_FIRST_LOOK], success[:_FIRST_LOOK]) or column.min() == column.max():
            continue
        for sign in (1, -1):
            highest_failure, lowest_success = (
                (sign * column[~success]).max(),
                (sign * column[success]).min(),
            )
            if highest_failure <= lowest_success and (
                design.has_constant or highest_failure <= 0 <= lowest_success
            ):
                return position, *_rule(design, position, sign, highest_failure, lowest_success)
    return None


def _overlap(column: Floats, success: Mask) -> bool:
    positive, negative = column[success], column[~success]
    if not (len(positive) and len(negative)):
        return False
    return bool(positive.min() < negative.max() and negative.min() < positive.max())


def _rule(
    design: Design, position: int, sign: int, failure: float, success: float
) -> tuple[float, bool]:
    """The value at which both outcomes occur, and whether the other rows are successes."""
    name, column = unmarked(design.estimated[position]), sign * design.matrix[:, position]
    above, below = np.any(column > success), np.any(column < failure)
    if failure < success or (above and below):
        relation, limit = (">", failure) if sign > 0 else ("<=", -success)
        message = f"outcome = {name} {relation} {general(limit)} predicts data perfectly"
        raise StataError(2000, message + ("" if failure < success else " except at that value"))
    return sign * failure + 0.0, bool(above)
