"""What tobit and intreg share: the counts of censored rows, and their lines of the header."""

from __future__ import annotations

import numpy as np

from pystatml.errors import StataError
from pystatml.estimation.reporting import Report
from pystatml.inference.estimates import Estimates
from pystatml.models.censored import Bounded
from pystatml.output.headers import Statistic
from pystatml.runtime.sample import Sample

_TITLES = {
    "N_unc": "Uncensored", "N_lc": "Left-censored", "N_rc": "Right-censored",
    "N_int": "Interval-cens.",
}  # fmt: skip
_TITLE_WIDTH = 17


def require_information(bounds: Bounded) -> None:
    """If one value meets every row's bounds, the likelihood rises for ever as sigma falls."""
    if bounds.lower.max() <= bounds.upper.min():
        hint = "One value lies within the bounds of every row, so the model has no maximum."
        raise StataError(2000, "outcome does not vary", hint)


def store_counts(e: Estimates, bounds: Bounded, sample: Sample, with_intervals: bool) -> None:
    counts = sample.weights if sample.weight_kind == "fweight" else np.ones(len(sample))
    exact, left, right = (
        float(counts @ rows) for rows in (bounds.is_exact, bounds.is_left, bounds.is_right)
    )
    inner = sample.size - exact - left - right
    e.update(N_unc=exact, N_lc=left, N_rc=right, N_int=inner if with_intervals else None)


def count_lines(report: Report) -> list[Statistic]:
    counts = (
        report.number(title.rjust(_TITLE_WIDTH), name)
        for name, title in _TITLES.items()
        if name in report.e
    )
    return [report.number("Number of obs", "N"), *counts, ""]
