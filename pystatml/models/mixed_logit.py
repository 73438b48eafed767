"""The mixed logit, by simulation, and the form that Hole's mixlogit gives it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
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
    from pystatml.numerics.compiled.baseline.mixed_logit import Draws, Simulator

Result = TypeVar("Result")

_ROW_DRAWS_PER_BLOCK = 400_000
_STARTING_SPREAD = 0.1
# Keeps every Halton index, times its prime, exact in a double.
LARGEST_BURN = 10**12
#: Of the standardized draws, as the kernel numbers them.
SHAPES = ("normal", "tnormal", "uniform", "triangle")


class Mixture(ABC):
    """How the coefficients vary between persons, and the draws that simulate it."""

    #: The numbers of fixed and of random coefficients, and of each person's draws.
    fixed: int
    random: int
    draws: int
    #: The last coefficient is a price's, and the others are willingness to pay times that.
    is_wtp: bool = False

    @property
    def columns(self) -> Integers:
        """(coefficients): the column of the design behind each row of the loadings."""
        return np.arange(self.fixed + self.random)

    @property
    @abstractmethod
    def places(self) -> Integers:
        """Parameters x 2: the row and the column in the loadings."""

    @property
    @abstractmethod
    def is_lognormal(self) -> Mask:
        """For each row of the loadings."""

    @abstractmethod
    def dealer(self) -> Draws: ...

    def loadings(self, b: Floats) -> Floats:
        """Coefficients x (1 + random): the mean, then the weight on each standardized draw."""
        matrix = np.zeros((self.fixed + self.random, 1 + self.random))
        matrix[self.places[:, 0], self.places[:, 1]] = b
        return matrix


@dataclass(frozen=True)
class Mixing(Mixture):
    """Normal and lognormal coefficients, with Halton draws.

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
    is_wtp: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.lognormal <= self.random:
            raise invalid_option("ln", "It counts variables of rand(), from the last.")
        if self.draws < 1:
            raise invalid_option("nrep", "There must be at least one draw.")
        if not 0 <= self.burn <= LARGEST_BURN:
            raise invalid_option("burn", f"It must be from 0 to {LARGEST_BURN:,}.")
        require_memory(8.0 * self.draws * (self.random + 1), "The draws", "Lower nrep().")

    @cached_property
    def places(self) -> Integers:
        means = [(k, 0) for k in range(self.fixed + self.random)]
        spreads = [
            (self.fixed + row, 1 + column)
            for column in range(self.random)
            for row in range(column, self.random if self.correlated else column + 1)
        ]
        return np.array(means + spreads, dtype=np.int64)

    @property
    def is_lognormal(self) -> Mask:
        return self.columns >= self.fixed + self.random - self.lognormal

    def dealer(self) -> Draws:
        primes = np.array(first_primes(self.random), dtype=np.int64)
        return kernels.load("mixed_logit").Draws(
            primes, np.zeros_like(primes), self.draws, self.burn, np.ones((1, self.random)), None
        )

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
        if self.is_wtp:
            start[: size - 1] /= start[size - 1]
        logged = slice(size - self.lognormal, size)
        start[logged] = np.log(np.maximum(np.abs(start[logged]), 1e-8))
        return start


class _Choices:
    """The data as the kernel wants them: each alternative less its set's reference alternative."""

    def __init__(
        self, x: Floats, is_reference: Mask, sets: Groups, persons: Groups, mixing: Mixture
    ) -> None:
        """`x` (rows x coefficients), `is_reference` (rows)."""
        if np.any(sets.sum(is_reference) != 1):
            raise StataError(498, "each group must have exactly one chosen alternative")
        self._person_bounds = np.searchsorted(sets.bounds, persons.bounds)
        if np.any(sets.bounds[self._person_bounds] != persons.bounds):
            raise StataError(498, "groups must be nested within persons")
        self._x = np.empty((len(x) - sets.count, x.shape[1]))
        for differences, column in zip(self._x.T, mixing.columns, strict=True):
            differences[:] = x[:, column][~is_reference]
            differences -= np.repeat(x[:, column][is_reference], sets.sizes - 1)
        self._set_bounds = sets.bounds - np.arange(sets.count + 1)
        self._persons, self._rows = persons.count, len(x)
        self._most_rows = persons.sizes.max(initial=0)

    def simulate(
        self, mixing: Mixture, b: Floats, work: Callable[[Simulator, int, int], Result]
    ) -> list[Result]:
        """Call work(simulator, start, stop) for each block of persons."""
        data = self._x, self._set_bounds, self._person_bounds
        model = mixing.loadings(b), mixing.is_lognormal.astype(np.int64), mixing.is_wtp
        arguments = *data, *model, mixing.dealer()
        simulator = kernels.load("mixed_logit").Simulator
        return map_blocks(
            lambda start, stop: work(simulator(*arguments), start, stop),
            self._persons,
            1 + _ROW_DRAWS_PER_BLOCK * self._persons // max(1, self._rows * mixing.draws),
            self._most_rows * mixing.draws > LENGTHY * _ROW_DRAWS_PER_BLOCK,
        )


class MixedLogit(Likelihood):
    """The units are persons. `sets` and `persons` both group the rows of `x`."""

    def __init__(
        self,
        x: Floats,
        chosen: Mask,
        sets: Groups,
        persons: Groups,
        mixing: Mixture,
        weights: Floats | None = None,
    ) -> None:
        """`x` (rows x coefficients), `chosen` (rows), `weights` (persons)."""
        self.mixing = mixing
        self.weights = np.ones(persons.count) if weights is None else np.array(weights, dtype=float)
        self._choices = _Choices(x, chosen, sets, persons, mixing)
        #: The last point that a search accepted, whose signs a metric may hide.
        self.accepted: Floats = np.zeros(len(mixing.places))

    def adapt(self, b: Floats) -> bool:
        self.accepted = b
        return False

    def with_mixing(self, mixing: Mixture) -> MixedLogit:
        """The same data and coefficients under other draws."""
        other = copy(self)
        other.mixing = mixing
        return other

    def contributions(self, b: Floats) -> Floats:
        values = np.empty(len(self.weights))
        self._choices.simulate(
            self.mixing, b, lambda simulator, start, stop: simulator.likelihood(start, stop, values)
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
        """Persons x coefficients, in the loadings' order: the means given the person's choices."""
        means = np.zeros((len(self.weights), self.mixing.fixed + self.mixing.random))
        self._choices.simulate(
            self.mixing,
            b,
            lambda simulator, start, stop: simulator.conditional_means(start, stop, means),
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

        return values, scores, self._choices.simulate(self.mixing, b, work)


def mean_probabilities(
    b: Floats, x: Floats, sets: Groups, persons: Groups, mixing: Mixture
) -> Floats:
    """Each row's probability of being chosen from its set, averaged over the person's draws.

    `x` (rows x coefficients) -> (rows).
    """
    is_first = sets.row_numbers == 1
    firsts, others = np.zeros(sets.count), np.zeros(len(x) - sets.count)
    _Choices(x, is_first, sets, persons, mixing).simulate(
        mixing,
        b,
        lambda simulator, start, stop: simulator.probabilities(start, stop, firsts, others),
    )
    probabilities = np.empty(len(x))
    probabilities[is_first], probabilities[~is_first] = firsts, others
    return probabilities
