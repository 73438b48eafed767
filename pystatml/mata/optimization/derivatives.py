"""deriv(): numerical derivatives of a user's function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pystatml.inference.differences.calibrated import Differences, Surface
from pystatml.inference.differences.central import jacobian
from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import builtin, flattened, reals, text
from pystatml.mata.routines import routine_at
from pystatml.mata.values import NULL, Cell, Record, Value, copied, packed
from pystatml.numerics.arrays import Floats

# A value near zero may be a difference of larger ones, whose rounding it carries.
_LEAST_VALUE = 0.01
_FLAT_STEP = 1e-4


@dataclass(eq=False)
class _Derivative(Record):
    settings: dict[str, Value] = field(
        default_factory=lambda: {"evaluator": NULL, "evaluatortype": "d", "params": np.nan}
    )
    arguments: dict[int, Cell] = field(default_factory=dict)
    results: dict[str, Value] = field(default_factory=dict)

    def copy(self) -> _Derivative:
        return replace(self, settings=self.settings.copy(), arguments=self.arguments.copy())

    def values_at(self, point: Floats) -> Floats:
        extra = [self.arguments.get(i + 1, Cell()) for i in range(max(self.arguments, default=0))]
        evaluator, result = routine_at(self.settings["evaluator"]), Cell(np.nan)
        evaluator.call(Cell(packed(point[None].copy())), *extra, result)
        return flattened(reals(result.value))


def _derivative(given: Value) -> _Derivative:
    if not isinstance(given, _Derivative):
        raise MataError(3259, hint="It must come from deriv_init().")
    return given


def _setting(name: str, given: Value, value: Value = None) -> Value:
    if value is None:
        return _derivative(given).settings[name]
    if name == "evaluatortype" and text(value) not in ("d", "v", "t"):
        raise MataError(3498, f"invalid argument {value}", "Give d, v or t.")
    _derivative(given).settings[name] = copied(value)
    return None


@builtin("deriv_init_argument", "x i &")
def argument(given: Value, number: int, cell: Cell) -> None:
    if not 1 <= number <= 9:
        raise MataError(3300)
    _derivative(given).arguments[number] = cell


@builtin("deriv", "x i")
def differentiated(given: Value, order: int) -> Value:
    """Type d gives a number, v a column that is summed, and t a row that has a Jacobian."""
    problem = _derivative(given)
    point, kind = flattened(reals(problem.settings["params"])), problem.settings["evaluatortype"]
    if order > (1 if kind == "t" else 2):
        raise MataError(3300)
    if np.isnan(centre := problem.values_at(point)).any():
        raise MataError(1400, "parameter values not feasible")
    if kind == "d" and len(centre) != 1:
        raise MataError(3200, hint="An evaluator of type d gives one number.")
    values = centre[None] if kind == "t" else centre[:, None]
    problem.results = results = {"value": centre.sum(), "values": values}
    if not order:
        return values if kind == "t" else results["value"]
    slopes = jacobian(problem.values_at, point)
    results |= {"Jacobian": slopes, "scores": slopes, "gradient": slopes.sum(axis=0)[None]}
    if order == 1:
        return results["Jacobian" if kind == "t" else "gradient"]
    results["Hessian"] = _hessian(problem.values_at, point, centre)
    return results["Hessian"]


def _hessian(values_at: Callable[[Floats], Floats], point: Floats, centre: Floats) -> Floats:
    surface = Surface(lambda move: values_at(point + move), centre, np.abs(point), _LEAST_VALUE)
    differences = Differences([f"parameter {place + 1}" for place in range(len(point))])
    hessian = differences.expansion(surface, np.ones(len(centre)))[1].sum(axis=-1)
    if (is_flat := ~hessian.any(axis=0)).any():  # it may still matter together with another
        steps = _FLAT_STEP * (np.abs(point) + 1)
        plain = jacobian(lambda at: jacobian(values_at, at, steps).sum(axis=0), point, steps)
        return np.where(is_flat | is_flat[:, None], plain, hessian)
    return hessian


def _result(name: str, given: Value) -> Value:
    if name not in (results := _derivative(given).results):
        raise MataError(3498, f"the {name} has not been computed")
    return results[name]


builtin("deriv_init", "")(_Derivative)
for _name in ("evaluator", "evaluatortype", "params"):
    builtin(f"deriv_init_{_name}", "x x?")(partial(_setting, _name))
for _name in ("value", "values", "gradient", "scores", "Jacobian", "Hessian"):
    builtin(f"deriv_result_{_name}", "x")(partial(_result, _name))
