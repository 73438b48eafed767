"""Functions that work element by element. Most are those of Stata's expressions."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pystatml.data.missing import FIRST_MISSING, MISSING
from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import builtin, checking, reals, strings, with_twin_in_place
from pystatml.mata.values import Value, element_type, packed, ranks, tidy
from pystatml.numerics import normal
from pystatml.numerics.arrays import Column, Floats
from pystatml.runtime.expressions.scope import Scope
from pystatml.runtime.functions import find_function
from pystatml.runtime.functions.special import special

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace

# By their signatures, where n is a number and s a string.
_AS_IN_STATA = {
    "n": """expm1 ln1p log1p ln1m log1m log10 sign tan asin acos atan sinh cosh tanh asinh acosh
        atanh logit invlogit cloglog invcloglog lngamma lnfactorial digamma trigamma uchar year
        month day dow doy week quarter halfyear yofd dofy mofd dofm qofd dofq wofd dofw hofd dofh
        dofc cofd hh mm ss""",
    "n n": """comb reldif chi2 chi2tail chi2den invchi2 invchi2tail gammap gammaptail invgammap
        invgammaptail t ttail tden invt invttail poisson poissonp poissontail invpoisson
        invpoissontail exponential exponentialtail exponentialden invexponential ym yq yw yh""",
    "n n?": "round",
    "n n? n?": "normalden lnnormalden logistic logistictail logisticden invlogistic",
    "n n n": """binormal F Ftail Fden invF invFtail ibeta ibetatail betaden invibeta invibetatail
        binomial binomialp binomialtail invbinomial invbinomialtail nbinomial nbinomialp
        nbinomialtail nchi2 invnchi2 npnchi2 cauchy cauchytail cauchyden mdy hms""",
    "n n n n": "gammaden hypergeometric hypergeometricp",
    "n s?": "strofreal",
    "s": """strlen ustrlen udstrlen strtrim strltrim strrtrim stritrim ustrtrim ustrltrim ustrrtrim
        strlower strupper strproper ustrlower ustrupper ustrtitle strreverse ustrreverse
        fmtwidth""",
    "s n": "abbrev ustrleft ustrright strdup",
    "s n?": "strtoname ustrtoname",
    "s s": "strpos strrpos ustrrpos indexnot strmatch regexm",
    "s s n?": "ustrpos ustrregexm date clock",
    "s s s": "regexr",
    "s s s n?": "ustrregexrf ustrregexra",
}


def broadcast(arrays: list[Column]) -> tuple[Column, ...]:
    """Mata's r-conformability, under which a row does go with a column."""
    try:
        return tuple(np.broadcast_arrays(*arrays))
    except ValueError:
        raise MataError(3200) from None


def as_in_stata(name: str, kinds: str, workspace: Workspace, *arguments: Value) -> Value:
    function, kinds = find_function(name), kinds[: len(arguments)]
    scope: Any = Scope(workspace.session) if function.scoped else None
    pairs = list(zip(kinds, arguments, strict=True))
    if all(type(each) is (float if kind == "n" else str) for kind, each in pairs):
        return function.call(scope, kinds, list(arguments))
    arrays = broadcast([reals(each) if kind == "n" else strings(each) for kind, each in pairs])
    columns = [array.ravel() for array in arrays]
    return function.call(scope, kinds, columns).reshape(arrays[0].shape)


def _borrow(
    name: str, signature: str, stata_name: str = "", defaults: tuple[Value, ...] = ()
) -> None:
    """`defaults` stand for the last argument, which Stata's function requires."""
    kinds = "".join(item[0] for item in signature.split())

    def borrowed(workspace: Workspace, *arguments: Value) -> Value:
        given = (*arguments, *defaults)[: len(kinds)]
        return as_in_stata(stata_name or name, kinds, workspace, *given)

    builtin(name, signature.replace("n", "x").replace("s", "x"), scoped=True)(borrowed)


for _signature, _names in _AS_IN_STATA.items():
    for _name in _names.split():
        _borrow(_name, _signature)
