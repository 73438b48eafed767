"""optimize() and moptimize(): their settings, their runs and their results."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pystatml.errors import StataError
from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import builtin
from pystatml.mata.optimization.problem import Problem
from pystatml.mata.optimization.settings import SETTINGS, setting
from pystatml.mata.optimization.solution import Solution
from pystatml.mata.optimization.solver import Solver
from pystatml.mata.values import VOID, Cell, Pointer, Value, copied

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace

_MOST_LOGGED = 20
# Mata's own numbers for the failures of a search, by their return codes.
_ERROR_CODES = {1400: 1, 412: 2, 430: 6, 491: 400, 111: 17}


def problem_in(value: Value) -> Problem:
    if not isinstance(value, Problem):
        raise MataError(3259, hint="A problem comes from optimize_init() or moptimize_init().")
    return value


def solution_of(value: Value) -> Solution:
    if not (solution := problem_in(value).solution):
        raise MataError(3498, "no results", "The problem has not been solved or evaluated yet.")
    return solution


def _setting(name: str, workspace: Workspace, given: Value, value: Value = None) -> Value:
    problem = problem_in(given)
    if name not in SETTINGS[problem.solver]:
        raise MataError(3259, hint=f"This problem is one of {problem.solver}().")
    if value is None:
        return setting(problem, name)
    if name == "evaluator" and isinstance(value, str):
        value = Pointer(workspace.require(value.removesuffix("()"), workspace.home))
    if name == "tracelevel":
        value = {"coefs": "params"}.get(value, value) if isinstance(value, str) else value
    SETTINGS[problem.solver][name].check(value)
    problem.settings[name] = copied(value)
    if name == "by" and problem.data:  # evaluators of ml name their panels as they run
        is_named = isinstance(value, str)
        problem.data.by = workspace.session.data[value].values if is_named else np.ravel(value)
    return None


def by_reference(name: str, given: Value, number: int, cell: Cell | None = None) -> Value:
    """The evaluator sees the variable itself, with any later change."""
    settings = problem_in(given).settings
    if not 1 <= number <= 1000:
        raise MataError(3300)
    if cell is None:
        return Pointer(settings.get((name, number)))
    settings[name, number] = cell
    return None


def _solved(workspace: Workspace, given: Value, is_searched: bool) -> Solution:
    problem = problem_in(given)
    problem.solution, problem.failure = None, (0, "", 0)
    try:
        solver = Solver(workspace, problem)
        problem.solution = solver.solved() if is_searched else solver.evaluated()
    except StataError as error:
        if not isinstance(error, MataError) and error.rc in _ERROR_CODES:
            problem.failure = _ERROR_CODES[error.rc], error.message, error.rc
        raise
    return problem.solution


def _attempt(is_searched: bool, workspace: Workspace, given: Value, *_: Value) -> int:
    """A failure of the search is returned as its number; an evaluator's error is not."""
    try:
        _solved(workspace, given, is_searched)
    except StataError as error:
        if not problem_in(given).failure[0]:
            raise
        if setting(given, "verbose") not in (0, "off"):
            workspace.session.out.warn(error.message)
    return given.failure[0]


def default_variance(problem: Problem) -> str:
    if chosen := problem.settings.get("vcetype"):
        return chosen
    if "cluster" in problem.settings or problem.settings.get("weighttype") == "pweight":
        return "robust"
    return "opg" if setting(problem, "technique") == "bhhh" else "oim"


def _iteration_log(solution: Solution) -> Value:
    return solution.sign * np.array(solution.values[-_MOST_LOGGED:])[:, None]


#: Results that moptimize() can cut to one equation: rows, matrices, and then the others.
ROW_RESULTS: dict[str, Callable[[Solution], Value]] = {
    "params": lambda solution: solution.coefficients,
    "gradient": lambda solution: solution.gradient,
}
SQUARE_RESULTS: dict[str, Callable[[Solution], Value]] = {
    "Hessian": lambda solution: solution.hessian,
    "V": lambda s: s.variance(default_variance(s.likelihood.evaluator.problem)),
    **{f"V_{kind}": partial(Solution.variance, kind=kind) for kind in ("oim", "opg", "robust")},
}
_RESULTS: dict[str, Callable[[Solution], Value]] = {
    "value": lambda solution: solution.sign * solution.values[-1],
    "value0": lambda solution: solution.sign * solution.values[0],
    "scores": lambda solution: solution.scores,
    "iterations": lambda solution: len(solution.values) - 1,
    "iterationlog": _iteration_log,
}
_OF_THE_PROBLEM: dict[str, Callable[[Problem], Value]] = {
    "converged": lambda problem: bool(problem.solution and problem.solution.converged),
    "errorcode": lambda problem: problem.failure[0],
    "errortext": lambda problem: problem.failure[1],
    "returncode": lambda problem: problem.failure[2],
    "Vtype": default_variance,
    "evaluations": lambda problem: np.array([[problem.calls[todo] for todo in range(3)]]),
}


def _result(read: Callable[[Solution], Value], given: Value) -> Value:
    return read(solution_of(given))


def _fact(read: Callable[[Problem], Value], given: Value) -> Value:
    return read(problem_in(given))


for _solver in ("optimize", "moptimize"):
    builtin(f"{_solver}_init", "")(partial(Problem, _solver))
    builtin(f"_{_solver}", "x", scoped=True)(partial(_attempt, True))
    builtin(f"_{_solver}_evaluate", "x n?", scoped=True)(partial(_attempt, False))
    for _name in SETTINGS[_solver]:
        builtin(f"{_solver}_init_{_name}", "x x?", scoped=True)(partial(_setting, _name))
    for _name, _read in _RESULTS.items():
        builtin(f"{_solver}_result_{_name}", "x")(partial(_result, _read))
    for _name, _get in _OF_THE_PROBLEM.items():
        builtin(f"{_solver}_result_{_name}", "x")(partial(_fact, _get))
for _name, _read in (ROW_RESULTS | SQUARE_RESULTS).items():
    builtin(f"optimize_result_{_name}", "x")(partial(_result, _read))
builtin("optimize_init_type", "x x?", scoped=True)(partial(_setting, "evaluatortype"))
builtin("moptimize_init_trace_coefs", "x x?", scoped=True)(partial(_setting, "trace_params"))
builtin("optimize_init_argument", "x i &?")(partial(by_reference, "argument"))
builtin("optimize", "x", scoped=True)(lambda w, given: _solved(w, given, True).coefficients)
builtin("moptimize", "x", scoped=True)(lambda w, given: _solved(w, given, True) and VOID)
builtin("moptimize_evaluate", "x n?", scoped=True)(lambda w, m, *_: _solved(w, m, False) and VOID)
builtin("optimize_evaluate", "x", scoped=True)(lambda w, s: _RESULTS["value"](_solved(w, s, False)))
