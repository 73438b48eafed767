"""The normal distribution, which evaluators call in their inner loops. None of it needs SciPy."""

from __future__ import annotations

import math

import numpy as np

from pystatml.numerics import bivariate_normal, normal
from pystatml.runtime.functions import function
from pystatml.runtime.values import Value, positive

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)

function("normal norm normprob", "n")(normal.cdf)
function("lnnormal", "n")(normal.log_cdf)
function("invnormal invnorm", "n")(normal.quantile)
function("binormal binorm", "n n n")(bivariate_normal.cdf)


def _standardized(x: Value, parameters: tuple[Value, ...]) -> tuple[Value, Value]:
    """The parameters are the standard deviation alone, or the mean and then that."""
    scale = positive(parameters[-1])
    return (x - parameters[0] if len(parameters) == 2 else x) / scale, scale


@function("normalden normden normd", "n n? n?")
def density(x: Value, *parameters: Value) -> Value:
    if not parameters:
        return normal.density(x)
    z, scale = _standardized(x, parameters)
    return normal.density(z) / scale


@function("lnnormalden", "n n? n?")
def log_density(x: Value, *parameters: Value) -> Value:
    z, scale = _standardized(x, parameters) if parameters else (x, 1.0)
    return -0.5 * z * z - (np.log(scale) + _LOG_ROOT_TWO_PI)