for _name in ("substr", "bsubstr", "usubstr", "udsubstr"):
    _borrow(_name, "s n n?", defaults=(MISSING,))
for _name in ("subinstr", "subinword", "usubinstr"):
    _borrow(_name, "s s s n?", defaults=(MISSING,))
for _name in ("regexs", "ustrregexs"):
    _borrow(_name, "n")
_borrow("strtoreal", "s", "real")


def _quick(
    name: str,
    of_float: Callable[[float], float],
    of_array: Callable[[Floats], Floats],
    finish: Callable[[Floats], Floats] = tidy,
) -> None:
    """For the functions of inner loops."""
    general = checking(name, lambda x: finish(of_array(x)), "R")

    def run(x: Value) -> Value:
        if type(x) is float:
            try:
                if -FIRST_MISSING < (result := float(of_float(x))) < FIRST_MISSING:
                    return result
            except (ValueError, OverflowError):
                pass
        elif type(x) is np.ndarray and not x.dtype.hasobject:
            return finish(of_array(x))
        return general(x)

    builtin(name, "x", raw=True, gives_new=True)(run)


for _name, _pair in {
    "exp": (math.exp, np.exp), "ln": (math.log, np.log), "log": (math.log, np.log),
    "sqrt": (math.sqrt, np.sqrt), "abs": (abs, np.abs), "sin": (math.sin, np.sin),
    "cos": (math.cos, np.cos), "normal": (normal.cdf, normal.cdf),
    "lnnormal": (normal.log_cdf, normal.log_cdf), "invnormal": (normal.quantile, normal.quantile),
}.items():  # fmt: skip
    _quick(_name, *_pair)  # type: ignore[arg-type]
_quick("floor", math.floor, np.floor, packed)
_quick("ceil", math.ceil, np.ceil, packed)
_quick("trunc", math.trunc, np.trunc, packed)


def _remainders(x: Floats, y: Floats) -> Floats:
    x, y = broadcast([x, y])
    return tidy(np.where(y >= 1, x % y, x - y * np.floor(x / y)))


_modulus = checking("mod", _remainders, "RR")


@builtin("mod", "x x", raw=True)
def modulus(x: Value, y: Value) -> Value:
    if type(x) is float is type(y) and y >= 1 and x == x:
        return x % y
    return _modulus(x, y)


@builtin("factorial", "R")
def factorial(n: Floats) -> Floats:
    return np.where((n >= 0) & (n == np.floor(n)), np.rint(special.gamma(n + 1)), MISSING)


builtin("gamma", "R")(lambda x: special.gamma(x))
builtin("atan2", "R R")(lambda x, y: np.arctan2(*broadcast([y, x])))
builtin("floatround", "R")(lambda x: np.where(np.isnan(x), x, x.astype(np.float32)))
builtin("epsilon", "R")(lambda x: np.abs(x) * sys.float_info.epsilon)
for _name, _value in {
    "pi": math.pi, "smallestdouble": sys.float_info.min,
    "maxdouble": math.nextafter(FIRST_MISSING, 0), "mindouble": -math.nextafter(FIRST_MISSING, 0),
}.items():  # fmt: skip
    builtin(_name, "", raw=True)(partial(float, _value))


@with_twin_in_place("editmissing", "R n")
def without_missing(x: Floats, value: float) -> Floats:
    return np.where(np.isnan(x), value, x)


@with_twin_in_place("editvalue", "X X X")
def with_value_replaced(x: Column, old: Column, new: Column) -> Column:
    if old.size != 1 or new.size != 1:
        raise MataError(3204)
    if x.size and not element_type(x) == element_type(old) == element_type(new):
        raise MataError(3250)
    return np.where(ranks(x) == ranks(old), new, x)


@with_twin_in_place("edittozerotol", "R n")
def zero_within(x: Floats, tolerance: float) -> Floats:
    return np.where(np.abs(x) <= abs(tolerance), 0.0, x)


@with_twin_in_place("edittozero", "R n")
def zero_if_small(x: Floats, units: float) -> Floats:
    return zero_within(x, units * sys.float_info.epsilon * np.nansum(np.abs(x)) / max(x.size, 1))
