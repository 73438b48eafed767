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


def by_pattern(e: Estimates, label: str, function: Callable[[Pattern], Floats]) -> Statistic:
    if e.macro("wtype") or e.macro("prefix") == "svy":
        raise unsupported(f"the {label} after a fit with weights or svy")
    depvar = e.macro("depvar")
    return Statistic(
        label, lambda at: function(_patterns(at, depvar)), needs=[depvar], sample_only=True
    )


def _patterns(at: Point, depvar: str) -> Pattern:
    design, p = at.equations[0].design(at.covariates), Logit.probability(at.index)
    codes, _ = group_codes([*np.ascontiguousarray(design.T), np.ascontiguousarray(at.index)])
    trials = np.bincount(codes)[codes]
    successes = np.bincount(codes, at.column(depvar) != 0)[codes]
    expected, variance = trials * p, p * (1 - p)
    deviance = sum(
        2 * seen * np.log(np.where(seen > 0, seen / due, 1))
        for seen, due in ((successes, expected), (trials - successes, trials - expected))
    )
    basis = np.linalg.qr(design * np.sqrt(variance)[:, None])[0]
    return Pattern(
        (successes - expected) / np.sqrt(trials * variance),
        np.sign(successes - expected) * np.sqrt(np.maximum(deviance, 0)),
        trials * np.sum(basis**2, axis=1),
    )
