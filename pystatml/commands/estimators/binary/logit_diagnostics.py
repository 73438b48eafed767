"""The residuals and influence of logit, which Stata computes for each pattern of covariates."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pystatml.data.groups import group_codes
from pystatml.errors import unsupported
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.inference.estimates import Estimates
from pystatml.models.binary import Logit
from pystatml.numerics.arrays import Floats


class Pattern(NamedTuple):
    """For each row, the figures of all the rows that share its covariates."""

    pearson: Floats
    deviance: Floats
    leverage: Floats
    number: Floats


def by_pattern(e: Estimates, label: str, function: Callable[[Pattern], Floats]) -> Statistic:
    depvar, weight = e.macro("depvar"), e.weight_expression or "_cons"
    is_counted = e.macro("wtype") in ("", "fweight") and weight.isidentifier()
    if not is_counted or e.macro("prefix") == "svy":
        hint = "The only weights that it takes are fweights in a variable."
        raise unsupported(f"the {label} after a fit with these weights or svy", hint)
    return Statistic(
        label,
        lambda at: function(_patterns(at, depvar, at.column(weight))),
        needs=[depvar],
        sample_only=True,
    )


def _patterns(at: Point, depvar: str, counts: Floats) -> Pattern:
    design, p = at.equations[0].design(at.covariates), Logit.probability(at.index)
    codes, _ = group_codes([*np.ascontiguousarray(design.T), np.ascontiguousarray(at.index)])
    trials = np.bincount(codes, counts)[codes]
    successes = np.bincount(codes, counts * (at.column(depvar) != 0))[codes]
    expected, variance = trials * p, p * (1 - p)
    deviance = sum(
        2 * seen * np.log(np.where(seen > 0, seen / due, 1))
        for seen, due in ((successes, expected), (trials - successes, trials - expected))
    )
    basis = np.linalg.qr(design * np.sqrt(counts * variance)[:, None])[0]
    return Pattern(
        (successes - expected) / np.sqrt(trials * variance),
        np.sign(successes - expected) * np.sqrt(np.maximum(deviance, 0)),
        trials / counts * np.sum(basis**2, axis=1),
        codes.astype(np.float64) + 1,
    )
