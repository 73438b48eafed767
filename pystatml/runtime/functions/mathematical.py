"""Mathematical functions."""

from __future__ import annotations

from functools import reduce

import numpy as np

from pystatml.runtime.functions import function
from pystatml.runtime.functions.special import special
from pystatml.runtime.values import Value, provided, ranked, whole

for _names, _ufunc in {
    "abs": np.abs, "exp": np.exp, "expm1": np.expm1, "ln log": np.log, "ln1p log1p": np.log1p,
    "log10": np.log10, "sqrt": np.sqrt, "sign": np.sign,
    "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh,
}.items():  # fmt: skip
    function(_names, "n")(_ufunc)

for _names, _ufunc in {"floor": np.floor, "ceil": np.ceil, "int trunc": np.trunc}.items():
    function(_names, "n", keeps_missing=True)(_ufunc)


@function("round", "n n?", keeps_missing=True)
def round_to_unit(x: Value, unit: Value = 1.0) -> Value:
    """Halves go up, so round(-2.5) is -2."""
    rounded = np.floor(np.divide(x, unit) + 0.5) * unit
    return np.where((unit == 0) | np.isnan(x), x, np.where(np.isfinite(rounded), rounded, np.nan))


@function("mod", "n n")
def modulus(x: Value, y: Value) -> Value:
    return np.where(y > 0, x - y * np.floor(np.divide(x, y)), np.nan)


@function("max", "n n n*", keeps_missing=True)
def largest(*values: Value) -> Value:
    return reduce(np.fmax, values)


@function("min", "n n n*", keeps_missing=True)
def smallest(*values: Value) -> Value:
    return reduce(np.fmin, values)


@function("logit", "n")
def logit(p: Value) -> Value:
    return np.log(np.divide(p, 1 - p))


@function("invlogit", "n")
def inverse_logit(x: Value) -> Value:
    return 1 / (1 + np.exp(-x))


function("atan2", "n n")(np.arctan2)
function("ln1m log1m", "n")(lambda x: np.log1p(-x))
function("cloglog", "n")(lambda p: np.log(-np.log1p(-p)))
function("invcloglog", "n")(lambda x: -np.expm1(-np.exp(x)))
function("lngamma", "n")(lambda x: special.gammaln(x))
function("lnfactorial lnfact", "n")(lambda n: special.gammaln(whole(n) + 1))
function("digamma", "n")(lambda x: special.digamma(x))
function("trigamma", "n")(lambda x: special.polygamma(1, x))


def log_combinations(n: Value, k: Value) -> Value:
    return -np.log1p(n) - special.betaln(n - k + 1, k + 1)


@function("comb", "n n")
def combinations(n: Value, k: Value) -> Value:
    return np.rint(special.binom(whole(n), provided(k <= n, whole(k))))


@function("reldif", "n n")
def relative_difference(x: Value, y: Value) -> Value:
    """Two missing values of the same kind do not differ."""
    return np.where(ranked(x) == ranked(y), 0.0, abs(x - y) / (abs(y) + 1))
