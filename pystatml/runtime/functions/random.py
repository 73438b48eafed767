"""Random numbers. Each function takes one variate of the stream for each row that is wanted.

Those from rlogistic() on invert a distribution function, which Stata's need not do.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from pystatml.errors import invalid_syntax
from pystatml.numerics import normal
from pystatml.runtime.functions import function
from pystatml.runtime.functions.special import special
from pystatml.runtime.values import Value, positive, probability, provided, whole

if TYPE_CHECKING:
    from pystatml.runtime.expressions.scope import Scope

_Quantile = Callable[..., Any]


def _from_uniform(names: str, signature: str) -> Callable[[_Quantile], _Quantile]:
    """Register a function of a uniform variate and of the user's arguments."""

    def register(quantile: _Quantile) -> _Quantile:
        def drawn(scope: Scope, *parameters: Value) -> Value:
            return quantile(scope.variates("uniforms"), *parameters)

        function(names, signature, random="uniforms")(drawn)
        return quantile

    return register


@_from_uniform("runiform uniform", "n? n?")
def uniform(u: Value, *limits: Value) -> Value:
    if len(limits) == 1:
        raise invalid_syntax("runiform() takes both limits or neither.")
    if not limits:
        return u
    low, high = limits
    return provided(low <= high, low + (high - low) * u)


@function("rnormal", "n? n?", random="normals")
def normal_variate(scope: Scope, mean: Value = 0.0, deviation: Value = 1.0) -> Value:
    return mean + provided(deviation >= 0, deviation) * scope.variates("normals")


@function("runiformint", "n n", random="integers")
def uniform_integer(scope: Scope, low: Value, high: Value) -> Value:
    limits = (scope.in_wanted_rows(limit) for limit in (low, high))
    return scope.from_wanted_rows(scope.session.random.integers(*limits))


@_from_uniform("rexponential", "n")
def exponential(u: Value, scale: Value) -> Value:
    return -np.log(u) * positive(scale)


@_from_uniform("rweibull", "n n n?")
def weibull(u: Value, shape: Value, scale: Value, location: Value = 0.0) -> Value:
    return location + positive(scale) * (-np.log(u)) ** (1 / positive(shape))


@_from_uniform("rweibullph", "n n n?")
def weibull_hazard(u: Value, shape: Value, rate: Value, location: Value = 0.0) -> Value:
    return location + (-np.log(u) / positive(rate)) ** (1 / positive(shape))


@_from_uniform("rlogistic", "n? n?")
def logistic(u: Value, *parameters: Value) -> Value:
    mean, scale = (0.0, 1.0)[: 2 - len(parameters)] + parameters
    return mean + positive(scale) * np.log(u / (1 - u))


@_from_uniform("rlaplace", "n n")
def laplace(u: Value, mean: Value, scale: Value) -> Value:
    return mean - positive(scale) * np.sign(u - 0.5) * np.log1p(-2 * abs(u - 0.5))


@_from_uniform("rcauchy", "n n")
def cauchy(u: Value, location: Value, scale: Value) -> Value:
    return location + positive(scale) * np.tan(np.pi * (u - 0.5))


@_from_uniform("rgamma", "n n")
def gamma(u: Value, shape: Value, scale: Value) -> Value:
    """With a shape of one it is the exponential, which Stata takes from the upper tail."""
    return positive(scale) * special.gammaincinv(positive(shape), np.where(shape == 1, 1 - u, u))


@_from_uniform("rchi2", "n")
def chi_squared(u: Value, df: Value) -> Value:
    return gamma(u, df / 2, 2.0)


@_from_uniform("rbeta", "n n")
def beta(u: Value, a: Value, b: Value) -> Value:
    return special.betaincinv(positive(a), positive(b), u)


@function("rt", "n", random="students")
def student(scope: Scope, df: Value) -> Value:
    wanted, stream = scope.in_wanted_rows(df), scope.session.random
    drawn = stream.students(wanted)
    if np.any(heavy := (wanted > 0) & (wanted < 1)):  # the ratio of uniforms has no bound there
        drawn[heavy] = special.stdtrit(wanted[heavy], stream.uniforms(int(heavy.sum())))
    return scope.from_wanted_rows(drawn)


@_from_uniform("rpoisson", "n")
def poisson(u: Value, mean: Value) -> Value:
    mean = provided(mean >= 0, mean)
    guess = mean + np.sqrt(mean) * normal.quantile(u)
    return _least_count(lambda k: special.gammaincc(k + 1, mean) >= u, guess)


@_from_uniform("rbinomial", "n n")
def binomial(u: Value, trials: Value, p: Value) -> Value:
    n, p = whole(trials, 1), probability(p)
    guess = n * p + np.sqrt(n * p * (1 - p)) * normal.quantile(u)
    return _least_count(lambda k: (k >= n) | (special.betainc(n - k, k + 1, 1 - p) >= u), guess)


@_from_uniform("rnbinomial", "n n")
def negative_binomial(u: Value, successes: Value, p: Value) -> Value:
    n, p = positive(successes), positive(probability(p))
    guess = (n * (1 - p) + np.sqrt(n * (1 - p)) * normal.quantile(u)) / p
    return _least_count(lambda k: special.betainc(n, k + 1, p) >= u, guess)


def _least_count(is_enough: Callable[[Value], Value], guess: Value) -> Value:
    """The least count that is enough, by doubling and then halving. Missing guesses stay so."""
    high = provided(abs(guess) < 1e14, np.ceil(np.maximum(guess, 0)) + 1)
    while np.any(short := ~is_enough(high) & (high < 1e15)):
        high = np.where(short, 2 * high, high)
    low = 0 * high - 1
    while np.any(undecided := high - low > 1):
        middle = np.floor((low + high) / 2)
        enough = is_enough(middle)
        high = np.where(undecided & enough, middle, high)
        low = np.where(undecided & ~enough, middle, low)
    return high
