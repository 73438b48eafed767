"""The maximizer: Newton-Raphson, BHHH, BFGS and DFP, with Stata's steps and stopping rule."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.curvature import Curvature
from pystatml.inference.directions import not_concave_direction, updated_hessian
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.line_search import (
    FIRST_EXTENSION,
    ROUNDING,
    WORTH_EXTENDING,
    RoughLine,
    Step,
    search_line,
)
from pystatml.numerics.arrays import Floats
from pystatml.numerics.memory import require_memory

QUASI_NEWTON = ("bfgs", "dfp")
_MOST_STALLS = 3
# Hessians, their factors and the variances, all of a size.
_MATRICES_HELD = 8
# The squared distance from the maximum, in standard errors, that no printed digit shows.
_EXACT_ENOUGH = 1e-15
_BACKED_UP = 1 / 64
# The relative change of the likelihood below which `adapts_trials` holds the nodes for good.
_ADAPTED_ENOUGH = 1e-6
_PATIENCE = 6
# A relative move of a parameter that nodes which are held cannot follow.
_FAR = 0.02
# Within this squared distance from the maximum, in standard errors, Newton's whole step is taken.
_NEAR = 1.0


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
    #: Spare the trials of longer steps where they promise nothing. `polish` implies this.
    hurries: bool = False
    #: The relative error of the likelihood's value.
    rounding: float = ROUNDING
    #: Adapt at every trial point until the value settles, and then no more, as Stata's xtlogit.
    adapts_trials: bool = False
    #: Give up once adapting undoes what the steps gain, and the gradient has stopped shrinking.
    stops_wandering: bool = False
    #: A maximum need not be unique: the model may have parameters that the data do not identify.
    accepts_ridge: bool = False
    #: Go on by other means where Stata's path fails; `rescue` reads this.
    rescues: bool = True
    #: What one observation counts for in the likelihood: the mean of weights that are not counts.
    unit: float = 1.0

    @property
    def is_all_newton(self) -> bool:
        return not self.initial_bhhh and all(technique == "nr" for technique, _ in self.techniques)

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
        return "backed up" if self.step <= _BACKED_UP else ""


@dataclass(frozen=True)
class Maximum:
    """Where the search ended. `last.hessian` is the true Hessian, whatever the technique."""

    last: Iteration
    converged: bool
    values: list[float]
    is_wandering: bool = False
    #: On an edge, how many eigenvalues have vanished. The curvature is then that along the edge.
    boundary: int = 0


def maximize(
    likelihood: Likelihood,
    start: Floats,
    controls: Controls = Controls(),
    watch: Callable[[Iteration], None] = lambda iteration: None,
    gives_up: Callable[[Iteration], bool] = lambda iteration: False,
    earlier: Maximum | None = None,
) -> Maximum:
    """One search, by Stata's rules. `earlier` is a search whose log this one carries on."""
    what = f"A model of {len(start):,} parameters"
    require_memory(_MATRICES_HELD * 8.0 * len(start) ** 2, what, "Use fewer terms or outcomes.")
    search = _Search(likelihood, controls)
    current = search.first(start, earlier.last.number if earlier else 0)
    values, stalls = list(earlier.values) if earlier else [current.value], 0
    if not earlier:
        watch(current)
    converged, is_wandering = not len(start), False
    slopes: list[float] = []
    while not (converged or is_wandering or stalls >= _MOST_STALLS):
        if current.number >= controls.iterations or gives_up(current):
            break
        previous, current = current, search.after(current)
        watch(current)
        values.append(current.value)
        slopes.append(current.scaled_gradient if current.curvature.is_concave else np.inf)
        is_wandering = controls.stops_wandering and _is_wandering(values, slopes)
        is_stationary = _has_settled(previous, current, controls) and _is_level(current, controls)
        if is_stationary and not is_wandering:
            current, converged = search.certified(current)
        stalls = stalls + 1 if is_stationary or not current.step else 0
        if not (current.step or previous.curvature.is_concave or current.curvature.is_concave):
            break  # the same step would fail again
    current = search.with_true_hessian(current)
    if converged and (controls.polish or search.has_left_statas_path):
        current = search.polished(current)
    return Maximum(current, converged, values, is_wandering)


