"""The maximizer: Newton-Raphson, BHHH, BFGS and DFP, with Stata's stopping rule."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.curvature import Curvature
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.line_search import ROUNDING, Step, search_line
from pystatml.numerics.arrays import Floats
from pystatml.numerics.memory import require_memory

QUASI_NEWTON = ("bfgs", "dfp")
_MOST_STALLS = 3
# Hessians, their factors and the variances, all of a size.
_MATRICES_HELD = 8
# The squared distance from the maximum, in standard errors, that no printed digit shows.
_EXACT_ENOUGH = 1e-15
_BACKED_UP = 1 / 32
# The relative change of the likelihood below which `adapts_trials` holds the nodes for good.
_ADAPTED_ENOUGH = 1e-6
_PATIENCE = 6


@dataclass(frozen=True)
class Controls:
    #: Each technique with its number of iterations; the list repeats.
    techniques: tuple[tuple[str, int], ...] = (("nr", 5),)
    #: BHHH iterations before the list starts.
    initial_bhhh: int = 0
    iterations: int = 300
    tolerance: float = 1e-6
    ltolerance: float = 1e-7
    #: None for `nonrtolerance`.
    nrtolerance: float | None = 1e-5
    difficult: bool = False
    #: Take one more, unlogged, Newton step at the end. Where the search does not follow Stata's
    #: own path, the exact maximum is the best guess at the digits that Stata prints.
    polish: bool = True
    #: The relative error of the likelihood's value.
    rounding: float = ROUNDING
    #: Adapt at every trial point until the value settles, and then no more, as Stata's xtlogit.
    adapts_trials: bool = False
    #: Give up once adapting undoes what the steps gain, and the gradient has stopped shrinking.
    stops_wandering: bool = False

    def schedule(self) -> Iterator[str]:
        yield from itertools.repeat("bhhh", self.initial_bhhh)
        for technique, turns in itertools.cycle(self.techniques):
            yield from itertools.repeat(technique, turns)


@dataclass(frozen=True)
class Iteration:
    number: int
    technique: str
    point: Floats
    value: float
    gradient: Floats
    #: The Hessian, or what stands in for it under this technique.
    hessian: Floats
    curvature: Curvature
    #: The length of the step that led here.
    step: float = 1.0

    @property
    def scaled_gradient(self) -> float:
        return float(self.gradient @ self.curvature.newton_direction(self.gradient))

    @property
    def note(self) -> str:
        if not self.curvature.is_concave:
            return "not concave"
        return "backed up" if self.step < _BACKED_UP else ""


@dataclass(frozen=True)
class Maximum:
    """Where the search ended. `last.hessian` is the true Hessian, whatever the technique."""

    last: Iteration
    converged: bool
    values: list[float]


def maximize(
    likelihood: Likelihood,
    start: Floats,
    controls: Controls = Controls(),
    watch: Callable[[Iteration], None] = lambda iteration: None,
    give_up_at: Callable[[Floats], bool] = lambda point: False,
    earlier: Maximum | None = None,
) -> Maximum:
    """A search that gave up can be carried on in another metric, as `earlier`."""
    what = f"A model of {len(start):,} parameters"
    require_memory(_MATRICES_HELD * 8.0 * len(start) ** 2, what, "Use fewer terms or outcomes.")
    search = _Search(likelihood, controls)
    current = search.first(start, earlier.last.number if earlier else 0)
    values, stalls = list(earlier.values) if earlier else [current.value], 0
    converged, polish = not len(start), controls.polish
    if not earlier:
        watch(current)
    slopes: list[float] = []
    while not (converged or give_up_at(current.point)):
        if current.number >= controls.iterations or stalls >= _MOST_STALLS:
            break
        # Stata's path is known only for Newton's steps on a concave surface.
        polish = polish or current.technique != "nr" or not current.curvature.is_concave
        previous, current = current, search.after(current)
        watch(current)
        values.append(current.value)
        slopes.append(current.scaled_gradient if current.curvature.is_concave else np.inf)
        if controls.stops_wandering and _is_wandering(values, slopes):
            break
        is_settled = _has_settled(previous, current, controls)
        is_level = controls.nrtolerance is None or current.scaled_gradient < controls.nrtolerance
        if current.technique in QUASI_NEWTON:
            search.finishing = is_level or not current.step
        else:
            is_peak = current.curvature.is_concave or controls.nrtolerance is None
            converged = is_settled and is_level and is_peak
            stalls = stalls + 1 if not current.step or (is_settled and is_level) else 0
    if current.technique != "nr":
        current = search.evaluate(current.point, current.number, "nr", None)
    if converged and polish and current.scaled_gradient > _EXACT_ENOUGH:
        current = search.polished(current)
    return Maximum(current, converged, values)


def _has_settled(previous: Iteration, current: Iteration, controls: Controls) -> bool:
    moved = np.abs(current.point - previous.point) / (np.abs(previous.point) + 1)
    gained = abs(_gain(previous, current))
    return bool(moved.max() < controls.tolerance or gained < controls.ltolerance)


def _gain(previous: Iteration, current: Iteration) -> float:
    return (current.value - previous.value) / (abs(previous.value) + 1)


def _is_wandering(values: list[float], slopes: list[float]) -> bool:
    if len(slopes) <= _PATIENCE or min(slopes[-_PATIENCE:]) < min(slopes[:-_PATIENCE]) / 2:
        return False
    falls = np.diff(values[-_PATIENCE - 1 :]) < -_ADAPTED_ENOUGH * abs(values[-1])
    return bool(falls.sum() > 1)


class _Search:
    def __init__(self, likelihood: Likelihood, controls: Controls) -> None:
        self.likelihood = likelihood
        self.controls = controls
        self.schedule = controls.schedule()
        #: A quasi-Newton matrix cannot certify a maximum, so Newton takes the last steps.
        self.finishing = False
        self.is_adapting = True

    def first(self, start: Floats, number: int) -> Iteration:
        self.likelihood.adapt(start)
        return self.evaluate(start, number, next(self.schedule), None)

    def after(self, current: Iteration) -> Iteration:
        step = self._best_step(current)
        if self.is_adapting:
            self.likelihood.adapt(step.point)
        technique = "nr" if self.finishing else next(self.schedule)
        following = self.evaluate(step.point, current.number + 1, technique, current)
        if self.controls.adapts_trials and _gain(current, following) < _ADAPTED_ENOUGH:
            self.is_adapting = False
        return replace(following, step=step.length)

    def polished(self, last: Iteration) -> Iteration:
        if not last.curvature.is_concave or last.scaled_gradient > 1e-4:
            return last  # the user's loose tolerances stopped the search early
        point = last.point + last.curvature.newton_direction(last.gradient)
        closer = self.evaluate(point, last.number, "nr", last)
        is_better = closer.curvature.is_concave and closer.scaled_gradient < last.scaled_gradient
        return closer if is_better else last

    def evaluate(
        self, point: Floats, number: int, technique: str, previous: Iteration | None
    ) -> Iteration:
        if technique == "nr":
            value, gradient, hessian = self.likelihood.hessian(point)
        else:
            value, gradient = self.likelihood.gradient(point)
            if technique == "bhhh" or previous is None or not previous.curvature.is_concave:
                hessian = self.likelihood.approximate_hessian(point)
            else:
                hessian = _updated(previous, point, gradient, technique)
        if not np.isfinite(value) and previous is None:
            raise StataError(1400, "initial values not feasible")
        if not (np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            message = "could not calculate derivatives; missing values encountered"
            raise StataError(430, message, f"This happened at iteration {number}.")
        return Iteration(number, technique, point, value, gradient, hessian, Curvature(hessian))

    def _best_step(self, current: Iteration) -> Step:
        start = Step(current.point, current.value, 0.0)
        # Trying longer steps costs more than it gains when the next gradient is about as cheap.
        extend = current.technique not in QUASI_NEWTON

        adapts = self.controls.adapts_trials and self.is_adapting
        least_gain = _ADAPTED_ENOUGH * abs(current.value) / 100 if adapts else 0.0

        def trial(point: Floats) -> float:
            if adapts:
                self.likelihood.adapt(point)
            return self.likelihood.value(point)

        def along(direction: Floats) -> Step:
            slope = float(current.gradient @ direction)
            return search_line(
                trial, start, direction, slope, extend, self.controls.rounding, least_gain
            )

        best = along(current.curvature.newton_direction(current.gradient))
        if not current.curvature.is_concave and (self.controls.difficult or not best.length):
            others = map(along, current.curvature.cautious_directions(current.gradient))
            best = max([best, *others], key=lambda step: step.value)
        return best


def _updated(previous: Iteration, point: Floats, gradient: Floats, technique: str) -> Floats:
    """The BFGS or DFP update, skipped where the step met no downward curvature."""
    step, change = point - previous.point, previous.gradient - gradient
    information, bend = -previous.hessian, float(step @ change)
    if not bend > 1e-10 * (step @ information @ step):
        return previous.hessian
    if technique == "bfgs":
        pull = information @ step
        information = information - np.outer(pull, pull) / (step @ pull)
    else:
        project = np.eye(len(step)) - np.outer(change, step) / bend
        information = project @ information @ project.T
    return -(information + np.outer(change, change) / bend)
