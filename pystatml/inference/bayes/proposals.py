"""Approximations to a posterior, from which the sampler proposes independent draws.

They work in standard units, in which the mode is zero and its curvature the identity.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pystatml.numerics.arrays import Floats
from pystatml.numerics.log_sums import log_sum_and_shares

_DEGREES_OF_FREEDOM = (4.0, 8.0, 20.0, 60.0)
# A wide component with heavy tails keeps the chain from sticking where the others are too thin.
_GUARD_SHARE, _GUARD_WIDTH, _GUARD_DF = 0.06, 1.3, 3.0
_EM_ROUNDS = 15
_DRAWS_A_PARAMETER = 15
_MOST_DRAWS = 3000


@dataclass(frozen=True)
class StudentT:
    share: float
    centre: Floats  # parameters
    #: The Cholesky factor of the scale matrix.
    factor: Floats
    df: float

    def log_density(self, points: Floats) -> Floats:
        """Times the share. Points x parameters -> (points)."""
        size, df = len(self.centre), self.df
        squares = np.sum(((points - self.centre) @ np.linalg.inv(self.factor).T) ** 2, axis=1)
        constant = math.lgamma((df + size) / 2) - math.lgamma(df / 2) + math.log(self.share)
        constant -= size / 2 * math.log(df * math.pi) + np.log(np.diag(self.factor)).sum()
        return constant - (df + size) / 2 * np.log1p(squares / df)

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        normals = random.standard_normal((count, len(self.centre))) @ self.factor.T
        return self.centre + normals * np.sqrt(self.df / random.chisquare(self.df, (count, 1)))


class Proposal:
    """A mixture of t distributions."""

    def __init__(self, parts: list[StudentT]) -> None:
        centre = np.sum([part.share * part.centre for part in parts], axis=0)
        spreads = (
            part.share * (part.factor @ part.factor.T + np.outer(*[part.centre - centre] * 2))
            for part in parts
        )
        #: The Cholesky factor of the whole mixture's spread.
        self.factor: Floats = np.linalg.cholesky(np.sum(list(spreads), axis=0))
        self._parts = [replace(part, share=part.share * (1 - _GUARD_SHARE)) for part in parts]
        self._parts.append(StudentT(_GUARD_SHARE, centre, _GUARD_WIDTH * self.factor, _GUARD_DF))

    @staticmethod
    def at_mode(size: int) -> Proposal:
        return Proposal([StudentT(1.0, np.zeros(size), np.eye(size), 5.0 + 2 * size)])

    def log_density(self, points: Floats) -> Floats:
        """Points x parameters -> (points)."""
        return log_sum_and_shares(np.array([part.log_density(points) for part in self._parts]))[0]

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Count x parameters."""
        sizes = random.multinomial(count, [part.share for part in self._parts])
        draws = [part.draw(size, random) for part, size in zip(self._parts, sizes, strict=True)]
        return random.permutation(np.vstack(draws))


def fitted_proposal(draws: Floats) -> Proposal:
    """The shape that, fitted to either half of the draws (draws x parameters), best predicts the
    other half. So few draws or many parameters get a plain shape, and skewness gets a mixture."""
    draws = draws[:: -(-len(draws) // _MOST_DRAWS)]
    first, second = np.array_split(draws, 2)
    most = len(first) // (_DRAWS_A_PARAMETER * draws.shape[1])
    shapes: list[Callable[[Floats], list[StudentT]]] = [_at_mode, _shifted, _rescaled]
    shapes += [partial(_mixture, count) for count in (1, 2, 4) if count <= max(most, 1)]
    scores = {}
    for shape in shapes:
        folds = (shape(first), second), (shape(second), first)
        for df in _DEGREES_OF_FREEDOM:
            scores[shape, df] = sum(
                _with_tails(parts, df).log_density(unseen).sum() for parts, unseen in folds
            )
    shape, df = max(scores, key=scores.__getitem__)
    return _with_tails(shape(draws), df)


def _with_tails(parts: list[StudentT], df: float) -> Proposal:
    # Half-way to equal variances: a proposal that is too wide costs less than one too narrow.
    narrowing = math.sqrt((df - 1) / df)
    return Proposal([replace(part, factor=narrowing * part.factor, df=df) for part in parts])


def _nearly_normal(share: float, centre: Floats, factor: Floats) -> StudentT:
    return StudentT(share, centre, factor, _DEGREES_OF_FREEDOM[-1])


def _at_mode(draws: Floats) -> list[StudentT]:
    return [_nearly_normal(1.0, np.zeros(draws.shape[1]), np.eye(draws.shape[1]))]


def _shifted(draws: Floats) -> list[StudentT]:
    return [_nearly_normal(1.0, draws.mean(axis=0), np.eye(draws.shape[1]))]


def _rescaled(draws: Floats) -> list[StudentT]:
    return [_nearly_normal(1.0, draws.mean(axis=0), np.diag(_spreads(draws)))]


def _spreads(draws: Floats) -> Floats:
    """Never zero, even if the chain stood still."""
    return np.sqrt(draws.var(axis=0) + 1 / len(draws))


def _mixture(count: int, draws: Floats) -> list[StudentT]:
    """By EM, from slices across the direction in which the draws are most skewed."""
    spreads, size = _spreads(draws), draws.shape[1]
    standard = (draws - draws.mean(axis=0)) / spreads
    ranks = np.argsort(np.argsort(standard @ (np.sum(standard**2, axis=1) @ standard)))
    memberships = np.eye(count)[ranks * count // len(draws)].T

    def part(weights: Floats) -> StudentT:
        total = weights.sum()
        centre = weights @ draws / total
        squares = (draws - centre).T * weights @ (draws - centre) + np.diag(spreads**2) * size / 4
        return _nearly_normal(total / len(draws), centre, np.linalg.cholesky(squares / (total + 1)))

    parts = [part(weights + 1e-12) for weights in memberships]
    for _ in range(_EM_ROUNDS if count > 1 else 0):
        memberships = log_sum_and_shares(np.array([one.log_density(draws) for one in parts]))[1]
        parts = [part(weights + 1e-12) for weights in memberships]
    total = sum(one.share for one in parts)
    return [replace(one, share=one.share / total) for one in parts]
