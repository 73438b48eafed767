"""The search for starting values, which moves the constants and the scale of each equation."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, cycle, islice
from typing import NamedTuple

import numpy as np

from pystatml.numerics.arrays import Floats

MOST_FEASIBILITY_TRIES = 1000
_ALTERNATIVE = 0.5
_MOST_RESCALINGS, _MOST_PASSES = 60, 10
# Coefficients that are still better halved after this many turns may have the wrong sign.
_HALVINGS_BEFORE_REVERSAL = 6


class Block(NamedTuple):
    """The parameters of one equation."""

    positions: slice
    #: The coefficients that make its index one in every row, or as nearly as they can.
    unit: Floats
    #: The range of the index in random tries, if the user gave one. A missing end is open.
    bounds: tuple[float, float] | None = None

    def range(self, spread: float) -> tuple[float, float]:
        low, high = self.bounds or (np.nan, np.nan)
        if np.isnan(low):
            low = -spread if np.isnan(high) else high - spread
            return low, spread if np.isnan(high) else high
        return low, low + spread if np.isnan(high) else high


class Point(NamedTuple):
    b: Floats
    #: Minus infinity where the likelihood is not defined.
    value: float

    @property
    def is_feasible(self) -> bool:
        return self.value > -np.inf


@dataclass(frozen=True)
class Search:
    value_at: Callable[[Floats], float]
    blocks: Sequence[Block]
    uniforms: Callable[[int], Floats]
    #: The nearest point that meets the constraints.
    admissible: Callable[[Floats], Floats] = lambda b: b

    def stages(
        self, start: Floats, repeat: int = 0, rescale: bool = True, restart: bool = False
    ) -> Iterator[tuple[str, Point]]:
        """Each stage with the point that it reached. The last is infeasible if all tries were."""
        best = self.at(start)
        is_blank = not start.any()
        yield "initial", best
        if restart or not best.is_feasible:
            best, is_blank = self._feasible(best, restart), False
            yield "feasible", best
            if not best.is_feasible:
                return
        if repeat:
            best = _best_of(best, *map(self.at, islice(self._random_points(), repeat)))
            yield "improve", best
        if is_blank:
            other = _best_of(*(self.at(self._level(sign * _ALTERNATIVE)) for sign in (1, -1)))
            # Zeros cannot be rescaled, so they give way even to a worse point.
            if other.is_feasible and (other.value > best.value or (rescale and not best.b.any())):
                best = other
                yield "alternative", best
        if rescale:
            best = self._rescaled(best, slice(None), may_reverse=False)
            yield "rescale", best
        if rescale and len(self.blocks) > 1:
            yield "rescale eq", self._rescaled_by_equation(best)

    def at(self, b: Floats) -> Point:
        b = self.admissible(b)
        value = self.value_at(b)
        return Point(b, value if np.isfinite(value) else -np.inf)

    def _level(self, indexes: Floats | float) -> Floats:
        """The coefficients that give each equation's index the same value in all rows."""
        levels = np.broadcast_to(indexes, len(self.blocks))
        return np.concatenate(
            [x * block.unit for x, block in zip(levels, self.blocks, strict=True)]
        )

    def _feasible(self, start: Point, restart: bool) -> Point:
        count = len(self.blocks)
        # Rising constants suit cutpoints, which must be in order.
        halves = np.full(count, _ALTERNATIVE)
        usual = [*map(self._level, (halves, -halves, np.arange(1.0, count + 1) / (count + 1)))]
        if start.b.any():  # the user's values may lack only the equations that were left at zero
            is_unset = [not start.b[block.positions].any() for block in self.blocks]
            usual.insert(0, start.b + self._level(halves * is_unset))
        is_directed = restart or any(block.bounds for block in self.blocks)
        guesses = chain(() if is_directed else usual, self._random_points())
        tries = map(self.at, islice(guesses, MOST_FEASIBILITY_TRIES))
        return next((point for point in tries if point.is_feasible), start)

    def _random_points(self) -> Iterator[Floats]:
        """Without bounds, the constants range ever more widely, up to thousands."""
        for turn in range(2**31):
            spread = 10 ** (self.uniforms(1)[0] * min(turn / 20, 4))
            low, high = np.array([block.range(spread) for block in self.blocks]).T
            yield self._level(low + (high - low) * self.uniforms(len(self.blocks)))

    def _rescaled_by_equation(self, best: Point) -> Point:
        """Each equation in turn, until none has gained since its last turn."""
        idle = 0
        for block in islice(cycle(self.blocks), _MOST_PASSES * len(self.blocks)):
            before, best = best, self._rescaled(best, block.positions, may_reverse=True)
            idle = idle + 1 if best is before else 1
            if idle == len(self.blocks):
                break
        return best

    def _rescaled(self, best: Point, positions: slice, may_reverse: bool) -> Point:
        """Halve these coefficients while that helps, or else double them."""

        def scaled(factor: float) -> Point:
            b = best.b.copy()
            b[positions] *= factor
            return self.at(b)

        if not best.b[positions].any():
            return best
        for factor in (0.5, 2.0):
            for turn in range(1, _MOST_RESCALINGS):
                if (trial := scaled(factor)).value <= best.value:
                    break
                best = trial
                is_vanishing = may_reverse and factor < 1 and turn % _HALVINGS_BEFORE_REVERSAL == 0
                if is_vanishing and (trial := scaled(-1.0)).value > best.value:
                    return self._rescaled(trial, positions, may_reverse=False)
            if turn > 1:
                break
        return best


def _best_of(*points: Point) -> Point:
    return max(points, key=lambda point: point.value)