def measured_curvature(
    likelihood: Likelihood, point: Floats, hessian: Floats, added: Floats | None = None
) -> Curvature:
    """Of the likelihood's Hessian, with `added` to it."""

    def hessian_times(step: Floats) -> Floats:
        change = (likelihood.gradient(point + step)[1] - likelihood.gradient(point - step)[1]) / 2
        return change if added is None else change + added @ step

    return Curvature(hessian if added is None else hessian + added).remeasured(hessian_times)


def _has_settled(previous: Iteration, current: Iteration, controls: Controls) -> bool:
    moved = np.abs(current.point - previous.point) / (np.abs(previous.point) + 1)
    gained = abs(_gain(previous.value, current.value))
    return bool(moved.max() < controls.tolerance or gained < controls.ltolerance)


def _is_level(current: Iteration, controls: Controls) -> bool:
    return controls.nrtolerance is None or current.scaled_gradient < controls.nrtolerance


def _gain(before: float, after: float) -> float:
    return (after - before) / (abs(before) + 1)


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
        self.has_left_statas_path = False
        self._is_adapting = True
        self._may_adapt_again = True
        self._previous_value: float | None = None
        self._has_adapted = False
        #: The value, gradient and Hessian at a trial point that was likely to be accepted.
        self._foreseen: dict[bytes, tuple[float, Floats, Floats]] = {}

    def first(self, start: Floats, number: int) -> Iteration:
        self._adapt(start)
        return self._evaluate(start, number, next(self.schedule), None)

    def after(self, current: Iteration) -> Iteration:
        if self.controls.polish and self._is_within(_EXACT_ENOUGH, current):
            return replace(current, number=current.number + 1, step=1.0)
        step = self._best_step(current)
        if not self._is_adapting and self._may_adapt_again and _has_outrun_nodes(current, step):
            self._is_adapting = True
            current = self._readapted(current)
            step = self._best_step(current)
            # A rule that is far from exact has slopes that its adapted values do not follow.
            self._may_adapt_again = step.length >= 1
        if not step.length and current.technique in QUASI_NEWTON:
            self._finish_by_newton()
        if self._is_adapting:
            self._adapt(step.point)
        following = self._evaluate(step.point, current.number + 1, next(self.schedule), current)
        if self.controls.adapts_trials and _gain(current.value, following.value) < _ADAPTED_ENOUGH:
            self._is_adapting = False
        self._previous_value = current.value
        return replace(following, step=step.length)

    def certified(self, stationary: Iteration) -> tuple[Iteration, bool]:
        """The iteration to go on from, and whether the true Hessian shows it to be a maximum."""
        if self.controls.nrtolerance is None:
            return stationary, True
        exact = self.with_true_hessian(stationary)
        curvature = exact.curvature
        is_peak = curvature.is_concave or (
            self.controls.accepts_ridge and curvature.is_ridge_or_peak
        )
        if is_peak and _is_level(exact, self.controls):
            return exact, True
        if stationary.technique not in QUASI_NEWTON:
            return stationary, False
        self._finish_by_newton()
        return exact, False

    def with_true_hessian(self, current: Iteration) -> Iteration:
        if current.technique == "nr":
            return current
        return self._evaluate(current.point, current.number, "nr", None)

    def polished(self, last: Iteration) -> Iteration:
        # Above the upper limit, the user's loose tolerances stopped the search early.
        if not (last.curvature.is_concave and _EXACT_ENOUGH < last.scaled_gradient < 1e-4):
            return last
        point = last.point + last.curvature.newton_direction(last.gradient)
        try:
            closer = self._evaluate(point, last.number, "nr", last)
        except StataError:  # the step crossed the edge of what is admissible
            return last
        is_better = closer.curvature.is_concave and closer.scaled_gradient < last.scaled_gradient
        return closer if is_better else last

    def _finish_by_newton(self) -> None:
        """Stata resets its matrix where BFGS is stuck, by a rule that is not known."""
        self.schedule, self.has_left_statas_path = itertools.repeat("nr"), True

    def _adapt(self, point: Floats) -> None:
        if self.likelihood.adapt(point):
            self._has_adapted = True
            self._foreseen.clear()

    def _readapted(self, current: Iteration) -> Iteration:
        self._adapt(current.point)
        return self._evaluate(current.point, current.number, current.technique, None)

    def _evaluate(
        self, point: Floats, number: int, technique: str, previous: Iteration | None
    ) -> Iteration:
        if technique == "nr":
            known = self._foreseen.pop(point.tobytes(), None)
            value, gradient, hessian = known or self.likelihood.hessian(point)
        else:
            value, gradient = self.likelihood.gradient(point)
            hessian = self._approximate_hessian(point, gradient, technique, previous)
        if not np.isfinite(value) and previous is None:
            raise StataError(1400, "initial values not feasible")
        if not (np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            message = "could not calculate derivatives; missing values encountered"
            raise StataError(430, message, f"This happened at iteration {number}.")
        if technique == "nr":
            curvature = measured_curvature(self.likelihood, point, hessian)
        else:
            curvature = Curvature(hessian)
        return Iteration(number, technique, point, value, gradient, hessian, curvature)

    def _approximate_hessian(
        self, point: Floats, gradient: Floats, technique: str, previous: Iteration | None
    ) -> Floats:
        if technique == "bhhh":
            return self.likelihood.outer_product_hessian(point)
        if previous is None or not previous.curvature.is_concave:
            return -self.likelihood.identity(len(point))
        step, change = point - previous.point, previous.gradient - gradient
        return updated_hessian(previous.hessian, step, change, technique)

    def _best_step(self, current: Iteration) -> Step:
        curvature, gradient = current.curvature, current.gradient
        if curvature.is_concave:
            return self._along(current, curvature.newton_direction(gradient))
        # Stata's rule for this case depends on how the covariates are centred.
        if not (self.controls.difficult or curvature.is_remeasured):
            direction = not_concave_direction(
                current.value, gradient, current.hessian, self._previous_value
            )
            return self._along(current, direction, first_extension=1.0)
        self.has_left_statas_path = True
        directions = curvature.newton_direction(gradient), *curvature.cautious_directions(gradient)
        return max((self._along(current, each) for each in directions), key=lambda step: step.value)

    def _along(
        self, current: Iteration, direction: Floats, first_extension: float = FIRST_EXTENSION
    ) -> Step:
        adapts = self.controls.adapts_trials and self._is_adapting
        hurries = (self.controls.polish or self.controls.hurries) and current.curvature.is_concave
        if hurries and not adapts:
            self._foresee(current, direction)

        def trial(point: Floats) -> float:
            if known := self._foreseen.get(point.tobytes()):
                return known[0]
            if self.likelihood.ceiling(point) < current.value:
                return -np.inf
            if adapts:
                self.likelihood.adapt(point)
            return self.likelihood.value(point)

        def with_gradient(point: Floats) -> float:
            return self.likelihood.gradient(point)[0]

        start = Step(current.point, current.value, 0.0)
        search = partial(
            search_line,
            start=start,
            direction=direction,
            slope=float(current.gradient @ direction),
            extend=True,
            rounding=self.controls.rounding,
            least_gain=_ADAPTED_ENOUGH * abs(current.value) / 100 if adapts else 0.0,
            first_extension=first_extension,
            worth_extending=WORTH_EXTENDING if current.technique == "nr" else ROUNDING,
            hurries=hurries,
        )
        if (rough := self.likelihood.rough()) is None:
            return search(trial)
        first_value = trial if current.technique == "nr" else with_gradient
        return RoughLine(rough, start, current.gradient).step(search, trial, first_value)

    def _is_within(self, distance: float, current: Iteration) -> bool:
        """Of the maximum, by Newton's method on a likelihood that adapting does not change."""
        is_plain = self.controls.is_all_newton and not self._has_adapted
        is_close = current.scaled_gradient < distance * self.controls.unit
        return is_plain and current.curvature.is_concave and is_close

    def _foresee(self, current: Iteration, direction: Floats) -> None:
        """Near the maximum, one pass gives the trial's value and the next iteration's Hessian."""
        self._foreseen.clear()
        if self._is_within(_NEAR, current):
            with suppress(StataError):  # the step crosses the edge of what is admissible
                point = current.point + direction
                self._foreseen[point.tobytes()] = self.likelihood.hessian(point)


def _has_outrun_nodes(current: Iteration, step: Step) -> bool:
    """Nodes are held once the gains are small. A large gain after that is an error of theirs."""
    is_far = np.max(np.abs(step.point - current.point) / (np.abs(current.point) + 1)) > _FAR
    return bool(is_far or _gain(current.value, step.value) > 100 * _ADAPTED_ENOUGH)
