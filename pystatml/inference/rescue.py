"""The policy of the search: Stata's path first, and other means only where that fails.

1. Where Stata's path ends at a sound maximum, its point is the answer.
2. Where it stalls, runs off or presses on an edge, a safer search goes on.
3. Where the model is known for several maxima, a few other starts are tried.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.edges import Edge
from pystatml.inference.interior_point import maximize_inside
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.maximize import Controls, Iteration, Maximum, maximize
from pystatml.numerics.arrays import Floats

#: A difference of log likelihoods below this is no other answer.
MATERIAL = 0.005

# How many iterations in a row may stay near an edge, or gain next to nothing.
_NEAR_EDGE, _CRAWLING = 4, 10
_LONGEST_NOT_CONCAVE = 50
# A search has run off at this multiple of its start; one that failed may have at this size.
_RUNS_OFF, _FAR_OUT = 1e7, 1e3
_MOST_SAFER_STEPS = 60


class Found(NamedTuple):
    maximum: Maximum
    #: Where Stata's path ended, if the answer is another.
    first_value: float | None = None


@dataclass
class Search:
    likelihood: Likelihood
    controls: Controls
    watch: Callable[[Iteration], None] = lambda iteration: None
    edge: Edge | None = None
    #: From the point that was found.
    other_starts: Callable[[Floats], Iterable[Floats]] = lambda point: ()
    #: Called before the log goes on from another point, or by other rules.
    on_restart: Callable[[], None] = lambda: None
    _path: list[Iteration] = field(default_factory=list)

    def run(self, start: Floats) -> Found:
        if not self.controls.rescues:
            return Found(maximize(self.likelihood, start, self.controls, self.watch))
        first, error = self._first(start)
        if not first.converged and first.last.number >= self.controls.iterations:
            return Found(first)
        best = first if self._is_sound(first) else self._rescued(first, start)
        if error and not best.converged:
            raise error
        for other in self.other_starts(best.last.point):
            best = self._better(best, other)
        if best is not first:
            self.likelihood.adapt(best.last.point)
        return Found(best, None if best is first else first.last.value)

    def _first(self, start: Floats) -> tuple[Maximum, StataError | None]:
        """Stata's path, with the error that ended it, if one did after its start."""
        try:
            return maximize(self.likelihood, start, self.controls, self._log, self._fails), None
        except StataError as error:
            if error.rc != 430 or len(self._path) < 2:
                raise
            return Maximum(self._path[-1], False, [each.value for each in self._path]), error

    def _log(self, iteration: Iteration) -> None:
        self._path.append(iteration)
        self.watch(iteration)

    def _fails(self, current: Iteration) -> bool:
        path = self._path
        if len(path) > _NEAR_EDGE and all(map(self._is_near_edge, path[-_NEAR_EDGE:])):
            return True
        if current.number >= _LONGEST_NOT_CONCAVE and not current.curvature.is_concave:
            return True
        # Without the Hessian, a sound search takes a step for each parameter to learn it.
        window = _CRAWLING if current.technique == "nr" else _CRAWLING + len(current.point)
        return self._crawls(path, window) or self._has_run_off(current)

    def _crawls(self, path: list[Iteration], window: int) -> bool:
        before = max((each.value for each in path[:-window]), default=-np.inf)
        return path[-1].value - before < MATERIAL / 10 * self.controls.unit

    def _is_near_edge(self, current: Iteration) -> bool:
        return self.edge is not None and self.edge.is_near(current.point)

    def _has_run_off(self, current: Iteration) -> bool:
        sizes = np.abs(self._path[0].point)
        return bool(np.abs(current.point).max(initial=0) > _RUNS_OFF * (1 + sizes.max(initial=0)))

    def _is_sound(self, first: Maximum) -> bool:
        if self._is_near_edge(first.last):
            return False
        # Where nodes cannot follow the search, only more nodes can help.
        return first.converged or first.is_wandering or self.controls.adapts_trials

    def _rescued(self, first: Maximum, start: Floats) -> Maximum:
        best = latest = first
        for point in self._restarts(first, start):
            with suppress(StataError):
                self.on_restart()
                found = latest = self._safer(point, self.watch, latest)
                if self._settles(found, best):
                    return found
                if self._gain(found, best) > MATERIAL:
                    best = found
        return best

    def _settles(self, found: Maximum, best: Maximum) -> bool:
        if not found.converged:
            return False
        # The edge may lie a little inside the place where the first search ended.
        if self._gain(found, best) > MATERIAL or self._is_near_edge(best.last):
            return True
        # With no gain, rounding may merely have passed a flat direction off as a curved one.
        was_peak = best.last.curvature.is_concave or self.controls.accepts_ridge
        return self._gain(found, best) > -MATERIAL and was_peak

    def _gain(self, found: Maximum, best: Maximum) -> float:
        return (found.last.value - best.last.value) / self.controls.unit

    def _restarts(self, first: Maximum, start: Floats) -> Iterator[Floats]:
        reached = first.last.point
        if self.edge:
            for share in (0.1, 0.3, 0.6):
                if not self.edge.is_near(point := reached + share * (start - reached)):
                    yield point
                    break
            yield start
            return
        if (size := np.abs(reached).max()) < _FAR_OUT:
            yield reached
            return
        # Parameters that ran off together still have the right ratios. Their best size may lie
        # beyond infinity, with all the signs turned.
        shrunk = [reached / 2.0**power for power in range(int(np.log2(size)) + 4)]
        yield max([*shrunk, *(-point for point in shrunk)], key=self._value_or_least)
        yield start

    def _value_or_least(self, point: Floats) -> float:
        with suppress(StataError):
            return float(np.nan_to_num(self.likelihood.value(point), nan=-np.inf))
        return -np.inf

    def _safer(
        self, start: Floats, watch: Callable[[Iteration], None], earlier: Maximum | None
    ) -> Maximum:
        used = earlier.last.number if earlier else 0
        controls = replace(
            self.controls, techniques=(("nr", 1),), initial_bhhh=0, difficult=True, polish=True,
            iterations=min(self.controls.iterations, used + _MOST_SAFER_STEPS),
        )  # fmt: skip
        if self.edge:
            inside = start if not self.edge.is_near(start) else self.edge.inside(start)
            return maximize_inside(self.likelihood, self.edge, inside, controls, watch, earlier)
        path: list[Iteration] = []

        def crawls(current: Iteration) -> bool:
            path.append(current)
            return self._crawls(path, _CRAWLING)

        return maximize(self.likelihood, start, controls, watch, crawls, earlier)

    def _better(self, best: Maximum, start: Floats) -> Maximum:
        with suppress(StataError):
            found = self._safer(start, _unseen, None)
            least_gain = MATERIAL if best.converged else -MATERIAL
            if found.converged and self._gain(found, best) > least_gain:
                last = replace(found.last, number=best.last.number)
                return replace(found, last=last, values=best.values)
        self.likelihood.adapt(best.last.point)
        return best


def _unseen(iteration: Iteration) -> None:
    """Other starts are not logged."""
