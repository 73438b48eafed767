"""From the rows that margins computes to estimates and their variance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pystatml.estimation.influence import Influence
from pystatml.estimation.margins.averages import Averager
from pystatml.estimation.margins.estimability import TOLERANCE
from pystatml.inference.delta import Derived, propagated
from pystatml.numerics.arrays import Floats, Mask
from pystatml.numerics.memory import require_memory


@dataclass(frozen=True)
class Variances:
    averager: Averager
    #: For vce(unconditional), under which the covariates are sampled too.
    influence: Influence | None = None

    def of(self, rows: Floats) -> tuple[Derived, Mask]:
        """With which margins are not estimable. As in Stata, those are stored as zero."""
        fit = self.averager.population.source.e
        require_memory(24.0 * len(rows) ** 2, "The variance of the margins", "Ask for fewer.")
        ends = np.cumsum([1, len(fit.b), self.averager.estimability.count])
        values, _, departures, _ = np.hsplit(rows, ends)
        is_lost = np.any(np.abs(departures) > TOLERANCE, axis=1) | ~np.isfinite(values[:, 0])
        values, jacobian, _, own_parts = np.hsplit(np.where(is_lost[:, None], 0.0, rows), ends)
        if self.influence:
            observed = self.averager.population.observed.rows
            variance = self.influence.variance(jacobian, observed, own_parts)
        else:
            variance = propagated(jacobian, fit.V if "V" in fit else np.zeros((len(fit.b),) * 2))
        return Derived(values[:, 0], variance, jacobian), is_lost
