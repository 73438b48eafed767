"""From a likelihood to estimates and their variance, with constraints and a change of metric."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.constraints import Constrained, Constraints
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.maximize import Controls, Iteration, Maximum, maximize
from pystatml.inference.metric import Metric
from pystatml.inference.reported import InReportedMetric
from pystatml.inference.variance import Vce, information_variance, outer_product_variance, sandwich
from pystatml.numerics.arrays import Floats, Mask

# A parameter takes part in a flat direction if it has this share of its length.
_INVOLVED = 0.1


@dataclass(frozen=True)
class Fit:
    """Everything is in the reported metric, over all the likelihood's parameters."""

    b: Floats
    variance: Floats
    #: The inverse of minus the Hessian, whatever the vce.
    model_based: Floats
    gradient: Floats
    #: The parameters along which the likelihood does not curve down.
    flat: Mask
    maximum: Maximum


class Parametrization:
    """The parameters that the maximizer moves, and how they map to the reported ones."""

    def __init__(
        self,
        likelihood: Likelihood,
        start: Floats,
        metric: Metric | None = None,
        constraints: Constraints | None = None,
    ) -> None:
        """`start` is in the likelihood's own metric, the constraints in the reported one."""
        if metric and constraints and _binds_transformed(constraints, metric, start):
            likelihood, start = InReportedMetric(likelihood, metric), metric.reported(start)
            metric = None
        self._metric = metric
        self.constraints = constraints
        self.likelihood = Constrained(likelihood, constraints) if constraints else likelihood
        self.start = constraints.nearest(start) if constraints else start

    def reported(self, point: Floats) -> Floats:
        whole = self.constraints.whole(point) if self.constraints else point
        return self._metric.reported(whole) if self._metric else whole

    def jacobian(self, point: Floats) -> Floats:
        if not self.constraints:
            return self._metric.jacobian(point) if self._metric else np.eye(len(point))
        basis = self.constraints.basis
        return (
            self._metric.jacobian(self.constraints.whole(point)) @ basis if self._metric else basis
        )


def _binds_transformed(constraints: Constraints, metric: Metric, start: Floats) -> bool:
    identity = np.eye(len(start))
    is_transformed = np.any(np.abs(metric.jacobian(start + 0.01) - identity) > 1e-6, axis=1)
    is_bound = np.any(constraints.basis @ constraints.basis.T != identity, axis=1)
    return bool(np.any(is_transformed & is_bound))


class Reparameterization(NamedTuple):
    """The same likelihood in another metric, for when the search nears a boundary of its own."""

    #: Of the reported parameters.
    is_needed: Callable[[Floats], bool]
    likelihood: Likelihood
    metric: Metric


def fit(
    space: Parametrization,
    controls: Controls,
    vce: Vce,
    watch: Callable[[Iteration], None],
    reparameterization: Reparameterization | None = None,
) -> Fit:
    if not np.isfinite(space.start).all():
        raise StataError(1400, "initial values not feasible")
    if reparameterization is None:
        return _summary(space, maximize(space.likelihood, space.start, controls, watch), vce)
    maximum = maximize(
        space.likelihood,
        space.start,
        controls,
        watch,
        lambda x: reparameterization.is_needed(space.reported(x)),
    )
    if maximum.converged or not reparameterization.is_needed(
        reached := space.reported(maximum.last.point)
    ):
        return _summary(space, maximum, vce)
    start = reparameterization.metric.working(reached)
    other = Parametrization(
        reparameterization.likelihood, start, reparameterization.metric, space.constraints
    )
    return _summary(
        other, maximize(other.likelihood, other.start, controls, watch, earlier=maximum), vce
    )


def _summary(space: Parametrization, maximum: Maximum, vce: Vce) -> Fit:
    last = maximum.last
    variance = model_based = information_variance(space.likelihood, last.point, last.curvature)
    if vce.kind != "oim":
        scores, weights = space.likelihood.scores(last.point), space.likelihood.weights
        if vce.is_sandwich:
            variance = sandwich(model_based, scores, weights, vce)
        else:
            variance = outer_product_variance(scores, weights)
    # On a boundary of the reported metric, such as a correlation of one, a slope has no value.
    slopes = np.nan_to_num(space.jacobian(last.point), nan=0.0, posinf=0.0, neginf=0.0)
    is_flat = np.any(np.abs(last.curvature.flat_directions()) > _INVOLVED, axis=1)
    flat = np.any(slopes[:, is_flat] != 0, axis=1)
    # A parameter that the data cannot determine has no standard error.
    trusted = slopes if last.curvature.is_concave else slopes * ~flat[:, None]
    return Fit(
        space.reported(last.point),
        _carried(variance, trusted),
        _carried(model_based, trusted),
        last.gradient @ np.linalg.pinv(slopes) if slopes.size else np.zeros(len(slopes)),
        flat,
        maximum,
    )


def _carried(variance: Floats, slopes: Floats) -> Floats:
    carried = slopes @ variance @ slopes.T
    return (carried + carried.T) / 2
