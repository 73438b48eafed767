"""How Stata's own mixed logits simulate their tastes, and where their search starts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from pystatml.inference.details import Record
from pystatml.inference.maximize import Controls
from pystatml.inference.rescue import Search
from pystatml.models.mixed_logit import MixedLogit
from pystatml.models.random_tastes import Family, TasteMetric, Tastes
from pystatml.numerics.arrays import Floats
from pystatml.numerics.ghk import PointSet
from pystatml.numerics.memory import require_memory
from pystatml.numerics.random import RandomStream

_STARTING_SPREAD = 0.3
# From this many points on, a fit with `_PILOT_POINTS` gives the starting values.
_MANY_POINTS, _PILOT_POINTS = 300, 64
# A squared distance in standard errors. A pilot's maximum is about one from the true one anyway.
_CLOSE_ENOUGH = 1e-2


@dataclass(frozen=True)
class Simulation(Record):
    kind = "mixed logit simulation"

    coefficients: int
    #: The alternative-specific coefficients, which stand before the spreads in e(b).
    leading: int
    families: list[Family]
    metric: str
    #: "hammersley", "halton" or "random"; and "antithetics", "mantithetics" or "".
    method: str
    mirroring: str
    points: int
    burn: int
    #: For random points: the generator, and its state before they were drawn.
    generator: str
    state: str
    #: What turns the reported spreads into those that were found, which may be negative.
    signs: tuple[float, ...] = ()

    @property
    def found_signs(self) -> Floats:
        return np.array(self.signs or 1.0)

    def tastes(self, units: int, stream: RandomStream | None = None) -> tuple[Tastes, TasteMetric]:
        """Without a stream, the fit's random numbers are drawn again."""
        points = self._point_set(units, stream)
        is_reflected = self.mirroring == "mantithetics"
        tastes = Tastes(self.coefficients, self.leading, self.families, points, is_reflected)
        return tastes, TasteMetric(tastes, self.metric)

    @property
    def has_pilot(self) -> bool:
        return self.points >= _MANY_POINTS

    def pilot_start(self, model: MixedLogit, logit: Floats, spreads: Floats) -> Floats | None:
        """The maximum under a few points, if it is a sound one.

        The conditional `logit` and guesses at the `spreads` (coefficients) -> (parameters).
        """
        pilot = replace(self, points=_PILOT_POINTS, method="halton", mirroring="")
        tastes, metric = pilot.tastes(len(model.weights))
        guess = tastes.parameters(logit, spreads)
        controls = Controls(
            iterations=100, ltolerance=1e-3, nrtolerance=_CLOSE_ENOUGH, polish=False, hurries=True
        )
        found = Search(model.with_mixing(tastes), controls).run(guess).maximum.last
        if not (found.curvature.is_concave and found.scaled_gradient < _CLOSE_ENOUGH):
            return None
        start = metric.working(metric.reported(found.point))
        return np.where(tastes.is_own_spread, np.fmax(np.abs(start), guess / 10), start)

    def _point_set(self, units: int, stream: RandomStream | None) -> PointSet:
        count, is_mirrored = max(self.points, 1), self.mirroring == "antithetics"
        if self.method != "random":
            sequence: Final = "halton" if self.method == "halton" else "hammersley"
            return PointSet(sequence, count, self.burn, is_mirrored)
        if stream is None:
            stream = RandomStream(self.generator)
            stream.state = self.state
        shape = units, sum(len(family.columns) for family in self.families), count
        require_memory(8.0 * math.prod(shape), "The random points", "Use intmethod(hammersley).")
        return PointSet(
            "given", count, 0, is_mirrored, stream.uniforms(math.prod(shape)).reshape(shape)
        )


def usual_points(families: Sequence[Family], units: float, is_random: bool) -> int:
    """The rule of cmmixlogit, for so many cases or panels."""
    random = sum(len(family.columns) for family in families)
    spreads = sum(len(family.pairs) for family in families)
    points = 500 + math.ceil(2.5 * math.sqrt(units * (math.log(random + 5) + spreads)))
    return 2 * points if is_random else points


def older_points(families: Sequence[Family], units: float, is_random: bool) -> int:
    """The rule of asmixlogit."""
    alone = sum(len(f.columns) for f in families if len(f.pairs) == len(f.columns))
    correlations = sum(len(f.pairs) - len(f.columns) for f in families)
    return (250 if is_random else 50) * (math.isqrt(alone) + math.isqrt(correlations))


def typical_spreads(hessian: Floats, cases: float) -> Floats:
    """Half a unit of utility for a typical difference between a case's alternatives.

    The conditional logit's `hessian` (coefficients x coefficients) -> (coefficients).
    """
    return 0.5 / np.sqrt(np.abs(np.diag(hessian)) / cases + 1e-300)


def plain_start(tastes: Tastes, logit: Floats, spreads: Floats) -> Floats:
    """Stata's, unless a variable's units make its spread absurd. As `Simulation.pilot_start`."""
    return tastes.parameters(logit, np.minimum(_STARTING_SPREAD, 20 * spreads))
