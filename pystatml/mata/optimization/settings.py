"""The settings that optimize_init_*() and moptimize_init_*() read and change."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pystatml.mata.errors import MataError, lacking
from pystatml.mata.library.registry import count, number, reals, strings, text
from pystatml.mata.optimization.problem import Problem
from pystatml.mata.routines import routine_at
from pystatml.mata.values import NULL, VOID, Value

TRACE_LEVELS = ("none", "value", "tolerance", "step", "params", "gradient", "hessian")
_TURNS_EACH = 5


class Setting(NamedTuple):
    default: Value
    #: Fails unless the value will do.
    check: Callable[[Value], object]


def _one_of(*words: str) -> Setting:
    def check(value: Value) -> None:
        if text(value) not in words:
            raise MataError(3498, f"invalid argument {value}", f"Give one of: {', '.join(words)}.")

    return Setting(words[0], check)


def _evaluator_types(*families: str) -> Setting:
    names = [
        f"{family}{order}" for family in families for order in ("0", "1", "2", "1debug", "2debug")
    ]
    return _one_of(*(["lf"] if "lf" in families else []), *names)


def techniques(given: Value) -> tuple[tuple[str, int], ...]:
    """From a list such as "bhhh 10 nr 1000"."""
    found: list[tuple[str, int]] = []
    for word in text(given).split() or [""]:
        if word.isdecimal() and found and int(word):
            found[-1] = found[-1][0], int(word)
        elif word == "gn":
            raise lacking("technique gn")
        elif word in ("nr", "bhhh", "bfgs", "dfp") or given == "nm":
            found.append((word, _TURNS_EACH))
        else:
            raise MataError(
                3498, f"invalid technique {given}", "Give nr, bhhh, bfgs, dfp, or nm alone."
            )
    return tuple(found)


def _only_off(what: str) -> Setting:
    def check(value: Value) -> None:
        if text(value) != "off":
            raise lacking(what)

    return Setting("off", check)


_ON, _OFF = _one_of("on", "off"), _one_of("off", "on")
_MATRIX = Setting(VOID, reals)
#: A matrix, or the names of Stata's variables.
_DATA = Setting("", lambda value: value)
_SHARED = {
    "which": _one_of("max", "min"),
    "evaluator": Setting(NULL, routine_at),
    "negH": _OFF,
    "technique": Setting("nr", techniques),
    "singularHmethod": _one_of("m-marquardt", "hybrid"),
    "nmsimplexdeltas": _MATRIX,
    "conv_maxiter": Setting(300.0, number),
    "conv_warning": _ON,
    "conv_ptol": Setting(1e-6, number),
    "conv_vtol": Setting(1e-7, number),
    "conv_nrtol": Setting(1e-5, number),
    "conv_ignorenrtol": _OFF,
    "iterid": Setting("Iteration", text),
    "valueid": Setting("f(p)", text),
    "tracelevel": Setting("value", _one_of(*TRACE_LEVELS).check),
    "trace_value": _ON,
    **{f"trace_{what}": _OFF for what in ("tol", "step", "params", "gradient", "Hessian")},
    **{
        f"trace_{what}": _only_off(f"the trace of {what}")
        for what in ("dots", "paramdiffs", "coefdiffs", "ado")
    },
    "constraints": _MATRIX,
    "cluster": _DATA,
    "verbose": Setting(1.0, lambda value: value),
    "evaluations": _OFF,
}
SETTINGS = {
    "optimize": _SHARED | {
        "evaluatortype": _evaluator_types("d", "gf", "v"),
        "params": _MATRIX,
        "narguments": Setting(0.0, count),
        "colstripe": Setting(VOID, strings),
    },
    "moptimize": _SHARED | {
        "evaluatortype": _evaluator_types("lf", "d", "gf"),
        "touse": Setting("", text),
        "ndepvars": Setting(0.0, count),
        "eq_n": Setting(1.0, count),
        "nuserinfo": Setting(0.0, count),
        "by": _DATA,
        "weight": _DATA,
        "weighttype": _one_of("", "fweight", "aweight", "pweight", "iweight"),
        "vcetype": _one_of("", "oim", "opg", "robust"),
        "search": _ON,
        "search_random": _OFF,
        "search_repeat": Setting(10.0, count),
        "search_rescale": _ON,
        "view": _ON,
    },
}  # fmt: skip
#: Those of moptimize() that take the number of a variable or an equation first.
NUMBERED_SETTINGS = {
    "depvar": _DATA,
    "eq_indepvars": _DATA,
    "eq_cons": _ON,
    "eq_offset": _DATA,
    "eq_exposure": _DATA,
    "eq_name": Setting("", text),
    "eq_colnames": Setting(VOID, strings),
    "eq_coefs": _MATRIX,
    "search_bounds": Setting(np.full((1, 2), np.nan), lambda value: reals(value).reshape(2)),
}


def setting(problem: Problem, name: str) -> Value:
    return problem.settings.get(name, SETTINGS[problem.solver][name].default)
