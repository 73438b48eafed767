"""The mixed logit of Hole's mixlogit, by simulation with Halton draws."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from pystatml.data.groups import Groups
from pystatml.errors import StataError, invalid_option
from pystatml.inference.likelihood import Likelihood
from pystatml.numerics import kernels
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.memory import require_memory
from pystatml.numerics.points import first_primes
from pystatml.numerics.threads import LENGTHY, map_blocks

if TYPE_CHECKING:
    from pystatml.numerics.compiled.baseline.mixed_logit import Simulator

Result = TypeVar("Result")

_ROW_DRAWS_PER_BLOCK = 400_000
_STARTING_SPREAD = 0.1
# Keeps every Halton index, times its prime, exact in a double.
_LARGEST_BURN = 10**12


@dataclass(frozen=True)
class Mixing:
    """How the coefficients vary between persons, and the draws that simulate it.

    The fixed coefficients come first, then the random ones, whose last `lognormal` are lognormal.
    The parameters are the means, then the standard deviations or, if `correlated`, the Cholesky
    factor column by column.
    """

    fixed: int
    random: int
    lognormal: int = 0
    correlated: bool = False
    draws: int = 50
    burn: int = 15

    def __post_init__(self) -> None:
        if not 0 <= self.lognormal <= self.random:
            raise invalid_option("ln", "It counts variables of rand(), from the last.")
        if self.draws < 1:
            raise invalid_option("nrep", "There must be at least one draw.")
        if not 0 <= self.burn <= _LARGEST_BURN:
            raise invalid_option("burn", f"It must be from 0 to {_LARGEST_BURN:,}.")
        require_memory(8.0 * self.draws * (self.random + 1), "The draws", "Lower nrep().")

    @cached_property
    def places(self) -> Integers:
        """Parameters x 2: the row and the column in the loadings."""
        means = [(k, 0) for k in range(self.fixed + self.random)]
        spreads = [
            (self.fixed + row, 1 + column)
            for column in range(self.random)
            for row in range(column, self.random if self.correlated else column + 1)
        ]
        return np.array(means + spreads, dtype=np.int64)

    def loadings(self, b: Floats) -> Floats:
        """Coefficients x (1 + random): the mean, then the weight on each normal draw."""
        matrix = np.zeros((self.fixed + self.random, 1 + self.random))
        matrix[self.places[:, 0], self.places[:, 1]] = b
        return matrix

    def covariance(self, b: Floats) -> Floats:
        """Of the random coefficients, taking the logarithms of those that are lognormal.

        Returns random x random.
        """
        factor = self.loadings(b)[self.fixed :, 1:]
        return factor @ factor.T

    def start(self, logit_coefficients: Floats) -> Floats:
        """Starting values, from the conditional logit with the same variables.

        (coefficients) -> (parameters).
        """
        start = np.full(len(self.places), _STARTING_SPREAD)
        size = len(logit_coefficients)
        start[:size] = logit_coefficients
        logged = slice(size - self.lognormal, size)
        start[logged] = np.log(np.maximum(np.abs(start[logged]), 1e-8))
        return start


class _Choices:
    """The data as the kernel wants them: each alternative less its set's reference alternative."""

    def __init__(
        self, x: Floats, is_reference: Mask, sets: Groups, persons: Groups, mixing: Mixing
    ) -> None:
        """`x` (rows x coefficients), `is_reference` (rows)."""
        if np.any(sets.sum(is_reference) != 1):
            raise StataError(498, "each group must have exactly one chosen alternative")
        self._person_bounds = np.searchsorted(sets.bounds, persons.bounds)
        if np.any(sets.bounds[self._person_bounds] != persons.bounds):
            raise StataError(498, "groups must be nested within persons")
        differences = (x - sets.spread(x[is_reference]))[~is_reference]
        self._x = np.ascontiguousarray(differences, dtype=np.float64)
        self._set_bounds = sets.bounds - np.arange(sets.count + 1)
        self._primes = np.array(first_primes(mixing.random), dtype=np.int64)
        self._mixing = mixing
        self._persons = persons.count
        self._block = 1 + _ROW_DRAWS_PER_BLOCK * persons.count // max(1, len(x) * mixing.draws)
        most_rows = np.diff(persons.bounds).max(initial=0)
        self._is_lengthy = most_rows * mixing.draws > LENGTHY * _ROW_DRAWS_PER_BLOCK

    def simulate(self, b: Floats, work: Callable[[Simulator, int, int], Result]) -> list[Result]:
        """Call work(simulator, start, stop) for each block of persons."""
        mixing = self._mixing
        data = self._x, self._set_bounds, self._person_bounds
        model = mixing.loadings(b), mixing.lognormal, self._primes, mixing.draws, mixing.burn
        arguments = data + model
        simulator = kernels.load("mixed_logit").Simulator
        return map_blocks(
            lambda start, stop: work(simulator(*arguments), start, stop),
            self._persons,
            self._block,
            self._is_lengthy,
        )


