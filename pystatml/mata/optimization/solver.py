"""Runs optimize() and moptimize(): the start, the search and its log."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data import terms
from pystatml.errors import StataError
from pystatml.inference.constraints import Constrained, Constraints
from pystatml.inference.differences.calibrated import DOUBLE_PRECISION
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.maximize import Controls, Iteration, maximize
from pystatml.inference.starting_values import Block, Search
from pystatml.mata.display import value_lines
from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import flattened, reals
from pystatml.mata.optimization import equations
from pystatml.mata.optimization.evaluation import MataEvaluation
from pystatml.mata.optimization.problem import Data, Problem
from pystatml.mata.optimization.settings import TRACE_LEVELS, setting, techniques
from pystatml.mata.optimization.solution import Solution
from pystatml.mata.values import packed
from pystatml.models.evaluation import IndexEquation, Specification
from pystatml.models.evaluators import ByCoefficient, ByEquation, UserLikelihood
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import formatted

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace


class Solver:
    def __init__(self, workspace: Workspace, problem: Problem) -> None:
        self._session = workspace.session
        self._problem = problem
        if problem.solver == "moptimize":
            problem.data = data = equations.data_of(workspace, problem)
            names = [name for equation in data.equations for name in equation.names]
            self._estimated = np.array([terms.is_estimated(name) for name in names], dtype=bool)
            start = equations.starting_values(problem, data)
        elif "params" in problem.settings:
            start = flattened(reals(problem.settings["params"]))
            self._estimated = np.ones(len(start), dtype=bool)
        else:
            raise MataError(3498, "initial values not specified", "Use optimize_init_params().")
        self._constraints = _constraints(problem, self._estimated)
        self._start = self._admissible(start[self._estimated])
        self._likelihood = self._new_likelihood()
        self._sign = -1.0 if setting(problem, "which") == "min" else 1.0

    def _admissible(self, b: Floats) -> Floats:
        return self._whole(self._free(b))

    def _free(self, b: Floats) -> Floats:
        return self._constraints.nearest(b) if self._constraints else b

    def _whole(self, free: Floats) -> Floats:
        return self._constraints.whole(free) if self._constraints else free

    def _new_likelihood(self) -> UserLikelihood[MataEvaluation]:
        problem, method, count = self._problem, self._problem.method, len(self._start)
        if data := problem.data:
            indexes, weights = list(_index_equations(data, self._estimated)), data.weights
            names = [f"{eq.name}:{name}" for eq in data.equations for name in eq.names]
            titles = [name for name, is_kept in zip(names, self._estimated, strict=True) if is_kept]
        else:  # each parameter is an equation
            titles = [f"parameter {place + 1}" for place in range(count)]
            indexes = [
                IndexEquation(t, np.ones((1, 1)), slice(i, i + 1)) for i, t in enumerate(titles)
            ]
            is_total = method.family == "d"
            weights = np.ones(1 if is_total else len(problem.evaluate(self._start, 0).values))
        constraints = self._constraints
        model = Specification(
            "the evaluator", titles, indexes, np.array([t.endswith(":_cons") for t in titles]),
            constraints.free if constraints else range(count),
            constraints.basis if constraints else np.eye(count),
            weights, weights, None, method.family == "d",
        )  # fmt: skip
        has_constants = data and all(eq.names[-1:] == ["_cons"] for eq in data.equations)
        is_linear = method.takes_indexes or (method.family == "lf" and has_constants)
        kind = ByEquation if is_linear else ByCoefficient
        return kind(MataEvaluation(problem, model, self._estimated), method.order, DOUBLE_PRECISION)

    def _solution(self, point: Floats, values: list[float], converged: bool) -> Solution:
        return Solution(
            self._likelihood, self._estimated, self._constraints, point, values, converged
        )

    def evaluated(self) -> Solution:
        return self._solution(self._start, [self._likelihood.value(self._start)], False)

    def solved(self) -> Solution:
        problem, likelihood = self._problem, self._likelihood
        start = (
            self._searched() if problem.data and setting(problem, "search") == "on" else self._start
        )
        if not np.isfinite(likelihood.value(start)):
            raise StataError(1400, "initial values not feasible")
        free = Constrained(likelihood, self._constraints) if self._constraints else likelihood
        if setting(problem, "technique") == "nm":
            solution = self._by_simplex(free, self._free(start))
        else:
            maximum = maximize(free, self._free(start), self._controls(), self._log)
            last = maximum.last
            solution = self._solution(self._whole(last.point), maximum.values, maximum.converged)
            solution.known = None if self._constraints else (last.gradient, last.hessian)
        if not solution.converged and setting(problem, "conv_warning") == "on":
            self._session.out.warn("convergence not achieved")
        return solution

    def _controls(self) -> Controls:
        problem = self._problem
        schedule = techniques(setting(problem, "technique"))
        if problem.method.family == "d" and any(name == "bhhh" for name, _ in schedule):
            raise StataError(111, "technique bhhh is not allowed with evaluators of type d")
        ignores_gradient = setting(problem, "conv_ignorenrtol") == "on"
        return Controls(
            techniques=schedule,
            iterations=int(np.fmin(setting(problem, "conv_maxiter"), 16_000))
            if "conv_maxiter" in problem.settings
            else self._session.settings.maxiter,
            tolerance=setting(problem, "conv_ptol"),
            ltolerance=setting(problem, "conv_vtol"),
            nrtolerance=None if ignores_gradient else setting(problem, "conv_nrtol"),
            difficult=setting(problem, "singularHmethod") == "hybrid",
            polish=False,
        )

    def _searched(self) -> Floats:
        problem, blocks = self._problem, []
        for number, equation in enumerate(self._likelihood.model.equations, 1):
            unit = np.linalg.lstsq(equation.design, np.ones(len(equation.design)), rcond=None)[0]
            if self._likelihood.model.is_constant[equation.positions].any():
                unit = np.eye(len(unit))[-1]
            given = problem.settings.get(("search_bounds", number))
            bounds = None if given is None else (given.item(0), given.item(-1))
            blocks.append(Block(equation.positions, unit.astype(np.float64), bounds))
        search = Search(
            self._likelihood.value, blocks, self._session.random.uniforms, self._admissible
        )
        repeat = (
            int(setting(problem, "search_repeat"))
            if setting(problem, "search_random") == "on"
            else 0
        )
        for stage, point in search.stages(
            self._start, repeat, setting(problem, "search_rescale") == "on"
        ):
            self._log_value(f"{stage.capitalize()}:", point.value)
        if not point.is_feasible:
            raise StataError(491, "could not find feasible values")
        return point.b

    def _by_simplex(self, likelihood: Likelihood, start: Floats) -> Solution:
        """Nelder and Mead's method, for functions that have no derivatives."""
        from scipy.optimize import minimize

        if (given := self._problem.settings.get("nmsimplexdeltas")) is None:
            raise StataError(111, "simplex delta required for Nelder-Mead")
        deltas = np.broadcast_to(flattened(reals(given)), len(self._estimated))[self._estimated]
        values = [likelihood.value(start)]

        def note(point: Floats) -> None:
            values.append(likelihood.value(point))
            self._log_value(self._title(len(values) - 1), values[-1])

        self._log_value(self._title(0), values[0])
        controls = self._problem.settings
        options = {
            "initial_simplex": np.vstack(
                [start, start + np.diag(deltas[list(self._likelihood.model.free)])]
            ),
            "maxiter": int(np.fmin(controls.get("conv_maxiter", np.nan), 16_000)),
            "xatol": setting(self._problem, "conv_ptol"),
            "fatol": setting(self._problem, "conv_vtol") * (abs(values[0]) + 1),
        }
        found = minimize(
            lambda point: -np.nan_to_num(likelihood.value(point), nan=-np.inf),
            start, method="Nelder-Mead", callback=note, options=options,
        )  # fmt: skip
        return self._solution(self._whole(found.x), [*values[:-1], -found.fun], found.success)

    # The log

    def _traces(self, what: str) -> bool:
        level = TRACE_LEVELS.index(setting(self._problem, "tracelevel"))
        default = "on" if level >= TRACE_LEVELS.index(what) else "off"
        name = {"tolerance": "tol", "hessian": "Hessian"}.get(what, what)
        return self._problem.settings.get(f"trace_{name}", default) == "on"

    def _title(self, number: int) -> str:
        return f"{setting(self._problem, 'iterid')} {number}:"

    def _log_value(self, title: str, value: float, note: str = "") -> None:
        if self._traces("value"):
            shown = formatted(self._sign * value, "%10.0g")
            if not np.isfinite(value):
                shown, note = "    -<inf>", "could not be evaluated"
            line = f"{title:<13} {setting(self._problem, 'valueid')} = {shown}"
            self._session.out.line(f"{line}  ({note})" if note else f"{line}  ")

    def _log(self, iteration: Iteration) -> None:
        self._log_value(self._title(iteration.number), iteration.value, iteration.note)
        details = {
            "tolerance": ("g inv(H) g'", np.array([[iteration.scaled_gradient]])),
            "step": ("Step length", np.array([[iteration.step]])),
            "params": ("Parameter vector", self._whole(iteration.point)[None]),
            "gradient": ("Gradient vector", self._sign * iteration.gradient[None]),
            "hessian": ("Hessian matrix", self._sign * iteration.hessian),
        }
        out = self._session.out
        for what, (title, matrix) in details.items():
            if self._traces(what):
                out.lines([f"{title}:", *value_lines(packed(matrix), out.linesize)])


def _constraints(problem: Problem, estimated: Mask) -> Constraints | None:
    """Each row holds the factors of the coefficients, and then what they add up to."""
    given = reals(problem.settings.get("constraints", np.nan))
    if np.isnan(given).all():
        return None
    if given.shape[1] != len(estimated) + 1:
        raise MataError(
            3200, hint="The constraints need one column more than there are parameters."
        )
    return Constraints(given[:, :-1][:, estimated], given[:, -1])


def _index_equations(data: Data, estimated: Mask) -> Iterator[IndexEquation]:
    for equation in data.equations:
        first, kept = estimated[: equation.positions.start].sum(), estimated[equation.positions]
        positions = slice(first, first + kept.sum())
        yield IndexEquation(f"equation {equation.name}", equation.design[:, kept], positions)
