"""From a likelihood to estimates and their variance, with constraints and a change of metric."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.constraints import Constrained, Constraints
from pystatml.inference.edges import Edge
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.maximize import Controls, Iteration, Maximum, maximize
from pystatml.inference.metric import Metric
from pystatml.inference.reported import InReportedMetric
from pystatml.inference.rescue import Found, Search
from pystatml.inference.unbounded import cancelled_parameters, unbounded_parameters
from pystatml.inference.variance import Vce, outer_product_variance, sandwich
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
    #: Where Stata's own path ended, if this is another point.
    first_value: float | None
    #: The parameters that can grow without limit at no cost in likelihood.
    unbounded: Mask


class Parametrization:
    """The parameters that the maximizer moves, and how they map to the reported ones."""

    def __init__(
        self,
        likelihood: Likelihood,
        start: Floats,
        metric: Metric | None = None,
        constraints: Constraints | None = None,
        edge: Edge | None = None,
    ) -> None:
        """The constraints are in the reported metric, the rest in the likelihood's own."""
        if metric and constraints and _binds_transformed(constraints, metric, start):
            likelihood, start = InReportedMetric(likelihood, metric), metric.reported(start)
            metric = edge = None
        self._metric = metric
        self.constraints = constraints
        self.likelihood = Constrained(likelihood, constraints) if constraints else likelihood
        self.edge = edge.under(constraints) if edge and constraints else edge
        self.start = self.free(start)
        if self.edge and constraints and self.edge.room(self.start) <= 0:
            self.start = self.edge.inside(self.start)

    def free(self, whole: Floats) -> Floats:
        return self.constraints.nearest(whole) if self.constraints else whole

    def whole(self, point: Floats) -> Floats:
        return self.constraints.whole(point) if self.constraints else point

    def reported(self, point: Floats) -> Floats:
        whole = self.whole(point)
        return self._metric.reported(whole) if self._metric else whole

    def jacobian(self, point: Floats) -> Floats:
        if not self.constraints:
            return self._metric.jacobian(point) if self._metric else np.eye(len(point))
        basis = self.constraints.basis
        return (
            self._metric.jacobian(self.constraints.whole(point)) @ basis if self._metric else basis
        )


def _binds_transformed(constraints: Constraints, metric: Metric, start: Floats) -> bool:
    if metric.keeps(constraints):
        return False
    identity = np.eye(len(start))
    is_transformed = np.any(np.abs(metric.jacobian(start + 0.01) - identity) > 1e-6, axis=1)
    is_bound = np.any(constraints.basis @ constraints.basis.T != identity, axis=1)
    return bool(np.any(is_transformed & is_bound))


def fit(
    space: Parametrization,
    controls: Controls,
    vce: Vce,
    watch: Callable[[Iteration], None],
    on_restart: Callable[[], None],
    other_starts: Callable[[Floats], Iterable[Floats]] | None = None,
) -> Fit:
    """`other_starts` takes and gives points in the likelihood's own metric."""
    if not np.isfinite(space.start).all():
        raise StataError(1400, "initial values not feasible")
    search = Search(space.likelihood, controls, watch, space.edge, on_restart=on_restart)
    if other_starts:
        search.other_starts = lambda point: map(space.free, other_starts(space.whole(point)))
    return _summary(space, search.run(space.start), vce, controls)


def refined(
    first: Fit,
    space: Parametrization,
    controls: Controls,
    vce: Vce,
    watch: Callable[[Iteration], None],
) -> Fit:
    """Newton's method from a fit's estimates, in the metric of `space`."""
    newton = replace(controls, techniques=(("nr", 1),), initial_bhhh=0)
    maximum = maximize(space.likelihood, space.start, newton, watch)
    found = Found(maximum, first.first_value)
    return _summary(space, found, vce, controls) if maximum.converged else first


def _summary(space: Parametrization, found: Found, vce: Vce, controls: Controls) -> Fit:
    last = found.maximum.last
    axes = last.curvature.standard_axes()
    variance = model_based = np.eye(axes.shape[1])
    if vce.kind != "oim":
        # Along these axes, nearly collinear covariates cost the scores no digits.
        scores, weights = space.likelihood.scores(last.point), space.likelihood.weights
        if vce.is_sandwich:
            variance = sandwich(axes, scores, weights, vce)
        else:
            variance = outer_product_variance(scores @ axes, weights)
    # On a boundary of the reported metric, such as a correlation of one, a slope has no value.
    slopes = np.nan_to_num(space.jacobian(last.point), nan=0.0, posinf=0.0, neginf=0.0)
    flat = np.any(slopes[:, _flat_parameters(last)] != 0, axis=1)
    unbounded = unbounded_parameters(space.likelihood, found.maximum, controls.unit)
    is_determined = last.curvature.is_concave
    if (cancelled := cancelled_parameters(space.likelihood, found.maximum)).any():
        flat, is_determined = flat | np.any(slopes[:, cancelled] != 0, axis=1), False
        found = found._replace(maximum=replace(found.maximum, converged=False))
    # A parameter that the data cannot determine has no standard error.
    trusted = slopes if is_determined else slopes * ~flat[:, None]
    return Fit(
        space.reported(last.point),
        _carried(variance, trusted @ axes),
        _carried(model_based, trusted @ axes),
        last.gradient @ np.linalg.pinv(slopes) if slopes.size else np.zeros(len(slopes)),
        flat,
        found.maximum,
        found.first_value,
        np.any(slopes[:, unbounded] != 0, axis=1),
    )


def _flat_parameters(last: Iteration) -> Mask:
    diagonal = np.abs(np.diag(last.hessian))
    axes = last.curvature.flat_axes() * np.sqrt(np.where(diagonal > 0, diagonal, 1.0))[:, None]
    return np.any(np.abs(axes) > _INVOLVED * np.linalg.norm(axes, axis=0), axis=1)


def _carried(variance: Floats, slopes: Floats) -> Floats:
    carried = slopes @ variance @ slopes.T
    return (carried + carried.T) / 2