class MixedLogit(Likelihood):
    """The units are persons. `sets` and `persons` both group the rows of `x`."""

    def __init__(
        self,
        x: Floats,
        chosen: Mask,
        sets: Groups,
        persons: Groups,
        mixing: Mixing,
        weights: Floats | None = None,
    ) -> None:
        """`x` (rows x coefficients), `chosen` (rows), `weights` (persons)."""
        self.mixing = mixing
        self.weights = np.ones(persons.count) if weights is None else np.array(weights, dtype=float)
        self._choices = _Choices(x, chosen, sets, persons, mixing)

    def contributions(self, b: Floats) -> Floats:
        values = np.empty(len(self.weights))
        self._choices.simulate(
            b, lambda simulator, start, stop: simulator.likelihood(start, stop, values)
        )
        return values

    def scores(self, b: Floats) -> Floats:
        return self._derivatives(b, with_hessian=False)[1]

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        values, scores, _ = self._derivatives(b, with_hessian=False)
        return float(np.sum(self.weights * values)), self.weights @ scores

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        values, scores, blocks = self._derivatives(b, with_hessian=True)
        lower = np.sum(blocks, axis=0)
        hessian = lower + np.tril(lower, -1).T
        return float(np.sum(self.weights * values)), self.weights @ scores, hessian

    def conditional_means(self, b: Floats) -> Floats:
        """Persons x coefficients, fixed ones included: the means given the person's choices."""
        means = np.zeros((len(self.weights), self.mixing.fixed + self.mixing.random))
        self._choices.simulate(
            b, lambda simulator, start, stop: simulator.conditional_means(start, stop, means)
        )
        return means

    def _derivatives(self, b: Floats, with_hessian: bool) -> tuple[Floats, Floats, list[Any]]:
        """The contributions, the scores, and each block's lower triangle of the Hessian."""
        values, scores = np.empty(len(self.weights)), np.empty((len(self.weights), len(b)))
        places = self.mixing.places

        def work(simulator: Simulator, start: int, stop: int) -> Floats | None:
            lower = np.zeros((len(b), len(b))) if with_hessian else None
            simulator.likelihood(start, stop, values, places, scores, self.weights, lower)
            return lower

        return values, scores, self._choices.simulate(b, work)


def mean_probabilities(
    b: Floats, x: Floats, sets: Groups, persons: Groups, mixing: Mixing
) -> Floats:
    """Each row's probability of being chosen from its set, averaged over the person's draws.

    `x` (rows x coefficients) -> (rows).
    """
    is_first = sets.row_numbers == 1
    firsts, others = np.zeros(sets.count), np.zeros(len(x) - sets.count)
    _Choices(x, is_first, sets, persons, mixing).simulate(
        b, lambda simulator, start, stop: simulator.probabilities(start, stop, firsts, others)
    )
    probabilities = np.empty(len(x))
    probabilities[is_first], probabilities[~is_first] = firsts, others
    return probabilities
