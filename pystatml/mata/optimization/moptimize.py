"""What moptimize() adds to optimize(): equations, helpers for evaluators, and posting to e()."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data.groups import level_codes
from pystatml.data.matrix import Matrix, Name
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import totals_by
from pystatml.inference.wald import rank
from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import builtin
from pystatml.mata.optimization import optimize
from pystatml.mata.optimization.equations import marked_rows, panels_of
from pystatml.mata.optimization.optimize import by_reference, problem_in, solution_of
from pystatml.mata.optimization.problem import Data, Equation
from pystatml.mata.optimization.settings import NUMBERED_SETTINGS, setting
from pystatml.mata.optimization.solution import Solution
from pystatml.mata.values import VOID, Cell, Pointer, Value, copied, packed
from pystatml.numerics.arrays import Column, Floats
from pystatml.output.formats import count
from pystatml.runtime import interpreter

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace

_VARIANCE_TITLES = {"oim": "", "opg": "OPG", "robust": "Robust"}


def _data(given: Value) -> Data:
    if not (data := problem_in(given).data):
        raise MataError(3498, "the problem has no data yet", "This function is for evaluators.")
    return data


def _equation(given: Value, number: int) -> Equation:
    if not 1 <= number <= len(equations := _data(given).equations):
        raise MataError(3300, hint=f"There is no equation {number}.")
    return equations[number - 1]


def _numbered_setting(name: str, given: Value, number: int, value: Value = None) -> Value:
    problem = problem_in(given)
    if not 1 <= number <= 10_000:
        raise MataError(3300)
    if value is not None:
        NUMBERED_SETTINGS[name].check(value)
        problem.settings[name, number] = copied(value)
        return None
    if name == "eq_indepvars" and problem.data:
        return _equation(given, number).covariates
    if name == "depvar" and problem.data:
        return dependent_variable(given, number)
    return problem.settings.get((name, number), NUMBERED_SETTINGS[name].default)


for _name in NUMBERED_SETTINGS:
    builtin(f"moptimize_init_{_name}", "x i x?")(partial(_numbered_setting, _name))


@builtin("moptimize_init_userinfo", "x i &?")
def set_user_information(given: Value, number: int, cell: Cell | None = None) -> Value:
    """Asked for a setting, it gives the value, where optimize_init_argument() gives a pointer."""
    if cell is None:
        return user_information(given, number)
    return by_reference("userinfo", given, number, cell)


# For evaluators


@builtin("moptimize_util_userinfo", "x i")
def user_information(given: Value, number: int) -> Value:
    return problem_in(given).settings.get(("userinfo", number), Cell(VOID)).value


@builtin("moptimize_util_depvar", "x i")
def dependent_variable(given: Value, number: int) -> Value:
    if not 1 <= number <= len(depvars := _data(given).depvars):
        raise MataError(3300, hint=f"There is no dependent variable {number}.")
    return depvars[number - 1]


builtin("moptimize_util_indepvars", "x i")(lambda *given: _equation(*given).covariates)


@builtin("moptimize_util_by", "x", scoped=True)
def panels(workspace: Workspace, given: Value) -> Pointer:
    """Programs also call it while they set the problem up."""
    problem = problem_in(given)
    by = problem.data.by if problem.data else panels_of(workspace, problem)
    return Pointer(None if by is None else Cell(packed(by[:, None].copy())))


@builtin("moptimize_util_xb", "x v i")
def linear_index(given: Value, b: Floats, number: int) -> Value:
    equation, data = _equation(given, number), _data(given)
    if len(b) != data.equations[-1].positions.stop:
        raise MataError(3200)
    shift = 0.0 if data.shift is None else data.shift[number - 1]
    if equation.is_scalar:
        return b[equation.positions.start] + np.ravel(shift)[0]
    return (equation.index(b) + shift)[:, None]


@builtin("moptimize_util_eq_indices", "x i i?")
def corners(given: Value, number: int, other: int | None = None) -> Column:
    """The range subscript of an equation in a row of coefficients, or of two in a matrix."""
    columns = _equation(given, other or number).positions
    rows = _equation(given, number).positions if other else slice(0, 1)
    return np.array([[rows.start + 1, columns.start + 1], [rows.stop, columns.stop]])


def _by_row(given: Value, values: Floats) -> Floats:
    if len(values) not in (1, rows := len(_data(given).weights)):
        raise MataError(3200, hint=f"There are {len(values):,} values for {rows:,} observations.")
    return np.broadcast_to(values, rows)


def _weighted(given: Value, values: Floats) -> Floats:
    return _data(given).weights * _by_row(given, values)


builtin("moptimize_util_sum", "x v")(lambda given, values: _weighted(given, values).sum())


@builtin("moptimize_util_vecsum", "x i v x")
def gradient_sum(given: Value, number: int, slopes: Floats, _: Value) -> Floats:
    return (_weighted(given, slopes) @ _equation(given, number).design)[None]


@builtin("moptimize_util_matsum", "x i i v x")
def hessian_sum(given: Value, number: int, other: int, bends: Floats, _: Value) -> Floats:
    first, second = _equation(given, number).design, _equation(given, other).design
    block = (first.T * _weighted(given, bends)) @ second
    return (block + block.T) / 2 if number == other else block


@builtin("moptimize_util_matbysum", "x i v v x v? x?")
def panel_hessian_sum(given: Value, number: int, *others: Value) -> Floats:
    """The sum over panels of sum(a) sum(b x)' sum(c z), where x and z are two equations' rows."""
    if len(others) == 3:
        other, a, b, c = number, others[0], others[1], others[1]
    elif len(others) == 5:
        other, a, b, c = int(others[0].item()), others[1], np.ravel(others[2]), others[3]
    else:
        raise MataError(3001)
    if (by := _data(given).by) is None:
        raise MataError(3498, "panels are not set", "Use moptimize_init_by(), or ml's group().")
    levels, codes = level_codes(by)
    first, second = (
        totals_by(codes, _by_row(given, factors)[:, None] * _equation(given, i).design, len(levels))
        for i, factors in ((number, b), (other, c))
    )
    return (first.T * np.bincount(codes, _weighted(given, a))) @ second


# Results


def _row_result(read: Callable[[Solution], Floats], given: Value, number: int = 0) -> Floats:
    whole = read(solution_of(given))
    return whole[:, _equation(given, number).positions] if number else whole


def _square_result(read: Callable[[Solution], Floats], given: Value, *numbers: int) -> Floats:
    whole = read(solution_of(given))
    if not numbers:
        return whole
    return whole[_equation(given, numbers[0]).positions, _equation(given, numbers[-1]).positions]


for _name, _read in optimize.ROW_RESULTS.items():
    _name = _name.replace("params", "coefs")
    builtin(f"moptimize_result_{_name} moptimize_result_eq_{_name}", "x i?")(
        partial(_row_result, _read)
    )
for _name, _read in optimize.SQUARE_RESULTS.items():
    _names = f"moptimize_result_{_name} moptimize_result_eq_{_name}"
    builtin(_names, "x i? i?")(partial(_square_result, _read))


def _coefficient_names(given: Value) -> list[Name]:
    return [Name(eq.name, name) for eq in _data(given).equations for name in eq.names]


@builtin("moptimize_result_colstripe", "x i?")
def stripe(given: Value, number: int = 0) -> Column:
    names = np.array(_coefficient_names(given), object)
    return names[_equation(given, number).positions] if number else names


@builtin("moptimize_result_post", "x s?", scoped=True)
def post(workspace: Workspace, given: Value, kind: str = "") -> None:
    problem, solution, data = problem_in(given), solution_of(given), _data(given)
    if (kind := kind or optimize.default_variance(problem)) not in _VARIANCE_TITLES:
        raise MataError(3300)
    names, variance = _coefficient_names(given), solution.variance(kind)
    bread = solution.variance("oim")
    session, rows = workspace.session, marked_rows(workspace, problem)
    is_from_data = len(rows) == len(data.weights)
    e = Estimates(sample_ids=session.data.row_ids[rows] if is_from_data else None)
    is_counted = problem.settings.get("weighttype") == "fweight"
    cluster = problem.settings.get("cluster")
    e.update(
        N=data.weights.sum() if is_counted else len(data.weights), k=len(names),
        k_eq=len(data.equations), k_dv=len(data.depvars), rank=rank(variance), rc=0,
        ll=solution.sign * solution.values[-1], converged=solution.converged,
        ic=len(solution.values) - 1, opt="moptimize", which=setting(problem, "which"),
        N_clust=None if data.clusters is None else solution.vce.cluster_count(data.weights),
        clustvar=cluster if isinstance(cluster, str) else None,
        vce="cluster" if kind == "robust" and cluster is not None else kind,
        vcetype=_VARIANCE_TITLES[kind], technique=setting(problem, "technique"),
        ml_method=setting(problem, "evaluatortype"), wtype=setting(problem, "weighttype"),
        depvar=" ".join(name for name in problem.numbered("depvar") if isinstance(name, str)),
        properties="b V", b=Matrix.of(solution.coefficients, ["y1"], names),
        V=Matrix.of(variance, names, names),
        V_modelbased=Matrix.of(bread, names, names) if kind == "robust" else None,
    )  # fmt: skip
    session.post(e)


@builtin("moptimize_result_display", "x? s?", scoped=True)
def display(workspace: Workspace, *given: Value) -> None:
    """Without a problem, it shows what is in e()."""
    session = workspace.session
    if given and not isinstance(given[0], str):
        post(workspace, given[0])
    options = given[-1] if given and isinstance(given[-1], str) else ""
    session.out.lines(["", f"Number of obs = {count(session.e.scalar('N'))}".rjust(78), ""])
    interpreter.execute(session, f"ereturn display, {options}")
