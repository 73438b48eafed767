"""Distributions other than the normal. A parameter outside its domain gives a missing value."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pystatml.runtime.functions import function
from pystatml.runtime.functions.mathematical import log_combinations
from pystatml.runtime.functions.special import special
from pystatml.runtime.values import Value, positive, probability, provided, whole

# Each letter checks one argument, or moves it to the edge of the support.
_DOMAINS: dict[str, Callable[[Value], Value]] = {
    "x": lambda x: np.add(x, 0.0),
    "+": lambda x: np.add(positive(x), 0.0),
    "p": lambda x: np.add(probability(x), 0.0),
    "w": whole,
    "k": np.floor,
    "0": lambda x: np.maximum(x, 0.0),
    "u": lambda x: np.clip(x, 0.0, 1.0),
}


def _define(names: str, domains: str, formula: Callable[..., Value]) -> None:
    def checked(*arguments: Value) -> Value:
        values = [_DOMAINS[domain](x) for domain, x in zip(domains, arguments, strict=True)]
        return provided(~np.isnan(sum(values)), formula(*values))

    function(names, " ".join("n" * len(domains)))(checked)


def _zero_unless(holds: Value, value: Value) -> Value:
    return np.where(holds, value, 0.0)


def _gamma_density(shape: Value, scale: Value, x: Value) -> Value:
    log_density = special.xlogy(shape - 1, x / scale) - x / scale - special.gammaln(shape)
    return _zero_unless(x >= 0, np.exp(log_density) / scale)


_define("gammap", "+0", lambda a, x: special.gammainc(a, x))
_define("gammaptail", "+0", lambda a, x: special.gammaincc(a, x))
_define("gammaden", "++xx", lambda a, b, g, x: _gamma_density(a, b, x - g))
_define("invgammap", "+p", lambda a, p: special.gammaincinv(a, p))
_define("invgammaptail", "+p", lambda a, p: special.gammainccinv(a, p))

_define("chi2", "+0", lambda df, x: special.chdtr(df, x))
_define("chi2tail chiprob", "+0", lambda df, x: special.chdtrc(df, x))
_define("chi2den", "+x", lambda df, x: _gamma_density(df / 2, 2.0, x))
_define("invchi2", "+p", lambda df, p: 2 * special.gammaincinv(df / 2, p))
_define("invchi2tail invchi", "+p", lambda df, p: special.chdtri(df, p))
_define("nchi2", "+x0", lambda df, shift, x: special.chndtr(x, df, shift))
_define("invnchi2", "+xp", lambda df, shift, p: special.chndtrix(p, df, shift))
_define("npnchi2", "+0p", lambda df, x, p: special.chndtrinc(x, df, p))


def _beta_density(a: Value, b: Value, x: Value) -> Value:
    log_density = special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b)
    return _zero_unless((x >= 0) & (x <= 1), np.exp(log_density))


_define("ibeta", "++u", lambda a, b, x: special.betainc(a, b, x))
_define("ibetatail", "++u", lambda a, b, x: special.betaincc(a, b, x))
_define("betaden", "++x", _beta_density)
_define("invibeta", "++p", lambda a, b, p: special.betaincinv(a, b, p))
_define("invibetatail", "++p", lambda a, b, p: special.betainccinv(a, b, p))


def _t_density(df: Value, t: Value) -> Value:
    return np.exp(-(df + 1) / 2 * np.log1p(t * t / df) - special.betaln(df / 2, 0.5)) / np.sqrt(df)


_define("t", "+x", lambda df, t: special.stdtr(df, t))
_define("ttail", "+x", lambda df, t: special.stdtr(df, -t))
_define("tprob", "+x", lambda df, t: 2 * special.stdtr(df, -abs(t)))
_define("tden", "+x", _t_density)
_define("invt", "+p", lambda df, p: special.stdtrit(df, p))
_define("invttail", "+p", lambda df, p: 0.0 - special.stdtrit(df, p))


def _f_density(m: Value, n: Value, f: Value) -> Value:
    scale = m * f + n
    return _zero_unless(f >= 0, _beta_density(m / 2, n / 2, m * f / scale) * m * n / scale**2)


def _f_beyond(m: Value, n: Value, p: Value) -> Value:
    return n / m * special.betainccinv(m / 2, n / 2, p) / special.betaincinv(n / 2, m / 2, p)


_define("F", "++0", lambda m, n, f: special.fdtr(m, n, f))
_define("Ftail fprob", "++0", lambda m, n, f: special.fdtrc(m, n, f))
_define("Fden", "++x", _f_density)
_define("invF", "++p", lambda m, n, p: 1 / _f_beyond(n, m, p))
_define("invFtail invfprob", "++p", _f_beyond)


def _binomial_mass(n: Value, k: Value, p: Value) -> Value:
    log_mass = log_combinations(n, k) + special.xlogy(k, p) + special.xlog1py(n - k, -p)
    return _zero_unless((k >= 0) & (k <= n), np.exp(log_mass))


def _binomial(n: Value, k: Value, p: Value) -> Value:
    return np.where(k >= n, 1.0, _zero_unless(k >= 0, special.betaincc(k + 1, n - k, p)))


def _binomial_tail(n: Value, k: Value, p: Value) -> Value:
    return np.where(k <= 0, 1.0, _zero_unless(k <= n, special.betainc(k, n - k + 1, p)))


_define("binomialp", "wkp", _binomial_mass)
_define("binomial", "wkp", _binomial)
_define("binomialtail Binomial", "wkp", _binomial_tail)
_define("invbinomial", "wkp", lambda n, k, p: special.betainccinv(k + 1, n - k, p))
_define("invbinomialtail", "wkp", lambda n, k, p: special.betaincinv(k, n - k + 1, p))


def _poisson_mass(mean: Value, k: Value) -> Value:
    return _zero_unless(k >= 0, np.exp(k * np.log(mean) - mean - special.gammaln(k + 1)))


_define("poissonp", "+k", _poisson_mass)
_define("poisson", "+k", lambda mean, k: _zero_unless(k >= 0, special.gammaincc(k + 1, mean)))
_define("poissontail", "+k", lambda mean, k: np.where(k <= 0, 1.0, special.gammainc(k, mean)))
_define("invpoisson", "kp", lambda k, p: special.gammainccinv(k + 1, p))
_define("invpoissontail", "kp", lambda k, p: special.gammaincinv(k, p))

_define("nbinomialp", "+kp", lambda n, k, p: n / (n + k) * _binomial_mass(n + k, n, p))
_define("nbinomial", "+kp", lambda n, k, p: _zero_unless(k >= 0, special.betainc(n, k + 1, p)))
_define("nbinomialtail", "+kp", lambda n, k, p: np.where(k <= 0, 1.0, special.betaincc(n, k, p)))


def _hypergeometric_mass(total: Value, marked: Value, drawn: Value, k: Value) -> Value:
    ways = log_combinations(marked, k) + log_combinations(total - marked, drawn - k)
    possible = (k >= 0) & (k <= marked) & (k <= drawn) & (drawn - k <= total - marked)
    mass = _zero_unless(possible, np.exp(ways - log_combinations(total, drawn)))
    return provided((marked <= total) & (drawn <= total), mass)


def _hypergeometric(total: float, marked: float, drawn: float, k: float) -> float:
    if np.isnan(k) or not min(marked, drawn) < 1e8:
        return np.nan
    counts = np.arange(-1, max(min(k, marked, drawn), -1) + 1)
    return np.minimum(_hypergeometric_mass(total, marked, drawn, counts).sum(), 1.0)


_define("hypergeometricp", "wwwk", _hypergeometric_mass)
_define("hypergeometric", "wwwk", np.vectorize(_hypergeometric, otypes=[float]))

_define("exponential", "+0", lambda b, x: -np.expm1(-x / b))
_define("exponentialtail", "+0", lambda b, x: np.exp(-x / b))
_define("exponentialden", "+x", lambda b, x: _zero_unless(x >= 0, np.exp(-x / b) / b))
_define("invexponential", "+p", lambda b, p: -b * np.log1p(-p))
_define("invexponentialtail", "+p", lambda b, p: 0.0 - b * np.log(p))

_define("cauchy", "x+x", lambda a, b, x: np.arctan2(b, a - x) / np.pi)
_define("cauchytail", "x+x", lambda a, b, x: np.arctan2(b, x - a) / np.pi)
_define("cauchyden", "x+x", lambda a, b, x: b / (np.pi * (b * b + (x - a) ** 2)))


def _logistic(names: str, formula: Callable[[Value, Value, Value], Value]) -> None:
    """The last argument may follow a scale, or a mean and a scale."""

    def completed(*arguments: Value) -> Value:
        mean, scale, x = (0.0, 1.0)[: 3 - len(arguments)] + arguments
        return formula(mean, positive(scale), np.add(x, 0.0))

    function(names, "n n? n?")(completed)


_logistic("logistic", lambda m, s, x: 1 / (1 + np.exp((m - x) / s)))
_logistic("logistictail", lambda m, s, x: 1 / (1 + np.exp((x - m) / s)))
_logistic("logisticden", lambda m, s, x: 0.25 / (s * np.cosh((x - m) / (2 * s)) ** 2))
_logistic("invlogistic", lambda m, s, p: m + s * np.log(p / (1 - p)))
_logistic("invlogistictail", lambda m, s, p: m - s * np.log(p / (1 - p)))


def _weibull(names: str, formula: Callable[[Value, Value, Value, Value], Value]) -> None:
    """A location may stand between the scale and the last argument."""

    def completed(shape: Value, scale: Value, *rest: Value) -> Value:
        location, x = (0.0, *rest)[-2:]
        return formula(positive(shape), positive(scale), location, np.add(x, 0.0))

    function(names, "n n n n?")(completed)


def _hazard(a: Value, b: Value, g: Value, x: Value) -> Value:
    return np.maximum((x - g) / b, 0.0) ** a + 0 * a


def _weibull_density(a: Value, b: Value, g: Value, x: Value) -> Value:
    density = a / b * ((x - g) / b) ** (a - 1) * np.exp(-_hazard(a, b, g, x))
    return np.where(x < g, 0 * a * b, density)


_weibull("weibull", lambda a, b, g, x: -np.expm1(-_hazard(a, b, g, x)))
_weibull("weibulltail", lambda a, b, g, x: np.exp(-_hazard(a, b, g, x)))
_weibull("weibullden", _weibull_density)
_weibull("invweibull", lambda a, b, g, p: g + b * (-np.log1p(-probability(p))) ** (1 / a))
